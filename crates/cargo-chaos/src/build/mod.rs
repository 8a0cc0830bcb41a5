//! Builds test binaries with coverage instrumentation and the engine linked in.

mod fallback;
mod flags;
mod graph;
mod metadata;
mod native;
mod profile;
pub mod wrapper;

use std::fmt;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Message, Metadata, Package};
use chaos_protocol::Sanitizer;

use crate::args::BuildArgs;

/// A test executable that cargo built.
#[derive(Clone, Debug)]
pub struct Binary {
    pub path: PathBuf,
    pub package: String,
    pub package_dir: PathBuf,
    /// Where build scripts put the shared libraries that it may load.
    pub library_dirs: Vec<PathBuf>,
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

/// The user's workspace, as cargo sees it during a fuzz build.
pub struct Project {
    args: BuildArgs,
    config: cargo_config2::Config,
    host: String,
    rustflags: String,
    metadata: Metadata,
}

impl Project {
    /// Reads cargo's configuration and the dependency graph.
    pub fn open(args: &BuildArgs) -> Result<Self> {
        let config = cargo_config2::Config::load().context("cannot read cargo's configuration")?;
        let host = host(&config)?;
        ensure!(
            host.starts_with("x86_64-") && host.contains("linux"),
            "fuzzing needs x86-64 Linux; on {host}, `cargo test` runs the targets"
        );
        // Cargo takes flags from one source only, so the user's are resolved here and passed on with ours.
        let mut rustflags = config.rustflags(host.as_str())?.unwrap_or_default();
        rustflags.flags.extend(flags::CFGS.map(String::from));
        let rustflags = rustflags.encode()?;

        let metadata = metadata::read(|| {
            let mut query = cargo("metadata", args, &rustflags);
            query.args(["--format-version=1", "--filter-platform", &host]);
            query
        })?;
        Ok(Self { args: args.clone(), config, host, rustflags, metadata })
    }

    /// The folder of everything that `cargo chaos` builds.
    pub fn target_dir(&self) -> PathBuf {
        target_dir(&self.metadata)
    }

    /// The selected packages that depend on Chaos.
    pub fn packages(&self) -> Result<Vec<&Package>> {
        let members = self.metadata.workspace_packages();
        let mut selected = match (self.args.workspace, self.args.packages.as_slice()) {
            (true, _) => members,
            (false, []) => self.metadata.workspace_default_packages(),
            (false, names) => names.iter().map(|name| member(&members, name)).collect::<Result<_>>()?,
        };
        selected.retain(|package| graph::uses_chaos(&self.metadata, package));
        ensure!(
            !selected.is_empty(),
            "no selected package depends on chaos-fuzz; add it with `cargo add --dev chaos-fuzz`, or choose \
             another package with -p"
        );
        Ok(selected)
    }

    /// Builds the selected packages' tests for fuzzing.
    pub fn build(&self) -> Result<Vec<Binary>> {
        self.compile(self.command()?)
    }

    /// The cargo command of a fuzz build.
    pub fn command(&self) -> Result<Command> {
        let mut command = self.instrumented("test")?;
        command.arg("--no-run");
        command.args(self.args.tests.iter().flat_map(|name| ["--test", name]));
        if self.args.lib {
            command.arg("--lib");
        } else if self.args.tests.is_empty() {
            command.arg("--tests");
        }
        Ok(command)
    }

    /// Builds a program, such as a fuzzer of the user's own, with the same instrumentation.
    pub fn build_program(&self, name: &str) -> Result<Vec<Binary>> {
        let mut command = self.instrumented("build")?;
        command.args(["--bin", name]);
        self.collect(command, false)
    }

    fn instrumented(&self, subcommand: &str) -> Result<Command> {
        let packages = self.packages()?;
        let mut command = cargo(subcommand, &self.args, &self.rustflags);
        let format = if self.args.capture_diagnostics { "json" } else { "json-render-diagnostics" };
        command.args(["--message-format", format, "--target", &self.host]);
        command.arg("--target-dir").arg(self.target_dir());
        command.args(packages.iter().flat_map(|package| ["--package", &package.id.repr]));
        let address_sanitizer = self.args.sanitizers.contains(&Sanitizer::Address);
        command.args(profile::arguments(&graph::engine_specs(&self.metadata, &packages), address_sanitizer));
        let mut settings = wrapper::Settings {
            compile: flags::compile(address_sanitizer),
            link: flags::link(&fallback::object(&self.target_dir())?),
        };
        let sanitizers = &self.args.sanitizers;
        if let Some(chaos_cc) =
            native::Wrapper::find(&graph::compiling_c(&self.metadata, &packages), sanitizers)?
        {
            chaos_cc.install(&mut command, &self.host, sanitizers);
            settings.link.extend(chaos_cc.link_flags(sanitizers)?);
        }
        settings.install(&mut command, self.config.build.rustc_wrapper.as_deref())?;
        Ok(command)
    }

    /// Builds the selected packages' tests to count how often each line runs.
    pub fn build_for_coverage(&self) -> Result<Vec<Binary>> {
        let mut command = self.command()?;
        command.arg(profile::for_coverage());
        let compile = flags::LINE_COVERAGE.map(String::from).into();
        let settings =
            wrapper::Settings { compile, link: flags::link(&fallback::object(&self.target_dir())?) };
        settings.install(&mut command, self.config.build.rustc_wrapper.as_deref())?;
        self.compile(command)
    }

    /// Runs a command from [`Self::command`] and collects the test binaries that it built.
    pub fn compile(&self, command: Command) -> Result<Vec<Binary>> {
        self.collect(command, true)
    }

    fn collect(&self, mut command: Command, tests: bool) -> Result<Vec<Binary>> {
        let mut cargo = command.stdout(Stdio::piped()).spawn().context("cannot run cargo")?;
        let messages = BufReader::new(cargo.stdout.take().context("cargo has no output")?);
        let mut executables = Vec::new();
        let mut library_dirs = Vec::new();
        let mut errors = Vec::new();
        for message in Message::parse_stream(messages) {
            match message? {
                Message::CompilerArtifact(artifact) if artifact.profile.test == tests => {
                    executables.extend(artifact.executable.map(|path| (path, artifact.package_id)));
                }
                Message::BuildScriptExecuted(script) => {
                    let dirs = script.linked_paths.iter().map(|dir| without_kind(dir.as_str()));
                    library_dirs.extend(dirs.filter(|dir| dir.starts_with(self.target_dir())));
                }
                Message::CompilerMessage(it) if it.message.level == DiagnosticLevel::Error => {
                    errors.push(it.message)
                }
                _ => {}
            }
        }
        ensure!(cargo.wait()?.success(), CompileErrors(errors));
        executables.sort();
        let binaries = executables.into_iter().map(|(path, id)| Binary {
            path: path.into(),
            package: self.metadata[&id].name.to_string(),
            package_dir: package_dir(&self.metadata[&id]),
            library_dirs: library_dirs.clone(),
        });
        Ok(binaries.collect())
    }
}

fn target_dir(metadata: &Metadata) -> PathBuf {
    metadata.target_directory.as_std_path().join("chaos")
}

/// The folder of a package's `Cargo.toml`.
pub fn package_dir(package: &Package) -> PathBuf {
    package.manifest_path.as_std_path().parent().map(Path::to_owned).unwrap_or_default()
}

/// The configuration would ask `cargo -vV`, which takes several times as long.
fn host(config: &cargo_config2::Config) -> Result<String> {
    let rustc = config.build.rustc.as_deref().unwrap_or(Path::new("rustc"));
    let output = Command::new(rustc).arg("--print=host-tuple").stderr(Stdio::inherit()).output();
    let output = output.context("cannot run rustc")?;
    ensure!(
        output.status.success(),
        "rustc did not name this platform; Chaos needs Rust {} or later",
        env!("CARGO_PKG_RUST_VERSION")
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn cargo(subcommand: &str, args: &BuildArgs, rustflags: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.arg(subcommand).env("CARGO_ENCODED_RUSTFLAGS", rustflags).stdin(Stdio::null());
    if let Some(path) = &args.manifest_path {
        command.arg("--manifest-path").arg(path);
    }
    command.envs(args.target_dir.iter().map(|dir| ("CARGO_TARGET_DIR", dir)));
    command.args(args.features.iter().flat_map(|features| ["--features", features]));
    let switches = [
        ("--all-features", args.all_features),
        ("--no-default-features", args.no_default_features),
        ("--locked", args.locked),
        ("--offline", args.offline),
    ];
    command.args(switches.into_iter().filter_map(|(flag, on)| on.then_some(flag)));
    command
}

fn member<'a>(members: &[&'a Package], spec: &str) -> Result<&'a Package> {
    let matches = |it: &Package| it.name.as_str() == spec || format!("{}@{}", it.name, it.version) == spec;
    match members.iter().find(|package| matches(package)) {
        Some(package) => Ok(package),
        None => {
            let names: Vec<_> = members.iter().map(|package| package.name.as_str()).collect();
            bail!("the workspace has no package {spec:?}; it has {}", names.join(", "))
        }
    }
}

/// Strips the `native=` that a build script may put before a library folder.
fn without_kind(search_path: &str) -> PathBuf {
    search_path.split_once('=').filter(|(kind, _)| !kind.contains('/')).map_or(search_path, |it| it.1).into()
}
