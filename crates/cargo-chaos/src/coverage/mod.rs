//! Line coverage: builds the target with the compiler's counters, runs its corpus, and reads the result.

mod tools;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use chaos_protocol::{Action, CorpusRun};
pub use tools::Tools;

use crate::targets::Target;

/// How many of some things were run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Share {
    pub run: usize,
    pub total: usize,
}

impl Share {
    /// Rounded down, so that 100% means all.
    pub fn percent(self) -> String {
        (1000 * self.run).checked_div(self.total).map_or("-".into(), |it| format!("{}.{}%", it / 10, it % 10))
    }
}

impl std::iter::Sum for Share {
    fn sum<I: Iterator<Item = Self>>(shares: I) -> Self {
        shares.fold(Self::default(), |sum, it| Self { run: sum.run + it.run, total: sum.total + it.total })
    }
}

/// The coverage of one source file.
#[derive(Debug, Default)]
pub struct SourceFile {
    pub path: PathBuf,
    /// How often each line with code on it ran.
    pub counts: BTreeMap<usize, u64>,
    /// Whether the function that begins at each of these lines ran.
    functions: BTreeMap<usize, bool>,
    /// Its part of the LCOV text.
    pub record: String,
}

impl SourceFile {
    pub fn at(path: PathBuf) -> Self {
        Self { path, ..Self::default() }
    }

    fn parse(record: &str) -> Option<Self> {
        let mut file = Self { record: record.to_owned(), ..Self::default() };
        let mut starts = BTreeMap::new();
        for (tag, rest) in record.lines().filter_map(|line| line.split_once(':')) {
            match (tag, rest.split_once(',')) {
                ("SF", _) => file.path = rest.into(),
                ("DA", Some((line, count))) => {
                    _ = file.counts.insert(line.parse().ok()?, count.parse().ok()?)
                }
                ("FN", Some((line, name))) => _ = starts.insert(name, line.parse().ok()?),
                ("FNDA", Some((count, name))) => {
                    *file.functions.entry(*starts.get(name)?).or_default() |= count != "0"
                }
                _ => {}
            }
        }
        Some(file)
    }

    pub fn lines(&self) -> Share {
        Share { run: self.counts.values().filter(|&&count| count > 0).count(), total: self.counts.len() }
    }

    fn functions(&self) -> Share {
        Share {
            run: self.functions.values().filter(|&&has_run| has_run).count(),
            total: self.functions.len(),
        }
    }

    /// Its path from the package, or for a dependency from the folder of the crate.
    pub fn name(&self, package_dir: &Path) -> String {
        let base = self.download_folder().unwrap_or(package_dir);
        chaos_store::printable(&self.path.strip_prefix(base).unwrap_or(&self.path).to_string_lossy())
    }

    /// The folder that cargo unpacked its crate into, if it came from a registry or from git.
    pub fn download_folder(&self) -> Option<&Path> {
        let is_index = |folder: &Path| folder.parent().is_some_and(|parent| parent.ends_with("registry/src"));
        self.path.ancestors().find(|folder| is_index(folder) || folder.ends_with("git/checkouts"))
    }
}

/// Runs a pass in a build for coverage, and gives the counts of each source file. If it `is_quiet`, nothing is
/// printed, and a corpus that is empty counts for nothing.
pub fn count(tools: &Tools, target: &Target, pass: CorpusRun, is_quiet: bool) -> Result<Vec<SourceFile>> {
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let mut command = target.command(Action::Cover(pass))?;
    // `%c` maps the counters onto the file, and `%m` keeps apart the programs that the target may start.
    command.env("LLVM_PROFILE_FILE", scratch.path().join("%m%c.profraw"));
    let status =
        crate::stoppable::status(command.stderr(if is_quiet { Stdio::null() } else { Stdio::inherit() }))?;
    ensure!(status.success() || is_quiet, "no coverage was measured");
    let lcov = tools.export(&target.binary.path, scratch.path())?;
    Ok(lcov.split_inclusive("end_of_record\n").filter_map(SourceFile::parse).collect())
}

/// The coverage of the target's seeds and corpus, for each file of the code under test.
pub fn measure(tools: &Tools, target: &Target, with_dependencies: bool) -> Result<Vec<SourceFile>> {
    let files = count(tools, target, target.tuning.pass()?, false)?.into_iter();
    let (mut shown, mut hidden) = (Vec::new(), 0);
    // Chaos's macros expand in the code under test, but keep the lines of their own file.
    let is_from_chaos =
        |file: &SourceFile| file.path.parent().is_some_and(|it| it.ends_with("chaos-fuzz/src"));
    for file in files.filter(|file| !file.counts.is_empty() && file.path.exists() && !is_from_chaos(file)) {
        match file.download_folder() {
            Some(_) if !with_dependencies => hidden += usize::from(file.lines().run > 0),
            _ => shown.push(file),
        }
    }
    if hidden > 0 {
        say!("note: the corpus also runs code in dependencies; --dependencies includes them");
    }
    Ok(shown)
}

/// The coverage of several targets together.
pub fn merge(files: Vec<SourceFile>) -> Vec<SourceFile> {
    let mut all = BTreeMap::<PathBuf, SourceFile>::new();
    for SourceFile { path, counts, functions, record } in files {
        let file = all.entry(path.clone()).or_insert_with(|| SourceFile::at(path));
        counts.into_iter().for_each(|(line, count)| *file.counts.entry(line).or_default() += count);
        functions.into_iter().for_each(|(line, has_run)| *file.functions.entry(line).or_default() |= has_run);
        // Readers of LCOV add up the records of one file.
        file.record += &record;
    }
    all.into_values().collect()
}

/// One row for each file, and their total.
pub fn table(files: &[SourceFile], package_dir: &Path) -> String {
    let mut rows: Vec<_> =
        files.iter().map(|it| (it.name(package_dir), it.lines(), it.functions())).collect();
    rows.push(("total".into(), rows.iter().map(|row| row.1).sum(), rows.iter().map(|row| row.2).sum()));
    let width = rows.iter().map(|(name, ..)| name.chars().count()).max().unwrap_or(0);
    let cell =
        |share: Share| format!("{:>13} {:>6}", format!("{}/{}", share.run, share.total), share.percent());
    let rows = rows
        .iter()
        .map(|(name, lines, functions)| format!("{name:width$} {} {}\n", cell(*lines), cell(*functions)));
    format!("{:width$} {:>20} {:>20}\n{}", "file", "lines", "functions", rows.collect::<String>())
}
