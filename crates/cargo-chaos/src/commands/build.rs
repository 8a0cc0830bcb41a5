//! `cargo chaos build`.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use chaos_protocol::status;

use crate::args::BuildArgs;
use crate::build::{Project, Purpose, Selection};
use crate::cargo::Toolchain;
use crate::libfuzzer;
use crate::targets::{self, Catalog, Scope, Target};

/// Build the targets for fuzzing, and print the path of each binary
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo chaos build --sanitizer address\n  cargo chaos build parse --libfuzzer"
)]
pub struct Build {
    /// The function's name or path [default: all]
    target: Option<String>,
    /// Build this program instead, for a LibAFL fuzzer of your own
    #[arg(long, value_name = "NAME", conflicts_with = "target")]
    bin: Option<String>,
    /// Build one target as a program with libFuzzer's command line, for ClusterFuzz and OSS-Fuzz
    #[arg(long, conflicts_with = "bin")]
    libfuzzer: bool,
    #[command(flatten)]
    build: BuildArgs,
}

impl Build {
    pub fn execute(self) -> Result<u8> {
        if let Some(name) = &self.bin {
            let toolchain = Toolchain::find(self.build.triple.as_deref())?;
            for program in
                Project::resolve(&Selection::all(&self.build)?[0], &toolchain)?.build_program(name)?
            {
                super::print(&format!("{}\n", program.display()))?;
            }
            return Ok(status::CLEAN);
        }
        let (name, mut status) = (self.target.as_deref(), status::CLEAN);
        let mut targets = if name.is_some() || self.libfuzzer {
            vec![Catalog::open_for(&self.build, Purpose::Fuzzing, name)?.build_one(name)?]
        } else {
            let scope = Scope { goes_on: true, ..Purpose::Fuzzing.into() };
            let (targets, unbuilt) = Catalog::open(&self.build, scope)?.build_all()?;
            status = targets::name_broken(&unbuilt);
            ensure!(!targets.is_empty() || status != status::CLEAN, targets::NO_TARGETS);
            targets
        };
        if self.libfuzzer {
            let Target { label, property, .. } = &targets[0];
            ensure!(property.is_none(), "`{label}` is a property test, which runs only under `cargo chaos`");
            targets[0].binary.path = libfuzzer::copy_for(&targets[0], "")?;
        }
        for path in targets.iter().map(|target| &target.binary.path).collect::<BTreeSet<_>>() {
            super::print(&format!("{}\n", path.display()))?;
        }
        Ok(status)
    }
}
