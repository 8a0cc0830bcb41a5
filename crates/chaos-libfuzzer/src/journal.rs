//! The control file of a merge: which files have been run, and what each covered.
//!
//! A line is `<key> <feature> ... .`, and its key is written before the file runs. A line without the
//! full stop therefore names a file that ended the process.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::inputs::{self, Listed};

const HEADER: &str = "chaos merge journal 1";

#[derive(Default)]
pub struct Journal(HashMap<String, Option<Vec<u32>>>);

/// A file that is moved or changed runs again.
fn key(file: &Listed) -> String {
    inputs::sha1(format!("{:?} {} {:?}", file.path, file.size, file.modified).as_bytes())
}

impl Journal {
    /// A missing file, or one of another engine, is an empty journal.
    pub fn read(path: &Path) -> Result<Self> {
        match fs::read(path) {
            Ok(bytes) => Ok(Self::parse(&String::from_utf8_lossy(&bytes))),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }

    fn parse(text: &str) -> Self {
        let entry = |line: &str| {
            let mut words = line.split(' ');
            let key = words.next().filter(|key| !key.is_empty())?.to_owned();
            let finished = words.next_back() == Some(".");
            Some((key, words.map(|word| word.parse().ok()).collect::<Option<_>>().filter(|_| finished)))
        };
        Self(text.strip_prefix(HEADER).unwrap_or_default().lines().filter_map(entry).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn has_tried(&self, file: &Listed) -> bool {
        self.0.contains_key(&key(file))
    }

    /// Empty if the file has not been run, or has failed.
    pub fn features(&self, file: &Listed) -> &[u32] {
        self.0.get(&key(file)).and_then(Option::as_deref).unwrap_or_default()
    }
}

pub struct Recorder(File);

impl Recorder {
    pub fn open(path: &Path, so_far: &Journal) -> Result<Self> {
        let start = if so_far.len() == 0 { fs::write(path, HEADER) } else { Ok(()) };
        let file = start.and_then(|()| File::options().append(true).open(path));
        file.map(Self).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn record(&mut self, file: &Listed, run: impl FnOnce() -> Result<Vec<u32>>) -> Result<()> {
        let mut append =
            |text: String| self.0.write_all(text.as_bytes()).context("cannot write the control file");
        append(format!("\n{}", key(file)))?;
        append(run()?.iter().map(|feature| format!(" {feature}")).chain([" .".to_owned()]).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_finished_line_has_features() {
        let Journal(entries) =
            Journal::parse("chaos merge journal 1\nwhole 1 20 .\ncrashed\nempty .\ntorn 1 2");
        let expected =
            [("whole", Some(vec![1, 20])), ("crashed", None), ("empty", Some(vec![])), ("torn", None)];
        assert_eq!(entries, expected.map(|(key, features)| (key.to_owned(), features)).into());
    }

    #[test]
    fn the_control_file_of_another_engine_is_empty() {
        assert_eq!(Journal::parse("2\n0\na\nb\nSTARTED 0 1\n").len(), 0);
    }
}
