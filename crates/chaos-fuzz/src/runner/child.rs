//! Replays a finding in another process, when it may crash, hang or use up the memory.
//!
//! The child is this test binary, told to run the same test. A variable makes it run one file instead.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use chaos_core::run::{Failure, FailureKind, Outcome};
use chaos_core::{Target, Value};
use chaos_store::{Record, printable};

use super::{Complaint, Session};

const VARIABLE: &str = "CHAOS_REPLAY_FILE";
/// Has the child describe a failure in a file beside the input.
const OUTCOME_VARIABLE: &str = "CHAOS_REPLAY_OUTCOME";
const BEGINS: &str = "\n--- chaos: the input begins ---\n";

/// Tests are built without optimisation, and run side by side.
const SLOWDOWN: u32 = 10;
const DEFAULT_MEMORY: u64 = 2 << 30;
const KEPT_OUTPUT: usize = 4 << 10;

/// The file to run, if this process is such a child.
pub(super) fn assignment() -> Option<PathBuf> {
    env::var_os(VARIABLE).map(PathBuf::from)
}

pub(super) fn carry_out(session: &mut Session, file: &Path) -> Result<(), Complaint> {
    let value = session.loader.load(file).map_err(|error| error.to_string())?;
    let before = memory("self", "VmPeak:");
    eprint!("{BEGINS}");
    let outcome = session.run(&value, "this input")?;
    // A huge allocation that is never touched shows only in the address space.
    let reserved = memory("self", "VmPeak:") - before;
    match (outcome, Record::of(file).and_then(|record| record.memory)) {
        (Outcome::Failed(failure), _) if env::var_os(OUTCOME_VARIABLE).is_some() => {
            let Failure { kind, message, location } = *failure;
            let text = format!("{kind:?}\n{}\n{message}", location.unwrap_or_default());
            fs::write(file.with_extension("outcome"), text).map_err(|error| error.to_string())?;
        }
        (Outcome::Failed(failure), _) => eprintln!("{}", session.describe(&failure)),
        (_, Some(limit)) if reserved >= limit => eprintln!("it asked for {} MiB of memory", reserved >> 20),
        _ => std::process::exit(0),
    }
    std::process::exit(1)
}

/// How the finding in `file` fares. `None` if no child could be made to run it.
pub(super) fn run(target: &Target, file: &Path, record: &Record) -> Option<Result<(), Complaint>> {
    run_with(Command::new(env::current_exe().ok()?), target, file, record)
}

/// How `value` fares in a process that has run nothing else. `None` if that could not be found out.
pub(super) fn run_afresh(target: &Target, value: &Value) -> Option<Outcome> {
    static FOLDERS: AtomicUsize = AtomicUsize::new(0);
    let folder =
        env::temp_dir().join(format!("chaos-{}-{}", std::process::id(), FOLDERS.fetch_add(1, Relaxed)));
    let (encoded, mut command) = (chaos_store::encode(target, value), Command::new(env::current_exe().ok()?));
    let file = folder.join(encoded.file_name());
    command.env(OUTCOME_VARIABLE, "1");
    fs::create_dir(&folder).ok()?;
    let ended = fs::write(&file, &encoded.bytes)
        .ok()
        .and_then(|()| run_with(command, target, &file, &Record::default()));
    let text = fs::read_to_string(file.with_extension("outcome")).unwrap_or_default();
    let _ = fs::remove_dir_all(&folder);
    let [kind, location, message] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else {
        return ended?.ok().map(|()| Outcome::Passed);
    };
    let kind = if kind == "Panic" { FailureKind::Panic } else { FailureKind::Returned };
    let location = Some(location.to_owned()).filter(|it| !it.is_empty());
    Some(Outcome::Failed(Box::new(Failure { kind, message: message.into(), location })))
}

fn run_with(
    mut command: Command,
    target: &Target,
    file: &Path,
    record: &Record,
) -> Option<Result<(), Complaint>> {
    command.args([&test_name(target), "--exact", "--include-ignored", "--nocapture"]).env(VARIABLE, file);
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().ok()?;
    let stderr = child.stderr.take()?;
    let reader = thread::spawn(move || output_of_input(stderr));
    let death = watch(&mut child, record);
    let _ = (child.kill(), child.wait());
    let output = reader.join().ok()??;
    Some(
        death.map_or(Ok(()), |death| {
            Err(printable(format!("`{}` {death}\n{output}", target.name).trim_end()))
        }),
    )
}

/// The harness names each test's thread after it, unless it runs them all on the main thread.
fn test_name(target: &Target) -> String {
    let modules: String = target.module.split("::").skip(1).map(|module| format!("{module}::")).collect();
    let own = thread::current().name().filter(|&name| name != "main").map(str::to_owned);
    own.unwrap_or_else(|| format!("{modules}chaos_{}", target.name))
}

/// Waits until the child ends or breaks a limit, and tells what went wrong.
fn watch(child: &mut Child, record: &Record) -> Option<String> {
    let timeout = Duration::from_millis(record.timeout_ms.unwrap_or(1000).max(300)).saturating_mul(SLOWDOWN);
    let (start, most_memory) = (Instant::now(), record.memory.unwrap_or(DEFAULT_MEMORY));
    loop {
        match child.try_wait() {
            Ok(Some(status)) => return (!status.success()).then(|| format!("failed ({status})")),
            Err(error) => return Some(format!("could not be watched: {error}")),
            _ if start.elapsed() > timeout => return Some(format!("still ran after {timeout:?}")),
            _ if memory(&child.id().to_string(), "VmRSS:") > most_memory => {
                return Some(format!("used over {} MiB of memory", most_memory >> 20));
            }
            _ => thread::sleep(Duration::from_millis(2)),
        }
    }
}

/// The end of what the child printed once the input began. `None` if it never began.
fn output_of_input(mut stderr: impl Read) -> Option<String> {
    let (mut kept, mut has_begun, mut buffer) = (Vec::new(), false, [0; 4096]);
    while let Ok(len @ 1..) = stderr.read(&mut buffer) {
        kept.extend(&buffer[..len]);
        let mark = || kept.windows(BEGINS.len()).position(|window| window == BEGINS.as_bytes());
        if let Some(position) = (!has_begun).then(mark).flatten() {
            kept.drain(..position + BEGINS.len());
            has_begun = true;
        }
        kept.drain(..kept.len().saturating_sub(KEPT_OUTPUT));
    }
    has_begun.then(|| String::from_utf8_lossy(&kept).into_owned())
}

/// A figure about a process in bytes, or 0 where there is no `/proc`.
fn memory(process: &str, figure: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix(figure)?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0u64) << 10
}
