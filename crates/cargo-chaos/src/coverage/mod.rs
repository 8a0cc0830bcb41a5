//! Line coverage: builds the target with the compiler's counters, runs its corpus, and reads the result.

mod tools;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use chaos_protocol::Action;
pub use tools::Tools;

use crate::args::{BuildArgs, CorpusArgs};
use crate::build::Purpose;
use crate::targets::{Catalog, Target};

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
    pub functions: Share,
    /// Its part of the LCOV text.
    pub record: String,
}

impl SourceFile {
    fn parse(record: &str) -> Option<Self> {
        let mut file = Self { record: record.to_owned(), ..Self::default() };
        for (tag, rest) in record.lines().filter_map(|line| line.split_once(':')) {
            match (tag, rest.split_once(',')) {
                ("SF", _) => file.path = rest.into(),
                ("DA", Some((line, count))) => {
                    _ = file.counts.insert(line.parse().ok()?, count.parse().ok()?)
                }
                ("FNF", _) => file.functions.total = rest.parse().ok()?,
                ("FNH", _) => file.functions.run = rest.parse().ok()?,
                _ => {}
            }
        }
        Some(file)
    }

    pub fn lines(&self) -> Share {
        Share { run: self.counts.values().filter(|&&count| count > 0).count(), total: self.counts.len() }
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

/// The coverage of the target's seeds and corpus, for each file of the code under test.
pub fn measure(
    tools: &Tools,
    args: &CorpusArgs,
    with_dependencies: bool,
) -> Result<(Target, Vec<SourceFile>)> {
    let (pass, build) = (args.pass()?, BuildArgs { sanitizers: Vec::new(), ..args.build.clone() });
    let target = Catalog::open(&build, Purpose::Coverage)?.build_one(args.target.as_deref())?;
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    // `%c` maps the counters onto the file, and `%m` keeps apart the programs that the target may start.
    let profile = scratch.path().join("%m%c.profraw");
    let status = target.command(Action::Cover(pass))?.env("LLVM_PROFILE_FILE", profile).status()?;
    ensure!(status.success(), "no coverage was measured");
    let lcov = tools.export(&target.binary.path, scratch.path())?;
    let files = lcov.split_inclusive("end_of_record\n").filter_map(SourceFile::parse);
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
        eprintln!("note: the corpus also runs code in dependencies; --dependencies includes them");
    }
    Ok((target, shown))
}

/// One row for each file, and their total.
pub fn table(files: &[SourceFile], package_dir: &Path) -> String {
    let mut rows: Vec<_> = files.iter().map(|it| (it.name(package_dir), it.lines(), it.functions)).collect();
    rows.push(("total".into(), rows.iter().map(|row| row.1).sum(), rows.iter().map(|row| row.2).sum()));
    let width = rows.iter().map(|(name, ..)| name.chars().count()).max().unwrap_or(0);
    let cell =
        |share: Share| format!("{:>13} {:>6}", format!("{}/{}", share.run, share.total), share.percent());
    let rows = rows
        .iter()
        .map(|(name, lines, functions)| format!("{name:width$} {} {}\n", cell(*lines), cell(*functions)));
    format!("{:width$} {:>20} {:>20}\n{}", "file", "lines", "functions", rows.collect::<String>())
}
