//! Cargo and rustc, as the user has set them up.

use std::ffi::OsString;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fmt};

use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Message, Package};

use crate::{cargo_config, stoppable};

/// The compiler that cargo will use in the current folder.
#[derive(Clone)]
pub struct Toolchain {
    pub config: cargo_config2::Config,
    pub host: String,
    /// The platform to build for.
    pub target: String,
    pub release: String,
    /// All that `rustc -vV` says. No other compiler reads this one's libraries.
    pub identity: String,
}

impl Toolchain {
    pub fn find(target: Option<&str>) -> Result<Self> {
        let config = cargo_config::load()?;
        // The configuration would ask `cargo -vV`, which takes several times as long.
        let rustc = config.build.rustc.as_deref().unwrap_or(Path::new("rustc"));
        let identity = output(Command::new(rustc).arg("-vV")).context("rustc did not give its version")?;
        let field = |name| identity.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_default();
        let (host, release) = (field("host: ").to_owned(), field("release: ").to_owned());
        let target = target.filter(|&it| it != "host-tuple").unwrap_or(&host).to_owned();
        ensure!(
            ["x86_64-", "aarch64-"].iter().any(|processor| target.starts_with(processor))
                && target.contains("linux"),
            "fuzzing needs Linux on x86-64 or 64-bit ARM; on {target}, `cargo test` runs the targets"
        );
        let needed = env!("CARGO_PKG_RUST_VERSION");
        ensure!(
            minor_version(&release) >= minor_version(needed),
            "fuzzing needs Rust {needed} or later, and this is {release}; try `cargo +stable chaos`"
        );
        Ok(Self { config, host, target, release, identity })
    }

    /// The folder that holds the compiler and its libraries.
    pub fn sysroot(&self) -> Result<PathBuf> {
        let rustc = self.config.build.rustc.as_deref().unwrap_or(Path::new("rustc"));
        Ok(output(Command::new(rustc).arg("--print=sysroot"))?.trim_end().into())
    }

    /// A C compiler for the target. Cargo links through one.
    pub fn c_compiler(&self) -> Result<PathBuf> {
        let configured =
            if self.target == self.host { None } else { self.config.linker(self.target.as_str())? };
        Ok(configured.unwrap_or_else(|| "cc".into()))
    }

    /// The words that cargo would put before a program of the target's.
    pub fn runner(&self) -> Result<Vec<OsString>> {
        let runner = self.config.runner(self.target.as_str())?;
        Ok(runner.into_iter().flat_map(|it| [it.path.into()].into_iter().chain(it.args)).collect())
    }
}

fn minor_version(release: &str) -> Option<u32> {
    release.split('.').nth(1)?.parse().ok()
}

/// The cargo that started this command, or else the one on the path.
pub fn command(subcommand: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.arg(subcommand).stdin(Stdio::null());
    command
}

/// The standard output of a tool that must succeed. What it has to say goes to the user.
pub fn output(command: &mut Command) -> Result<String> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::inherit());
    let mut text = Vec::new();
    let (status, read) = stoppable::run(command, |stdout| stdout.map(|mut it| it.read_to_end(&mut text)))?;
    read.transpose()?;
    ensure!(status.success(), "{} failed", command.get_program().display());
    Ok(String::from_utf8_lossy(&text).into_owned())
}

/// The error of a failed build, with the compiler's errors if they have not been shown.
#[derive(Debug)]
pub struct CompileErrors(pub Vec<Diagnostic>);

impl fmt::Display for CompileErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the build failed")?;
        self.0.iter().filter_map(|error| error.rendered.as_ref()).try_for_each(|text| write!(f, "\n{text}"))
    }
}

impl std::error::Error for CompileErrors {}

/// Runs a build, and hands over each of its messages as it comes.
pub fn build(
    command: &mut Command,
    capture_diagnostics: bool,
    mut receive: impl FnMut(Message),
) -> Result<()> {
    let format = if capture_diagnostics { "json" } else { "json-render-diagnostics" };
    command.args(["--message-format", format]).stdout(Stdio::piped());
    let mut errors = Vec::new();
    let (status, ()) = stoppable::run_watched(command, |stdout| {
        let messages = stdout.into_iter().flat_map(|it| Message::parse_stream(BufReader::new(it)));
        messages.map_while(Result::ok).for_each(|message| match message {
            Message::CompilerMessage(it) if it.message.level == DiagnosticLevel::Error => {
                errors.push(it.message)
            }
            other => receive(other),
        })
    })?;
    ensure!(status.success(), CompileErrors(errors));
    Ok(())
}

/// The folder of a package's `Cargo.toml`.
pub fn package_dir(package: &Package) -> PathBuf {
    package.manifest_path.as_std_path().parent().map(Path::to_owned).unwrap_or_default()
}

/// A string as a manifest spells it. Those of JSON are valid there.
pub fn quoted(text: impl AsRef<Path>) -> String {
    serde_json::Value::from(text.as_ref().to_string_lossy()).to_string()
}

/// The text of each Rust file of the package.
pub fn source_texts(package: &Package) -> impl Iterator<Item = String> {
    let top = package_dir(package);
    let mut places: Vec<&Path> = package.targets.iter().map(|target| target.src_path.as_std_path()).collect();
    // The package's own folder would lead into its build output and its corpus.
    places.iter_mut().for_each(|file| *file = file.parent().filter(|folder| *folder != top).unwrap_or(file));
    places.sort_unstable();
    places.dedup();
    let files = places.into_iter().flat_map(chaos_store::list).flatten();
    files.filter(|it| it.extension().is_some_and(|it| it == "rs")).flat_map(std::fs::read_to_string)
}
