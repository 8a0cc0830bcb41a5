//! The targets' side of the files through which they talk to `cargo chaos auto`.
//!
//! `CHAOS_AUTO_DIR` names a folder with the filters and three kinds of file. `settings` has what the run has learned,
//! `log` takes what happens, and `busy-PID` names a call with large arguments that has not returned. Their lines are
//! fields between tabs.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::panic;
use std::path::PathBuf;
use std::sync::OnceLock;

use super::filters;

/// How much of a message is logged.
const LONGEST_MESSAGE: usize = 200;

thread_local! {
    /// That of the latest panic.
    pub static LOCATION: RefCell<String> = const { RefCell::new(String::new()) };
    static NOTED: RefCell<BTreeSet<String>> = const { RefCell::new(BTreeSet::new()) };
}

#[derive(Default)]
pub struct Session {
    pub limited: BTreeSet<String>,
    pub skipped: BTreeSet<String>,
    /// The causes that have been reported.
    pub known: BTreeSet<String>,
    /// Functions, and places as `FILE:LINE`.
    pub ignored: BTreeSet<String>,
    /// Parts of the messages of panics that no author wrote on purpose.
    pub accidents: BTreeSet<String>,
    /// Whether only undefined behaviour counts, as debug checks are left out.
    pub is_unchecked: bool,
    pub log: Option<File>,
    pub busy: Option<File>,
}

static SESSION: OnceLock<Session> = OnceLock::new();

pub fn session() -> &'static Session {
    SESSION.get_or_init(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let location = info.location().map(ToString::to_string).unwrap_or_default();
            // A hostile caller catches most panics before they are judged.
            log_once(format!("panic\t{location}"), info.payload_as_str().unwrap_or_default());
            LOCATION.set(location);
            previous(info);
        }));
        let Some(folder) = std::env::var_os("CHAOS_AUTO_DIR").map(PathBuf::from) else {
            return Session::default();
        };
        filters::install(&folder.join("filters"));
        let settings = fs::read_to_string(folder.join("settings")).unwrap_or_default();
        let all = |kind: &str| -> BTreeSet<String> {
            let lines = settings.lines().filter_map(|line| line.split_once('\t'));
            lines.filter(|line| line.0 == kind).map(|line| line.1.to_owned()).collect()
        };
        Session {
            limited: all("limited"),
            skipped: all("skipped"),
            known: all("known"),
            ignored: all("ignored"),
            accidents: all("accident"),
            is_unchecked: all("build").contains("unchecked"),
            log: File::options().create(true).append(true).open(folder.join("log")).ok(),
            busy: File::create(folder.join(format!("busy-{}", std::process::id()))).ok(),
        }
    })
}

pub fn log(line: &str) {
    // One write, so that the lines of several workers do not mix.
    let _ = SESSION
        .get()
        .and_then(|it| it.log.as_ref())
        .map(|mut file| file.write_all(format!("{line}\n").as_bytes()));
}

/// Logs a failure and what has become of it, the first time.
pub fn note(verdict: &str, function: &str, cause: &str, location: &str, message: &str) {
    log_once(format!("{verdict}\t{function}\t{cause}\t{location}"), message);
}

fn log_once(line: String, message: &str) {
    if NOTED.try_with(|noted| noted.borrow_mut().insert(line.clone())) == Ok(true) {
        let message = message.lines().next().unwrap_or_default().replace('\t', " ");
        log(&format!("{line}\t{message:.LONGEST_MESSAGE$}"));
    }
}
