//! The lines that a change has touched, and where the others were before it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

/// A line of a file, whose path is from the top of the repository.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: PathBuf,
    pub line: usize,
}

impl Place {
    /// Reads `FILE:LINE[:COLUMN]`, which starts from `folder`. There is none outside `root`.
    pub fn parse(location: &str, folder: &Path, root: &Path) -> Option<Self> {
        let split =
            |text| str::rsplit_once(text, ':').and_then(|(rest, number)| Some((rest, number.parse().ok()?)));
        let last = split(location)?;
        let (file, line) = split(last.0).unwrap_or(last);
        Some(Self { file: within(root, &folder.join(file))?, line })
    }
}

/// The path from `root`, of a file that is there.
pub fn within(root: &Path, path: &Path) -> Option<PathBuf> {
    let has_detour = path.components().any(|it| it == Component::ParentDir);
    let direct = path.strip_prefix(root).ok().filter(|_| !has_detour).map(Path::to_owned);
    direct
        .or_else(|| Some(path.canonicalize().ok()?.strip_prefix(root.canonicalize().ok()?).ok()?.to_owned()))
}

/// Lines that stand in place of others. Either range may be empty, and then begins at the line that follows.
#[derive(Debug, PartialEq)]
pub struct Hunk {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

#[derive(Debug, Default)]
pub struct ChangedFile {
    old_path: PathBuf,
    pub hunks: Vec<Hunk>,
}

impl ChangedFile {
    pub fn has(&self, line: usize) -> bool {
        let next = self.hunks.get(self.hunks.partition_point(|hunk| hunk.new.end <= line));
        next.is_some_and(|hunk| hunk.new.contains(&line))
    }
}

/// The files that differ, by their present path.
#[derive(Debug, Default)]
pub struct Change(pub BTreeMap<PathBuf, ChangedFile>);

impl Change {
    /// Reads a diff that has no context and no prefixes. Each of `added` is new from its first line to its last.
    pub fn parse(diff: &str, added: Vec<PathBuf>) -> Self {
        let whole =
            || ChangedFile { hunks: vec![Hunk { old: 1..1, new: 1..usize::MAX }], ..ChangedFile::default() };
        let mut files: BTreeMap<_, _> = added.into_iter().map(|path| (path, whole())).collect();
        let (mut old_path, mut path, mut is_in_header) = (PathBuf::new(), PathBuf::new(), false);
        for line in diff.split('\n') {
            let after = |marks: [&str; 2]| {
                marks.iter().find_map(|mark| line.strip_prefix(mark)).filter(|_| is_in_header).map(unquoted)
            };
            if let Some(name) = after(["--- ", "rename from "]) {
                old_path = name;
            } else if let Some(name) = after(["+++ ", "rename to "]) {
                path = name;
                files.insert(path.clone(), ChangedFile { old_path: old_path.clone(), hunks: Vec::new() });
            } else if let Some((hunk, file)) = hunk(line).zip(files.get_mut(&path)) {
                file.hunks.push(hunk);
            }
            is_in_header = line.starts_with("diff --git ") || (is_in_header && !line.starts_with("@@ "));
        }
        Self(files)
    }

    /// Where a line was before, unless it has been changed.
    pub fn before(&self, place: &Place) -> Option<Place> {
        let Some(file) = self.0.get(&place.file) else { return Some(place.clone()) };
        let last = file.hunks.iter().rfind(|hunk| hunk.new.end <= place.line);
        let line = last.map_or(place.line, |hunk| place.line - hunk.new.end + hunk.old.end);
        (!file.has(place.line)).then(|| Place { file: file.old_path.clone(), line })
    }
}

fn hunk(line: &str) -> Option<Hunk> {
    let (old, new) = line.strip_prefix("@@ -")?.split_once(" @@")?.0.split_once(" +")?;
    let range = |text: &str| {
        let (start, count) = text.split_once(',').unwrap_or((text, "1"));
        let (start, count): (usize, usize) = (start.parse().ok()?, count.parse().ok()?);
        Some(if count == 0 { start + 1..start + 1 } else { start..start + count })
    };
    Some(Hunk { old: range(old)?, new: range(new)? })
}

/// Git ends a name that has a space with a tab, and quotes one that has a quote or a backslash.
fn unquoted(name: &str) -> PathBuf {
    let name = name.trim_end_matches('\t');
    serde_json::from_str(name).unwrap_or_else(|_| name.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIFF: &str = "diff --git old.rs my new.rs\nrename from old.rs\nrename to my new.rs\n--- old.rs\n+++ my new.rs\t\n\
                        @@ -2,0 +3,2 @@ fn a() {\n+++ not a header\n+x\n@@ -5,3 +6,0 @@\n--- nor this\n-y\n-z\n@@ -10 +9 @@\n-a\n+b\n";

    #[test]
    fn lines_keep_their_identity_across_insertions_deletions_and_a_rename() {
        let change = Change::parse(DIFF, vec!["added.rs".into()]);
        let before = |file: &str, line| change.before(&Place { file: file.into(), line });
        let lines: Vec<_> = (1..=10).map(|line| before("my new.rs", line).map_or(0, |it| it.line)).collect();
        assert_eq!(lines, [1, 2, 0, 0, 3, 4, 8, 9, 0, 11]);
        assert_eq!(before("my new.rs", 1).unwrap().file, Path::new("old.rs"));
        assert_eq!((before("added.rs", 7), before("same.rs", 7).unwrap().line), (None, 7));
    }

    #[test]
    fn a_location_may_lack_its_column_and_lie_outside() {
        let parse = |text| Place::parse(text, Path::new("/r/p"), Path::new("/r"));
        assert_eq!(parse("src/a.rs:3:9"), Some(Place { file: "p/src/a.rs".into(), line: 3 }));
        assert_eq!((parse("src/a.rs:3"), parse("/other/a.rs:3:9")), (parse("src/a.rs:3:9"), None));
    }
}
