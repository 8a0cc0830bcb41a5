//! The arguments that say what to build.

use std::path::PathBuf;

use chaos_protocol::Sanitizer;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Command, FromArgMatches};
use serde::{Deserialize, Serialize};

/// What to build, and how.
#[derive(Args, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = "Build options")]
pub struct BuildArgs {
    /// Package whose targets to use
    #[arg(short, long = "package", value_name = "NAME")]
    pub packages: Vec<String>,
    /// Use the targets of every package in the workspace
    #[arg(long)]
    pub workspace: bool,
    /// Build only the library's unit tests
    #[arg(long)]
    pub lib: bool,
    /// Build only this integration test
    #[arg(long = "test", value_name = "NAME")]
    pub tests: Vec<String>,
    /// Features to turn on, separated by commas or spaces
    #[arg(short = 'F', long)]
    pub features: Vec<String>,
    /// Turn on all features
    #[arg(long)]
    pub all_features: bool,
    /// Turn off the default features
    #[arg(long)]
    pub no_default_features: bool,
    /// Path to Cargo.toml, or to its folder
    #[arg(long, value_name = "PATH", alias = "fuzz-dir", value_parser = PathBufValueParser::new().map(manifest_in))]
    pub manifest_path: Option<PathBuf>,
    /// Build for this platform, with the linker and the runner that cargo is configured with
    #[arg(long = "target", value_name = "TRIPLE")]
    pub triple: Option<String>,
    /// Do not set `cfg(fuzzing)`, for code that breaks under it
    #[arg(long)]
    pub no_cfg_fuzzing: bool,
    /// Folder for the build's output, which goes in its `chaos` subfolder
    #[arg(long, value_name = "DIR")]
    pub target_dir: Option<PathBuf>,
    /// Fail if Cargo.lock would change
    #[arg(long)]
    pub locked: bool,
    /// Do not use the network
    #[arg(long)]
    pub offline: bool,
    /// Leave out debug assertions and overflow checks
    #[arg(short = 'O', long)]
    pub release: bool,
    /// Keep them, even with --release
    #[arg(short = 'a', long)]
    pub debug_assertions: bool,
    /// `address` checks the memory of every execution, and `none` of none; `memory` finds uninitialised reads,
    /// `thread` data races, and `undefined` undefined behaviour in C and C++
    /// [default: a second build checks memory, if the code has `unsafe` or C]
    #[arg(short, long = "sanitizer", value_name = "NAME", value_delimiter = ',')]
    pub sanitizers: Vec<Sanitizer>,
    /// For generated code: the compiler's messages are not shown, and a build fails with its `CompileErrors`.
    #[arg(skip)]
    pub capture_diagnostics: bool,
    /// For generated code: the folder of its corpus and findings.
    #[arg(skip)]
    pub fuzz_dir: Option<PathBuf>,
}

impl BuildArgs {
    /// Whether only some test binaries are wanted.
    pub fn names_tests(&self) -> bool {
        self.lib || !self.tests.is_empty()
    }

    /// The same, for the whole workspace unless packages are named.
    pub fn for_all(&self) -> Self {
        Self { workspace: self.workspace || self.packages.is_empty(), ..self.clone() }
    }

    /// Whether debug assertions and overflow checks are left out.
    pub fn is_release(&self) -> bool {
        self.release && !self.debug_assertions
    }

    /// The features, one to a word.
    pub fn feature_names(&self) -> impl Iterator<Item = &str> {
        self.features.iter().flat_map(|it| it.split([',', ' '])).filter(|it| !it.is_empty())
    }

    /// The sanitizers that are compiled in.
    pub fn compiled_sanitizers(&self) -> Vec<Sanitizer> {
        self.sanitizers.iter().copied().filter(|&it| it != Sanitizer::None).collect()
    }

    /// The flags that decide what the code does, sanitizers aside, as a finding's record keeps them.
    pub fn flags(&self) -> Vec<String> {
        let switches = [
            ("--all-features", self.all_features),
            ("--no-default-features", self.no_default_features),
            ("--no-cfg-fuzzing", self.no_cfg_fuzzing),
            ("--release", self.is_release()),
        ];
        let switches = switches.into_iter().filter(|it| it.1).map(|it| it.0.to_owned());
        let mut flags: Vec<_> =
            self.feature_names().map(|name| format!("--features={name}")).chain(switches).collect();
        flags.sort();
        flags.dedup();
        flags
    }

    /// The same packages, with the flags and the sanitizers of `other` alone.
    pub fn configured_as(&self, other: &Self) -> Self {
        let Self { features, all_features, no_default_features, no_cfg_fuzzing, sanitizers, .. } =
            other.clone();
        Self {
            features,
            all_features,
            no_default_features,
            no_cfg_fuzzing,
            release: other.is_release(),
            debug_assertions: other.debug_assertions,
            sanitizers,
            ..self.clone()
        }
    }

    /// The same, with the flags and the sanitizers of `other` where it has none of its own.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            features: own_or(&self.features, &other.features),
            all_features: self.all_features || other.all_features,
            no_default_features: self.no_default_features || other.no_default_features,
            no_cfg_fuzzing: self.no_cfg_fuzzing || other.no_cfg_fuzzing,
            release: self.release || other.release,
            debug_assertions: self.debug_assertions || (other.debug_assertions && !self.release),
            sanitizers: own_or(&self.sanitizers, &other.sanitizers),
            ..self.clone()
        }
    }
}

/// cargo-fuzz's `--fuzz-dir` names the folder.
fn manifest_in(path: PathBuf) -> PathBuf {
    if path.is_dir() { path.join("Cargo.toml") } else { path }
}

pub fn own_or<T: Clone>(own: &[T], other: &[T]) -> Vec<T> {
    if own.is_empty() { other } else { own }.to_vec()
}

/// Reads flags that come from a file as if they had been typed.
pub fn parse<T: Args + FromArgMatches>(words: &[String]) -> Result<T, clap::Error> {
    T::from_arg_matches(&T::augment_args(Command::new("").no_binary_name(true)).try_get_matches_from(words)?)
}
