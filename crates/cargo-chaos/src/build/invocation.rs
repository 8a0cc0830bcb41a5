//! One run of cargo with the instrumentation and the engine.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use cargo_metadata::{Message, Metadata, Package};
use chaos_protocol::Sanitizer;

use super::graph::Graph;
use super::profile::mark;
use super::selection::Selection;
use super::supply::Supplied;
use super::wrapper::Settings;
use super::{environment, fallback, flags, native, profile};
use crate::args::BuildArgs;
use crate::cargo::{self, Toolchain, package_dir};
use crate::engine::Engine;
use crate::stamp;

/// An executable that cargo built.
#[derive(Clone, Debug)]
pub struct Binary {
    pub path: PathBuf,
    pub package: String,
    pub package_dir: PathBuf,
    /// The variables that cargo would start it with.
    pub environment: Vec<(OsString, OsString)>,
}

/// What a build is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fuzzing,
    /// Counting how often each line runs.
    Coverage,
    /// Decoding files with `Arbitrary`, whose code no other build pays for.
    Import,
}

pub struct Invocation<'a> {
    pub command: Command,
    args: &'a BuildArgs,
    /// The platform that the binaries run on.
    platform: &'a str,
    metadata: &'a Metadata,
    /// Keeps the engine's files in place while they are read.
    _engine: Option<Engine>,
}

impl<'a> Invocation<'a> {
    pub fn new(
        subcommand: &str,
        selection: &'a Selection,
        toolchain: &'a Toolchain,
        metadata: &'a Metadata,
        packages: &[&Package],
        purpose: Purpose,
        for_host: bool,
    ) -> Result<Self> {
        let (args, graph) = (&selection.args, Graph::new(metadata, packages));
        let mut command = cargo(subcommand, args);
        command.args(packages.iter().flat_map(|package| ["--package", &package.id.repr]));
        // Cargo asks about the platform's `cfg`s once for each folder.
        let variants = [(for_host, "macros"), (args.no_cfg_fuzzing, "no-cfg-fuzzing")];
        let mut target_dir = selection.target_dir();
        target_dir.extend(variants.into_iter().filter_map(|(applies, name)| applies.then_some(name)));
        command.arg("--target-dir").arg(&target_dir).env("CARGO_BUILD_BUILD_DIR", &target_dir);
        if !for_host {
            command.args(["--target", &toolchain.target]);
        }

        let fallback = fallback::object(&selection.target_dir(), &toolchain.c_compiler()?)?;
        if purpose == Purpose::Import {
            command.env("CHAOS_IMPORT", "1");
        }
        let (under_test, compile) = match (purpose, args.sanitizers.contains(&Sanitizer::Address)) {
            (Purpose::Coverage, _) => (mark::COVERAGE, flags::LINE_COVERAGE.map(String::from).into()),
            (_, true) => (mark::SANITIZED, flags::compile(true)),
            (_, false) => (mark::PLAIN, flags::compile(false)),
        };
        let mut settings =
            Settings { compile, link: flags::link(&fallback), for_host, ..settings(args, toolchain) };
        if !for_host && let Some(chaos_cc) = native::Wrapper::find(&graph.compiling_c(), &args.sanitizers)? {
            chaos_cc.install(&mut command, &toolchain.target, &args.sanitizers);
            settings.link.extend(chaos_cc.link_flags(&args.sanitizers)?);
        }

        let others = &graph.everything() - &graph.under_test();
        let mut marks: BTreeMap<_, _> = others.into_iter().map(|id| (id, mark::FUZZER)).collect();
        let mut engine = None;
        if let Some(supplied) = Supplied::for_graph(&graph, toolchain, args.offline)? {
            let replaced = mark::REPLACED + (stamp::of(&supplied.supply.engine) % 1_000_000) as u32;
            marks.extend(supplied.replaced.into_iter().map(|id| (id, replaced)));
            marks.extend(supplied.unused.into_iter().map(|id| (id, mark::UNUSED)));
            (settings.supply, engine) = (Some(supplied.supply), Some(supplied.engine));
        }
        let marks: Vec<_> = marks.into_iter().map(|(id, mark)| (graph.spec(id), mark)).collect();
        command.args(profile::arguments(under_test, &marks));
        settings.install(&mut command)?;
        let platform = if for_host { &toolchain.host } else { &toolchain.target };
        Ok(Self { command, args, platform, metadata, _engine: engine })
    }

    /// Runs `cargo build`, and gives the programs that it made.
    pub fn programs(mut self) -> Result<Vec<PathBuf>> {
        let mut programs = Vec::new();
        Self::run(&mut self.command, self.args, |message| {
            if let Message::CompilerArtifact(artifact) = message {
                programs.extend(artifact.executable.map(PathBuf::from));
            }
        })?;
        Ok(programs)
    }

    /// Runs `cargo test` or `cargo run` up to where it would start the binaries, and gives those.
    pub fn binaries(mut self, tests: bool) -> Result<Vec<Binary>> {
        environment::ask_for_reports(&mut self.command, self.platform);
        let of_the_build: Vec<_> = self.command.get_envs().map(|(name, _)| name.to_owned()).collect();
        let mut binaries = BTreeMap::new();
        Self::run(&mut self.command, self.args, |message| match message {
            Message::CompilerArtifact(artifact) if artifact.profile.test == tests => {
                let (Some(path), package) = (artifact.executable, &self.metadata[&artifact.package_id])
                else {
                    return;
                };
                let binary = Binary {
                    path: if tests { path.clone().into() } else { lasting_name(path.as_std_path()) },
                    package: package.name.to_string(),
                    package_dir: package_dir(package),
                    environment: Vec::new(),
                };
                binaries.insert(path.file_name().map(OsString::from), binary);
            }
            Message::TextLine(line) => {
                if let Ok(mut report) = serde_json::from_str::<environment::Report>(&line)
                    && let Some(binary) = binaries.get_mut(&report.program.file_name().map(OsString::from))
                {
                    report.variables.retain(|(name, _)| !of_the_build.contains(name));
                    binary.environment = report.variables;
                }
            }
            _ => {}
        })?;
        Ok(binaries.into_values().collect())
    }

    fn run(command: &mut Command, args: &BuildArgs, receive: impl FnMut(Message)) -> Result<()> {
        cargo::build(command, args.capture_diagnostics, receive).inspect_err(|_| {
            if !args.capture_diagnostics && !args.no_cfg_fuzzing {
                eprintln!(
                    "note: this build sets `cfg(fuzzing)`; if only that breaks it, pass --no-cfg-fuzzing"
                );
            }
        })
    }
}

/// A program's name is a link that the next build, with a sanitizer or for coverage, takes over. This finds its own.
fn lasting_name(program: &Path) -> PathBuf {
    let inode = |path: &Path| path.metadata().map(|it| it.ino()).ok();
    let (wanted, candidates) = (inode(program), program.with_file_name("deps").read_dir());
    let mut candidates = candidates.into_iter().flatten().flatten().map(|entry| entry.path());
    candidates
        .find(|path| path.extension().is_none() && inode(path) == wanted)
        .unwrap_or_else(|| program.into())
}

/// What the wrapper must know for any command of cargo's.
pub fn settings(args: &BuildArgs, toolchain: &Toolchain) -> Settings {
    let cfgs = (!args.no_cfg_fuzzing).then_some("fuzzing").into_iter().chain(["chaos_engine"]);
    let user_wrapper = toolchain.config.build.rustc_wrapper.clone().filter(|it| !it.as_os_str().is_empty());
    Settings { cfgs: cfgs.map(String::from).collect(), user_wrapper, ..Settings::default() }
}

/// A cargo command with the flags that the user gave for it.
pub fn cargo(subcommand: &str, args: &BuildArgs) -> Command {
    let mut command = cargo::command(subcommand);
    if let Some(path) = &args.manifest_path {
        command.arg("--manifest-path").arg(path);
    }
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
