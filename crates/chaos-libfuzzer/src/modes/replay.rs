//! Runs single files, with no search and no artifact.

use std::time::Instant;

use anyhow::Result;
use chaos_core::run::{self, Outcome};

use super::Session;
use crate::log::{self, printable};
use crate::{status, watch};

pub fn run(session: &Session) -> Result<i32> {
    let (paths, runs) = (&session.line.paths, session.flags.runs.max(1));
    session.start_watching(None)?;
    session.init()?;
    let (mut harness, mut reader) = (session.target.harness(), session.reader()?);
    say!("{}: Running {} inputs {runs} time(s) each.", session.line.program.display(), paths.len());
    for path in paths {
        let (name, start) = (printable(path.display()), Instant::now());
        say!("Running: {name}");
        let value = reader.load(path)?;
        for _ in 0..runs {
            if let Outcome::Failed(failure) = run::catch(&mut *harness, &value) {
                watch::die_of_failure(session.target, &value, &failure);
            }
        }
        say!("Executed {name} in {} ms", start.elapsed().as_millis());
    }
    say!("***\n*** NOTE: fuzzing was not performed; only the given files were run.\n***");
    log::final_stats();
    Ok(status::SUCCESS)
}
