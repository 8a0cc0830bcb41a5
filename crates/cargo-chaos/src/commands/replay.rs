//! `cargo chaos replay`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use chaos_protocol::{Summary, status};

use super::inputs::Inputs;
use crate::build::Purpose;
use crate::targets::{self, Target};
use crate::tuning::LimitArgs;
use crate::{debugger, stored, twins};

const EXAMPLES: &str = "\
Examples:
  cargo chaos replay parse
  cargo chaos replay parse fuzz/corpus/parse --sanitizer address
  cargo chaos replay parse --debug          The first that fails, under gdb or lldb
  cargo chaos replay --all                  The findings of every target";

/// Run stored inputs once each, and show how they fail
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Replay {
    /// Replay the findings of every target of the workspace, or of the packages given
    #[arg(long, conflicts_with_all = ["target", "paths", "debug"])]
    all: bool,
    /// Then run the first input that fails under a debugger, in a build that keeps every variable
    #[arg(long)]
    debug: bool,
    /// End standard output with a summary in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    inputs: Inputs,
}

impl Replay {
    pub fn execute(self) -> Result<u8> {
        if self.all {
            return self.replay_all();
        }
        let (target, paths) = self.inputs.build_checked(self.limits)?;
        let summary = replay(&target, &paths, self.json)?;
        if self.debug {
            debug(&target, &paths, &summary)?;
        }
        Ok(summary.status())
    }

    fn replay_all(self) -> Result<u8> {
        let (all, built) = targets::build_all(&self.inputs.build, Purpose::Fuzzing)?;
        let mut targets = Vec::new();
        for target in all {
            targets.extend((!target.findings_dirs()?.is_empty()).then(|| target.tuned(&self.limits.into())));
        }
        if targets.is_empty() {
            say!("no target has a stored finding");
        }
        twins::provide(&mut targets)?;
        let status =
            super::for_each(&targets, |it| Ok(replay(it, &it.findings_dirs()?, self.json)?.status()));
        Ok(status::of_all([built, status]))
    }
}

pub(super) fn replay(target: &Target, paths: &[PathBuf], json: bool) -> Result<Summary> {
    let summary = stored::replay(
        target,
        paths,
        &chaos_protocol::Replay { updates_records: true, ..Default::default() },
    )?;
    if json {
        super::print(&format!("{}\n", serde_json::to_string(&summary)?))?;
    }
    Ok(summary)
}

fn debug(target: &Target, paths: &[PathBuf], summary: &Summary) -> Result<()> {
    let failing = summary.findings.iter().find_map(|it| Some(target.base_dir().join(it.file.as_ref()?)));
    let file = failing.or_else(|| paths.iter().flat_map(|path| chaos_store::list(path)).find_map(Result::ok));
    ensure!(file.is_some(), "there is no input to debug; name a file");
    file.map_or(Ok(()), |file| {
        let needed = stored::build_of(&file)?.unwrap_or_default();
        let recipe = target.binary.recipe.configured_as(&target.build_args().or(&needed));
        debugger::start(&target.rebuilt(&recipe, Purpose::Debugging)?, &file)
    })
}
