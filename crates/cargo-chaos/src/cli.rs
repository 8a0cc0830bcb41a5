//! The command line.

use anyhow::Result;
use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands;

const EXAMPLES: &str = "\
Examples:
  cargo chaos list                          Name the package's targets
  cargo chaos run parse                     Fuzz `parse` until it fails
  cargo chaos run parse --cores all --time 10m --keep-going
  cargo chaos replay parse                  Run its saved findings again
  cargo chaos check --since origin/main     Guard a pull request

Exit status: 0 tested and nothing found, 1 a finding, 2 anything else went wrong.";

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
    Check(Box<commands::check::Check>),
    #[cfg(target_os = "linux")]
    Auto(Box<commands::auto::Auto>),
    Replay(commands::replay::Replay),
    Accept(commands::accept::Accept),
    Shrink(commands::shrink::Shrink),
    Show(commands::show::Show),
    Cmin(commands::cmin::Cmin),
    Cover(commands::cover::Cover),
    Report(commands::report::Report),
    Import(commands::import::Import),
    Clippy(commands::clippy::Clippy),
    Clean(commands::clean::Clean),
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
            #[cfg(target_os = "linux")]
            Command::Auto(command) => command.execute(),
            Command::Replay(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Accept(command) => command.execute(),
            Command::Shrink(command) => command.execute(),
            Command::Show(command) => command.execute(),
            Command::Cmin(command) => command.execute(),
            Command::Cover(command) => command.execute(),
            Command::Report(command) => command.execute(),
            Command::Import(command) => command.execute(),
            Command::Clippy(command) => command.execute(),
            Command::Clean(command) => command.execute(),
            Command::Completions(command) => command.execute(Self::command()),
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
