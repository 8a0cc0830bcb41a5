//! The changed lines that no input has run.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use anyhow::Result;
use chaos_protocol::Summary;

use super::change::{Change, Place, within};
use crate::build::Purpose;
use crate::coverage::{self, Tools};
use crate::stoppable;
use crate::targets::{self, Target};

/// Whether each changed line with code on it has run, or why that is not known.
pub struct Unreached(Result<BTreeMap<Place, bool>>);

impl Unreached {
    pub fn measure(change: &Change, root: &Path, runs: &[(&Target, &Summary)]) -> Self {
        let lines = lines(change, root, runs);
        Self(stoppable::go_on().and(lines))
    }
}

fn lines(change: &Change, root: &Path, runs: &[(&Target, &Summary)]) -> Result<BTreeMap<Place, bool>> {
    let mut lines = BTreeMap::new();
    if !change.0.keys().any(|file| file.extension().is_some_and(|it| it == "rs")) {
        return Ok(lines);
    }
    let tools = Tools::find()?;
    let targets: Vec<_> = runs.iter().map(|run| run.0).collect();
    for (counting, (target, summary)) in targets::rebuild_all(&targets, Purpose::Coverage)?.iter().zip(runs) {
        let mut pass = target.tuning.pass()?;
        let ending =
            summary.findings.iter().filter(|it| it.kind != "timeout").filter_map(|it| it.file.as_ref());
        pass.seeds.extend(ending.map(|file| target.base_dir().join(file)));
        for source in coverage::count(&tools, counting, pass, true)? {
            let Some((file, changed)) = within(root, &source.path).and_then(|it| change.0.get_key_value(&it))
            else {
                continue;
            };
            let tests = first_line_of_tests(&source.path);
            for (&line, &count) in source.counts.iter().filter(|it| changed.has(*it.0) && *it.0 < tests) {
                *lines.entry(Place { file: file.clone(), line }).or_default() |= count > 0;
            }
        }
    }
    Ok(lines)
}

/// A binary with unit tests has their code too, which no input is meant to reach. By custom they end the file.
fn first_line_of_tests(file: &Path) -> usize {
    let text = std::fs::read_to_string(file).unwrap_or_default();
    let lines: Vec<_> = text.lines().collect();
    let opens_tests =
        |pair: &[&str]| pair[0] == "#[cfg(test)]" && pair[1].starts_with("mod ") && pair[1].ends_with('{');
    let ends_file = |&start: &usize| lines[start..].iter().filter(|line| line.starts_with('}')).count() == 1;
    lines.windows(2).rposition(opens_tests).filter(ends_file).map_or(usize::MAX, |index| index + 1)
}

impl fmt::Display for Unreached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = match &self.0 {
            Err(error) => {
                return write!(f, "The changed lines that no input reached cannot be named: {error:#}");
            }
            Ok(lines) if lines.is_empty() => {
                return f.write_str("No changed line has Rust code that a target is built with.");
            }
            Ok(lines) => lines,
        };
        let missed: Vec<_> = lines.iter().filter(|it| !it.1).map(|it| it.0).collect();
        write!(
            f,
            "Inputs reached {} of the {} changed lines with code.",
            lines.len() - missed.len(),
            lines.len()
        )?;
        if !missed.is_empty() {
            f.write_str(" None reached these:")?;
        }
        missed.iter().try_for_each(|place| write!(f, "\n  {}:{}", place.file.display(), place.line))
    }
}
