//! Runs the candidates of `-minimize_crash` and `-cleanse_crash` exactly as a plain run would: in a child
//! that is this program with the user's flags, and that is replaced when it dies.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context as _, Result, bail, ensure};
use chaos_core::Value;
use chaos_execution::process::Child;
use chaos_runtime::trace::Recorder;
use tempfile::TempDir;

use crate::children::{self, flag};
use crate::session::Session;
use crate::{inputs, stack, status, stop};

/// What the parent asks, by one byte on the child's standard input. The child answers if it survives.
const RUN: u8 = b'r';
/// Also replaces the candidate by one that passes the checksum that turned it away, or else removes it.
const FIX: u8 = b'f';

const TICK: Duration = Duration::from_millis(20);

pub struct Reproducer<'a> {
    session: &'a Session,
    child: Option<(Child, UnixStream)>,
    scratch: TempDir,
    /// Why the input on the command line fails.
    pub cause: String,
}

impl<'a> Reproducer<'a> {
    /// Makes sure that the input on the command line fails, and returns it.
    pub fn confirm(session: &'a Session, mode: &str) -> Result<(Self, Value)> {
        let [path] = &session.line.paths[..] else { bail!("{mode} should be given one input file") };
        let original = session.reader()?.load(path)?;
        stop::listen_as_parent(&session.flags);
        let mut this =
            Self { session, child: None, scratch: inputs::scratch_folder()?, cause: String::new() };
        let cause = this.ask(RUN, &original, || stop::requested().is_some())?;
        ensure!(stop::requested().is_none(), "stopped before {} had been run", path.display());
        this.cause = cause.with_context(|| format!("the input {} did not crash", path.display()))?;
        Ok((this, original))
    }

    pub fn fails_alike(&mut self, candidate: &Value) -> Result<bool> {
        let session = self.session;
        let cause = self.ask(RUN, candidate, || session.is_out_of_time() || session.is_told_to_stop())?;
        Ok(cause.is_some_and(|cause| cause == self.cause))
    }

    /// `candidate` with the checksum fixed that the target turns it away for, if there seems to be one.
    pub fn fixed(&mut self, candidate: &Value) -> Option<Value> {
        let session = self.session;
        self.ask(FIX, candidate, || session.is_out_of_time() || session.is_told_to_stop()).ok()?;
        self.child.as_ref()?;
        session.reader().ok()?.load(&self.path("candidate")).ok()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The cause of the child's death, if it dies before it is time to give up.
    fn ask(&mut self, request: u8, value: &Value, give_up: impl Fn() -> bool) -> Result<Option<String>> {
        inputs::write(&self.path("candidate"), &inputs::encode(self.session.target, value))?;
        inputs::write(&self.path("log"), &[])?;
        let (child, mut socket) = self.child.take().map_or_else(|| self.spawn(), Ok)?;
        // A child that has died shows as such below.
        let _ = socket.write_all(&[request]);
        while child.status().is_none() && !give_up() {
            match socket.read(&mut [0]) {
                Ok(1) => {
                    self.child = Some((child, socket));
                    return Ok(None);
                }
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                _ => _ = child.wait_until(|| give_up().then_some(())),
            }
        }
        let status = child.status().filter(|status| !status.success() && !give_up());
        Ok(status
            .map(|status| cause_in(&children::read_log(&self.path("log"))).unwrap_or(status.to_string())))
    }

    fn spawn(&self) -> Result<(Child, UnixStream)> {
        let (socket, childs_end) = UnixStream::pair()?;
        socket.set_read_timeout(Some(TICK))?;
        let overrides = [flag("shrink_inner", self.path("candidate")), flag("close_fd_mask", "0")];
        let mut command = children::command(&self.session.line, &overrides, &[])?;
        // Symbolizing each candidate's report would take a hundred times longer than running it.
        for name in ["ASAN_OPTIONS", "LSAN_OPTIONS", "MSAN_OPTIONS", "TSAN_OPTIONS", "UBSAN_OPTIONS"] {
            let mut options = std::env::var_os(name).unwrap_or_default();
            options.push(":symbolize=0:strip_path_prefix=:print_summary=1");
            options.push(if name == "UBSAN_OPTIONS" { ":print_stacktrace=1" } else { "" });
            command.env(name, options);
        }
        Ok((children::spawn(command.stdin(OwnedFd::from(childs_end)), Some(&self.path("log")))?, socket))
    }
}

/// The kind of failure that a log ends with, and where it happened.
fn cause_in(log: &str) -> Option<String> {
    let (before, summary) = log.rsplit_once("SUMMARY: ")?;
    // A leak's summary starts with its size.
    let words = summary.lines().next()?.split(' ').take(2).filter(|word| word.parse::<u64>().is_err());
    let kind = words.collect::<Vec<_>>().join(" ");
    // Reports that the target has survived may come first.
    let report = before.rsplit("SUMMARY: ").next()?;
    let places = match report.lines().find_map(|line| line.strip_prefix("thread 'main' panicked at ")) {
        Some(location) => vec![location.trim_end_matches(':').to_owned()],
        // These strike anywhere in a loop or a recursion.
        None if kind.ends_with("timeout") || kind.ends_with("stack-overflow") => Vec::new(),
        None => stack::top_functions(report),
    };
    Some(places.iter().fold(kind, |cause, place| format!("{cause} < {place}")))
}

/// The child's side.
pub fn serve(session: &Session, candidate: &Path) -> Result<i32> {
    let mut parent = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    session.start(None)?;
    let (mut harness, mut reader, mut request) = (session.target.harness(), session.reader()?, [0]);
    while parent.read_exact(&mut request).is_ok() {
        let value = reader.load(candidate)?;
        fs::remove_file(candidate)?;
        let is_loaded = session.load(&mut *harness, &value)?;
        let mut execute = || is_loaded && session.run_loaded(&mut *harness, &value);
        if request == [FIX] {
            let mut recorder = Recorder::default();
            chaos_runtime::traced(&mut recorder, execute);
            if let Some(fixed) = chaos_search::fix_last_check(&value, recorder.trace()) {
                inputs::write(candidate, &inputs::encode(session.target, &fixed))?;
            }
        } else {
            execute();
        }
        parent.write_all(&request)?;
    }
    Ok(status::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cause_is_the_last_reports_kind_and_place_without_its_sizes() {
        let leak =
            |size| format!("    #0 0x1  (/a+0x10)\n\nSUMMARY: AddressSanitizer: {size} byte(s) leaked\n");
        let survived = "    #0 0x1  (/a+0x20)\nSUMMARY: UndefinedBehaviorSanitizer: undefined-behavior\n";
        assert_eq!(cause_in(&leak(7)).unwrap(), "AddressSanitizer: < 0x10");
        assert_eq!(cause_in(&(survived.to_owned() + &leak(70))), cause_in(&leak(7)));
        assert_eq!(
            cause_in("    #0 0x1 (/a+0x10)\nSUMMARY: libFuzzer: timeout").unwrap(),
            "libFuzzer: timeout"
        );
    }
}
