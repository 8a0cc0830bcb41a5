//! The command's side of the files through which it talks to the generated targets. `support` has the other side.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::blame::{ACCIDENTS, guards_unsafe_code};

/// Names the folder for the targets.
pub const FOLDER_VARIABLE: &str = "CHAOS_AUTO_DIR";

/// What a run has learned so far.
#[derive(Default)]
pub struct Journal {
    folder: PathBuf,
    /// The functions that have been called.
    pub reached: BTreeSet<String>,
    /// The functions whose integers ask for memory or time, and that have been given large ones.
    pub limited: BTreeSet<String>,
    /// The functions that are no longer called, since they end the process.
    pub skipped: BTreeSet<String>,
    /// Those that only the hostile caller no longer calls.
    pub spared: BTreeSet<String>,
    /// The causes that have been reported.
    pub known: BTreeSet<String>,
    /// The functions and places that the user has set aside.
    pub ignored: BTreeSet<String>,
    /// Whether an overflow check or a debug assertion has failed before `unsafe` code, for any caller.
    pub has_debug_failure: bool,
    /// Whether the targets are built without debug checks, so that no panic counts.
    pub is_unchecked: bool,
    /// All the panics that the targets have seen.
    pub sightings: BTreeSet<Sighting>,
}

/// A panic of one function at one place, or a difference.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    pub function: String,
    /// The place, or where that says little a text with the function's name.
    pub cause: String,
    pub location: String,
    pub message: String,
    /// `failed` if the target has let it out, and otherwise why not.
    pub verdict: String,
}

impl Journal {
    pub fn new(folder: &Path, ignored: BTreeSet<String>) -> Self {
        Self { folder: folder.to_owned(), ignored, ..Self::default() }
    }

    /// Readies the folder for the next process.
    pub fn begin(&self, is_hostile: bool) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        self.busy_files().for_each(|file| _ = fs::remove_file(file));
        let kinds = [
            ("limited", &self.limited),
            ("skipped", &self.skipped),
            ("skipped", if is_hostile { &self.spared } else { &self.skipped }),
            ("accident", &ACCIDENTS.map(String::from).into()),
            ("known", &self.known),
            ("ignored", &self.ignored),
        ];
        let lines = kinds.iter().flat_map(|(kind, all)| all.iter().map(move |it| format!("{kind}\t{it}\n")));
        let lines = lines.chain(self.is_unchecked.then(|| "build\tunchecked\n".to_owned()));
        fs::write(self.folder.join("settings"), lines.collect::<String>())?;
        fs::write(self.folder.join("log"), "")
    }

    /// Takes in what has been logged since [`begin`](Self::begin), and gives the failures in their order.
    pub fn read_log(&mut self) -> Vec<Sighting> {
        let mut failures = Vec::new();
        for line in String::from_utf8_lossy(&fs::read(self.folder.join("log")).unwrap_or_default()).lines() {
            match line.split('\t').map(String::from).collect::<Vec<_>>().as_slice() {
                [kind, function] if kind == "reached" => _ = self.reached.insert(function.clone()),
                [kind, function] if kind == "limited" => _ = self.limited.insert(function.clone()),
                [kind, location, message] if kind == "panic" => {
                    self.has_debug_failure = self.has_debug_failure || guards_unsafe_code(message, location)
                }
                [verdict, function, cause, location, message] => {
                    let [verdict, function, cause, location, message] =
                        [verdict, function, cause, location, message].map(String::clone);
                    let sighting = Sighting { function, cause, location, message, verdict };
                    failures.extend((sighting.verdict == "failed").then(|| sighting.clone()));
                    self.sightings.insert(sighting);
                }
                _ => {}
            }
        }
        failures
    }

    pub fn has_failure(&self) -> bool {
        fs::read_to_string(self.folder.join("log"))
            .is_ok_and(|log| log.lines().any(|line| line.starts_with("failed\t")))
    }

    /// The calls with large integers that are under way: each a function, and a text that differs from call to call.
    pub fn busy_calls(&self) -> BTreeSet<(String, String)> {
        let call = |file: PathBuf| {
            let text = fs::read_to_string(&file).ok()?;
            let (function, number) = text.lines().next()?.split_once('\t')?;
            Some((function.to_owned(), format!("{} {number}", file.display())))
        };
        self.busy_files().filter_map(call).collect()
    }

    fn busy_files(&self) -> impl Iterator<Item = PathBuf> + use<> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("busy-"))
            .map(|entry| entry.path())
    }
}
