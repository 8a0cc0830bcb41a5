//! `-jobs`: whole fuzzers, a few at a time, each with a log of its own.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::Result;
use chaos_execution::process::shell_status;

use crate::children::{self, flag};
use crate::flags::{CommandLine, positive};
use crate::{log, status};

pub fn run(line: &CommandLine) -> Result<i32> {
    let cores = thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
    let workers = positive(line.flags.workers).unwrap_or(cores / 2).clamp(1, line.flags.jobs as u64);
    let next_job = AtomicI64::new(0);
    let work = || -> Result<bool> {
        let mine = std::iter::repeat_with(|| next_job.fetch_add(1, Ordering::Relaxed));
        mine.take_while(|job| *job < line.flags.jobs)
            .try_fold(true, |clean, job| Ok(run_job(line, job)? && clean))
    };
    let clean = thread::scope(|scope| {
        let workers: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("workers do not panic"))
            .collect::<Result<Vec<_>>>()
    })?;
    Ok(if clean.contains(&false) { status::ERROR } else { status::SUCCESS })
}

/// Whether the job ended with success.
fn run_job(line: &CommandLine, job: i64) -> Result<bool> {
    static PRINTING: Mutex<()> = Mutex::new(());
    let name = PathBuf::from(format!("fuzz-{job}.log"));
    let status =
        children::spawn(&mut children::command(line, &[flag("jobs", "0")], &line.paths)?, Some(&name))?
            .wait();

    let _turn = PRINTING.lock().unwrap_or_else(PoisonError::into_inner);
    say!("================== Job {job} exited with exit code {} ============", shell_status(status));
    log::relay(&fs::read(&name).unwrap_or_default());
    Ok(status.success())
}
