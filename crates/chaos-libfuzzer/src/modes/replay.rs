//! Runs single files, with no search and no artifact.

use std::time::Instant;

use anyhow::Result;

use crate::session::Session;
use crate::{stats, status};

pub fn run(session: &Session) -> Result<i32> {
    let (paths, runs) = (&session.line.paths, session.flags.runs.max(1));
    session.start(None)?;
    let (mut harness, mut reader) = (session.target.harness(), session.reader()?);
    say_escaped!("{}: Running {} inputs {runs} time(s) each.", session.line.program.display(), paths.len());
    for path in paths {
        let start = Instant::now();
        say_escaped!("Running: {}", path.display());
        let value = reader.load(path)?;
        for _ in 0..runs {
            if session.load(&mut *harness, &value)? {
                session.run_loaded(&mut *harness, &value);
            }
        }
        say_escaped!("Executed {} in {} ms", path.display(), start.elapsed().as_millis());
    }
    say!("***\n*** NOTE: fuzzing was not performed; only the given files were run.\n***");
    stats::print_final();
    Ok(status::SUCCESS)
}
