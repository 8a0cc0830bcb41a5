//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use chaos_protocol::{Limits, Sanitizer};
use clap::error::{ContextKind, ContextValue};
use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::{commands, units};

const EXAMPLES: &str = "\
Examples:
  cargo chaos list                          Name the package's targets
  cargo chaos run parse                     Fuzz `parse` until it fails
  cargo chaos run parse --cores all --time 10m --keep-going
  cargo chaos replay parse                  Run its saved findings again

Exit status: 0 nothing found, 1 a finding, 2 anything else went wrong.";

/// Fuzz Rust functions that take typed values.
#[derive(Parser)]
#[command(name = "cargo-chaos", bin_name = "cargo chaos", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(commands::init::Init),
    List(commands::list::List),
    Build(commands::build::Build),
    Run(Box<commands::run::Run>),
    Replay(commands::replay::Replay),
    Shrink(commands::shrink::Shrink),
    Show(commands::show::Show),
    Cmin(commands::cmin::Cmin),
    Cover(commands::cover::Cover),
    Report(commands::report::Report),
    Import(commands::import::Import),
    Completions(commands::completions::Completions),
}

impl Cli {
    /// Carries out the subcommand and gives the exit status.
    pub fn execute(self) -> Result<u8> {
        match self.command {
            Command::Init(command) => command.execute(),
            Command::List(command) => command.execute(),
            Command::Build(command) => command.execute(),
            Command::Run(command) => command.execute(),
            Command::Replay(command) => command.execute(),
            Command::Shrink(command) => command.execute(),
            Command::Show(command) => command.execute(),
            Command::Cmin(command) => command.execute(),
            Command::Cover(command) => command.execute(),
            Command::Report(command) => command.execute(),
            Command::Import(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}

/// Reads the arguments, with or without the `chaos` that cargo puts first.
pub fn parse() -> Cli {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    if arguments.get(1).is_some_and(|first| first == "chaos") {
        arguments.remove(1);
    }
    Cli::try_parse_from(arguments).unwrap_or_else(|error| with_near_command(error).exit())
}

/// Clap's own measure of likeness misses two swapped letters in a short name.
fn with_near_command(mut error: clap::Error) -> clap::Error {
    let Some(typed) = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string) else {
        return error;
    };
    let cli = Cli::command();
    let mut names = cli.get_subcommands().map(clap::Command::get_name);
    if let Some(near) = names.find(|name| strsim::damerau_levenshtein(&typed, name) == 1) {
        error.insert(ContextKind::SuggestedSubcommand, ContextValue::String(near.to_owned()));
    }
    error
}

/// What to build, and how.
#[derive(Args, Clone, Debug, Default)]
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
    /// Path to Cargo.toml
    #[arg(long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// Fail if Cargo.lock would change
    #[arg(long)]
    pub locked: bool,
    /// Do not use the network
    #[arg(long)]
    pub offline: bool,
    /// Check memory accesses (`address`) or, in C and C++, undefined behaviour (`undefined`)
    #[arg(long = "sanitizer", value_name = "NAME", value_delimiter = ',')]
    pub sanitizers: Vec<Sanitizer>,
}

/// The bounds of one execution.
#[derive(Args, Clone, Copy, Debug)]
pub struct LimitArgs {
    /// An input that runs for longer is a finding; 0 sets no limit
    #[arg(long, default_value = "1s", value_name = "DURATION", value_parser = units::duration)]
    timeout: Duration,
    /// An input that needs more memory is a finding; 0 sets no limit
    #[arg(long, default_value = "2G", value_name = "SIZE", value_parser = units::memory)]
    memory: u64,
}

impl From<LimitArgs> for Limits {
    fn from(args: LimitArgs) -> Self {
        Self { timeout: args.timeout, memory: args.memory }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn no_two_flags_conflict() {
        super::Cli::command().debug_assert();
    }

    #[test]
    fn every_subcommand_has_examples_that_parse() {
        for command in super::Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().filter_map(|line| line.strip_prefix("  cargo ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                // A remark follows two spaces, and a redirection is the shell's.
                let words = example.split("  ").next().unwrap().split(' ').take_while(|&word| word != ">");
                super::Cli::command().try_get_matches_from(words).unwrap();
            }
        }
    }
}
