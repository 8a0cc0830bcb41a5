//! Child processes, and assertions on how they ended.

use std::fs;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::NamedTempFile;

/// Only a test that would otherwise never end waits this long. A cold build fits in it.
const PATIENCE: Duration = Duration::from_secs(900);

/// How a command ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Its exit status.
    pub status: ExitStatus,
    /// All its standard output.
    pub stdout: String,
    /// All its standard error.
    pub stderr: String,
}

impl Outcome {
    /// Runs a command to its end.
    pub fn of(command: &mut Command) -> Self {
        Running::start(command).finish()
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn expect_status(self, code: i32) -> Self {
        assert_eq!(self.status.code(), Some(code), "{}", self.text());
        self
    }

    /// Asserts that either stream holds `text`.
    #[track_caller]
    pub fn expect_text(self, text: &str) -> Self {
        assert!(self.text().contains(text), "{text:?} is not in:\n{}", self.text());
        self
    }

    /// Both streams.
    pub fn text(&self) -> String {
        format!("{}{}", self.stderr, self.stdout)
    }

    /// The last line of standard output.
    #[track_caller]
    pub fn json(&self) -> Value {
        let line = self.stdout.lines().last().unwrap_or_default();
        serde_json::from_str(line).unwrap_or_else(|error| panic!("{error} in:\n{}", self.text()))
    }

    /// Asserts that neither stream holds `text`.
    #[track_caller]
    pub fn expect_no_text(self, text: &str) -> Self {
        assert!(!self.text().contains(text), "{text:?} is in:\n{}", self.text());
        self
    }

    /// Every line of standard output, as JSON.
    pub fn summaries(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Asserts exit status 1 and exactly one finding, and gives that.
    #[track_caller]
    pub fn finding(&self) -> Value {
        let findings = self.clone().expect_status(1).json()["findings"].take();
        assert_eq!(findings.as_array().map(Vec::len), Some(1), "{}", self.text());
        findings[0].clone()
    }
}

/// A started command. It is killed if the test ends first.
pub struct Running {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Running {
    /// Starts a command, with its output going to files.
    pub fn start(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        command.stdin(Stdio::null()).stdout(stdout.reopen().unwrap()).stderr(stderr.reopen().unwrap());
        Self { child: command.spawn().unwrap(), stdout, stderr }
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Its standard error so far.
    pub fn stderr(&self) -> String {
        read(&self.stderr)
    }

    /// Waits until `probe` gives something, which it must before the command ends.
    #[track_caller]
    pub fn wait_for<T>(&mut self, mut probe: impl FnMut(&Self) -> Option<T>) -> T {
        let found = wait_until(|| {
            let ended = self.child.try_wait().unwrap().is_some();
            probe(self).map(Some).or(ended.then_some(None))
        });
        found.unwrap_or_else(|| panic!("the command ended early:\n{}", self.stderr()))
    }

    /// Waits until its standard error holds `text`.
    #[track_caller]
    pub fn wait_for_text(&mut self, text: &str) {
        self.wait_for(|running| running.stderr().contains(text).then_some(()));
    }

    /// Waits for its end.
    pub fn finish(mut self) -> Outcome {
        let status = wait_until(|| self.child.try_wait().unwrap());
        Outcome { status, stdout: read(&self.stdout), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn read(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned()
}

/// Polls `probe` until it gives something.
#[track_caller]
pub fn wait_until<T>(mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Sends a signal, named as in `kill -s`, to a process that the test started.
pub fn signal(pid: u32, name: &str) {
    let kill = Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, &pid.to_string()]).status();
    assert!(kill.unwrap().success(), "process {pid} is gone");
}

/// Whether a process exists and is no zombie.
pub fn is_alive(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}
