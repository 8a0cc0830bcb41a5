//! `--solver COMMAND`: another program, such as a concolic or SMT tool, proposes inputs.

use std::fs;
use std::io;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chaos_core::{Target, Value};
use chaos_execution::process::{Child, Group};
use chaos_store::Loader;
use libafl::Error;
use libafl::corpus::Corpus;
use libafl::stages::{Restartable, Stage};
use libafl::state::HasCorpus;
use tempfile::TempDir;

use super::schedule::Fuzzer;
use super::single::FnStage;
use crate::executor::ChaosExecutor;
use crate::host::{Manager, State};
use crate::input::invalid;
use crate::lab::Lab;
use crate::metadata::Newcomers;

/// How long the program may work on one entry.
const TIME_LIMIT: Duration = Duration::from_secs(10);

/// How often it is asked whether it is done, which takes a system call.
const POLL_EVERY: Duration = Duration::from_millis(2);

/// Runs the command, and ends its process group when the pipe on standard input closes. That covers a worker
/// which is killed, and so cannot end the group itself.
const PRELUDE: &str = r#"exec 3<&0; (read -r _ <&3; rm -rf -- "${2%/*}"; kill -s KILL 0) & exec sh -c "$0"' "$@"' sh "$@" </dev/null 3<&-"#;

/// The program at work on one entry.
struct Job {
    child: Child,
    _keeps_it_alive: io::PipeWriter,
    started: Instant,
    folder: TempDir,
}

impl Job {
    fn start(command: &str, target: &Target, entry: &Value) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("chaos-solver").tempdir()?;
        let encoded = chaos_store::encode(target, entry);
        let (input, output) = (folder.path().join(encoded.file_name()), folder.path().join("out"));
        fs::write(&input, &encoded.bytes)?;
        fs::create_dir(&output)?;
        let log = fs::File::create(folder.path().join("log"))?;
        let mut shell = Command::new("sh");
        shell.args(["-c", PRELUDE, command]).args([&input, &output]);
        let (its_input, _keeps_it_alive) = io::pipe()?;
        let child = Child::spawn(shell.stdin(its_input).stdout(log.try_clone()?).stderr(log), Group::Own)?;
        Ok(Self { child, _keeps_it_alive, started: Instant::now(), folder })
    }

    /// `None` while it works; then what went wrong, if anything did.
    fn outcome(&mut self) -> Option<Result<(), String>> {
        match self.child.status() {
            Some(status) if status.success() => Some(Ok(())),
            Some(status) => {
                let log = fs::read(self.folder.path().join("log")).unwrap_or_default();
                let last_words = String::from_utf8_lossy(&log).lines().last().unwrap_or_default().to_owned();
                Some(Err(format!("ended with {status}, saying {last_words:?}")))
            }
            None if self.started.elapsed() < TIME_LIMIT => None,
            None => Some(Err(format!("was stopped after {TIME_LIMIT:?} on one entry"))),
        }
    }
}

/// Gives each corpus entry to the program, newest first, and runs the inputs that it writes. The
/// search goes on meanwhile.
pub(crate) struct ExternalStage {
    command: String,
    target: &'static Target,
    loader: Loader,
    newcomers: Newcomers,
    waiting: Vec<Arc<Value>>,
    job: Option<Job>,
    last_poll: Instant,
    /// Whether trouble with the program, and with its files, has been mentioned.
    has_complained: [bool; 2],
}

impl ExternalStage {
    pub fn new(command: &str, target: &'static Target) -> Result<Self, Error> {
        Ok(Self {
            command: command.to_owned(),
            target,
            loader: Loader::new(target).map_err(invalid)?,
            newcomers: Newcomers::default(),
            waiting: Vec::new(),
            job: None,
            last_poll: Instant::now(),
            has_complained: [false; 2],
        })
    }

    fn complain(&mut self, topic: usize, trouble: &str, manager: &Manager) {
        if !std::mem::replace(&mut self.has_complained[topic], true) {
            manager.0.host.borrow_mut().notice(&format!("the solver {trouble}; the search goes on"));
        }
    }

    fn proposals(&mut self, folder: &Path, manager: &Manager) -> Vec<Value> {
        let mut values = Vec::new();
        for path in chaos_store::list(folder) {
            match path.and_then(|path| self.loader.load(&path)) {
                Ok(value) => values.push(value),
                Err(error) => self.complain(1, &format!("wrote a file that is no input ({error})"), manager),
            }
        }
        values
    }
}

impl Stage<ChaosExecutor, Manager, State, Fuzzer> for ExternalStage {
    fn perform(
        &mut self,
        fuzzer: &mut Fuzzer,
        executor: &mut ChaosExecutor,
        state: &mut State,
        manager: &mut Manager,
    ) -> Result<(), Error> {
        if self.job.is_some() && self.last_poll.elapsed() < POLL_EVERY {
            return Ok(());
        }
        self.last_poll = Instant::now();
        // Even a program that failed or hung may have written something good first.
        if let Some(outcome) = self.job.as_mut().and_then(Job::outcome)
            && let Some(job) = self.job.take()
        {
            outcome.unwrap_or_else(|trouble| self.complain(0, &trouble, manager));
            let proposals = self.proposals(&job.folder.path().join("out"), manager);
            drop(job);
            let run_all = |lab: &mut Lab<'_>| {
                proposals.iter().for_each(|value| _ = lab.probe(value));
                Ok(())
            };
            FnStage::new(run_all).perform(fuzzer, executor, state, manager)?;
        }
        let corpus = state.corpus();
        while let Some(id) = self.newcomers.next(corpus) {
            self.waiting.push(corpus.cloned_input_for_id(id)?.shared());
        }
        if self.job.is_none()
            && let Some(entry) = self.waiting.pop()
        {
            match Job::start(&self.command, self.target, &entry) {
                Ok(job) => self.job = Some(job),
                Err(error) => self.complain(0, &format!("could not be started: {error}"), manager),
            }
        }
        Ok(())
    }
}

impl Restartable<State> for ExternalStage {
    fn should_restart(&mut self, _: &mut State) -> Result<bool, Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut State) -> Result<(), Error> {
        Ok(())
    }
}
