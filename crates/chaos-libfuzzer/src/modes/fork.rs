//! `-fork`: children fuzz one corpus folder together, and are replaced when they end.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use chaos_execution::process::{Child, shell_status};
use tempfile::TempDir;

use super::merge;
use crate::children::{self, flag};
use crate::session::Session;
use crate::{inputs, stats, status, stop};

/// Jobs grow from one second to this, so that early reports come soon and restarts become rare.
const LONGEST_JOB: u64 = 256;
/// In the folder that `-fork_inner` names: the journal of the seeds, and the inputs that have ended a child.
pub const JOURNAL: &str = "journal";
pub const FAILURES: &str = "failures";
const TICK: Duration = Duration::from_millis(20);
const GRACE: Duration = Duration::from_secs(5);

pub fn run(session: &Session) -> Result<i32> {
    let count = session.flags.fork as usize;
    say!("INFO: -fork={count}: fuzzing in separate process(s)");
    stop::listen_as_parent(&session.flags);
    let mut pool = Pool::new(session)?;
    // Children skip the seeds that fail or add nothing, so the seeds are measured first.
    let [journal, log] = [JOURNAL, "seeds.log"].map(|name| pool.scratch.path().join(name));
    merge::measure(session, &pool.folders, &journal, Some(&log))?;
    let mut jobs = (0..count).map(|_| pool.start()).collect::<Result<Vec<_>>>()?;
    let code = pool.supervise(&mut jobs);
    // A child that is reporting a finding completes its artifact.
    jobs.iter().for_each(|job| job.process.signal(libc::SIGTERM));
    jobs.iter().for_each(|job| _ = job.process.kill_after(GRACE));
    let code = code?;
    say!("INFO: exiting: {code} time: {}s", stats::elapsed().as_secs());
    Ok(code)
}

struct Job {
    number: u64,
    process: Child,
    log: PathBuf,
}

struct Pool<'a> {
    session: &'a Session,
    scratch: TempDir,
    folders: Vec<PathBuf>,
    started: u64,
    executions: u64,
    /// The most edges, features and corpus entries that a child has had.
    best: [u64; 3],
    ooms: u64,
    timeouts: u64,
    crashes: u64,
}

impl<'a> Pool<'a> {
    fn new(session: &'a Session) -> Result<Self> {
        let (scratch, mut folders) = (inputs::scratch_folder()?, session.line.paths.clone());
        inputs::require_folder(&scratch.path().join(FAILURES), true)?;
        if folders.is_empty() {
            folders.push(scratch.path().join("corpus"));
            inputs::require_folder(&folders[0], true)?;
        }
        Ok(Self {
            session,
            scratch,
            folders,
            started: 0,
            executions: 0,
            best: [0; 3],
            ooms: 0,
            timeouts: 0,
            crashes: 0,
        })
    }

    fn start(&mut self) -> Result<Job> {
        let flags = &self.session.flags;
        let round = self.started / flags.fork as u64;
        self.started += 1;
        let seconds = 1u64 << round.min(LONGEST_JOB.ilog2().into());
        let runs_left = u64::try_from(flags.runs)
            .map(|runs| runs.saturating_sub(self.executions).div_ceil(flags.fork as u64));
        let overrides = [
            flag("fork", "0"),
            flag("fork_inner", self.scratch.path()),
            flag("seed", (self.session.seed.wrapping_add(self.started) as i64).to_string()),
            flag("max_total_time", seconds.to_string()),
            flag("runs", runs_left.map_or("-1".to_owned(), |runs| runs.to_string())),
            flag("verbosity", "1"),
            flag("print_final_stats", "1"),
        ];
        let log = self.scratch.path().join(format!("{}.log", self.started));
        let mut command = children::command(&self.session.line, &overrides, &self.folders)?;
        let process = children::spawn(&mut command, Some(&log))?;
        Ok(Job { number: self.started, process, log })
    }

    /// Keeps the jobs running, and returns the exit status once it is time to stop.
    fn supervise(&mut self, jobs: &mut [Job]) -> Result<i32> {
        loop {
            for job in jobs.iter_mut() {
                if let Some(status) = stop::requested() {
                    return Ok(stop::announce(status));
                }
                let ended = job.process.status().map(shell_status);
                if let Some(code) = ended.filter(|&code| !self.account_for(job, code)) {
                    return Ok(code);
                }
                let ran_enough =
                    u64::try_from(self.session.flags.runs).is_ok_and(|runs| self.executions >= runs);
                if (ended.is_some() && ran_enough)
                    || self.session.is_out_of_time()
                    || self.session.is_told_to_stop()
                {
                    return Ok(status::SUCCESS);
                }
                if ended.is_some() {
                    *job = self.start()?;
                }
            }
            std::thread::sleep(TICK);
        }
    }

    /// Reports a job that has ended, and says whether to go on.
    fn account_for(&mut self, job: &Job, code: i32) -> bool {
        let text = children::read_log(&job.log);
        let _ = fs::remove_file(&job.log);
        if code != status::SUCCESS {
            self.remember_failure(&text);
        }
        let executions = last_number(&text, "stat::number_of_executed_units:");
        self.executions += executions;
        for (best, label) in self.best.iter_mut().zip([" cov:", " ft:", " corp:"]) {
            *best = last_number(&text, label).max(*best);
        }
        let (flags, crashes_before) = (&self.session.flags, self.crashes);
        let (count, ignored) = match code {
            status::SUCCESS => (&mut 0, true),
            status::INTERRUPTED => (&mut 0, false),
            status::OUT_OF_MEMORY => (&mut self.ooms, flags.ignore_ooms),
            _ if i64::from(code) == flags.timeout_exitcode => (&mut self.timeouts, flags.ignore_timeouts),
            // A child that ran nothing has met an error that the next would meet too.
            _ => (&mut self.crashes, flags.ignore_crashes && executions > 0),
        };
        *count += 1;
        self.print_status(job.number);
        if !ignored {
            say!("INFO: log from the inner process:\n{text}");
        } else if self.crashes > crashes_before {
            // ClusterFuzz takes the first artifact that the log names for the finding, so an ignored one is not named.
            let is_error = |line: &&str| line.contains("ERROR:") || line.contains("runtime error:");
            text.lines().filter(is_error).for_each(|line| say!("{line}"));
        }
        ignored
    }

    /// The solver would lead each new child straight to the same input, so children are told to skip it.
    fn remember_failure(&self, log: &str) {
        let artifact = log.rsplit_once("Test unit written to ").and_then(|(_, rest)| rest.lines().next());
        if let Some(bytes) = artifact.and_then(|path| fs::read(path).ok()) {
            let _ = inputs::save(&self.scratch.path().join(FAILURES), &bytes);
        }
    }

    fn print_status(&self, job: u64) {
        let Self { executions, best: [edges, features, corpus], ooms, timeouts, crashes, .. } = self;
        let (rate, seconds) = (stats::per_second(*executions), stats::elapsed().as_secs());
        say!(
            "#{executions}: cov: {edges} ft: {features} corp: {corpus} exec/s: {rate} \
             oom/timeout/crash: {ooms}/{timeouts}/{crashes} time: {seconds}s job: {job} dft_time: 0"
        );
    }
}

/// The number after the last `label` in a log, or zero.
fn last_number(log: &str, label: &str) -> u64 {
    let after = log.rsplit_once(label).map_or("", |(_, after)| after.trim_start());
    after.split(|c: char| !c.is_ascii_digit()).next().and_then(|digits| digits.parse().ok()).unwrap_or(0)
}
