//! Finding the comparisons that a corpus reaches and never gets past.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use chaos_execution::stack::{self, Frame};
use chaos_protocol::Barrier;
use chaos_runtime::{Branches, Decision, Image};
use chaos_search::cmin;

use super::assertions::Assertions;
use super::probe::{Operand, Reading, Sighting, Site};

const SHOWN_BYTES: usize = 48;

/// What the compiler's own checks, `unwrap` and `expect` call when they fail. Nobody needs a seed for those.
const CHECKS: [&str; 8] = [
    "unwrap_failed",
    "expect_failed",
    "panic_bounds_check",
    "panic_const",
    "slice::index",
    "slice_error_fail",
    "panic_nounwind",
    "pointer_dereference",
];

/// What all inputs have reached.
#[derive(Default)]
pub struct Tally {
    edges: HashSet<u32>,
    sites: BTreeMap<Site, Reached>,
}

struct Reached {
    inputs: usize,
    /// How many of the inputs made its sides equal.
    equal: usize,
    nearest: Sighting,
}

impl Tally {
    pub fn add(&mut self, reading: Reading) {
        self.edges.extend(reading.features.into_iter().map(cmin::edge_of));
        for (site, sighting) in reading.nearest {
            let first = || Reached { inputs: 0, equal: 0, nearest: sighting.clone() };
            let reached = self.sites.entry(site).or_insert_with(first);
            reached.inputs += 1;
            reached.equal += usize::from(sighting.gap == 0);
            if sighting < reached.nearest {
                reached.nearest = sighting;
            }
        }
    }

    pub fn edges(&self) -> usize {
        self.edges.len()
    }

    /// One for each line of source, the most reached first.
    pub fn barriers(&self) -> Vec<Barrier> {
        let (branches, mut assertions) = (Branches::default(), Assertions::default());
        let (mut blocked, mut passed) = (Vec::new(), HashSet::new());
        for (site, reached) in &self.sites {
            let Some(address) = Image::get().address(site.place) else { continue };
            let frames = stack::resolve(address);
            let Some(line) = source_line(&frames, site).filter(|_| !frames.iter().any(is_decoding)) else {
                continue;
            };
            let mut asserted =
                frames.iter().filter(|frame| frame.is_users).map(|frame| assertions.contain(frame));
            if asserted.next() == Some(true) {
                continue;
            }
            match self.is_blocked(site, reached, branches.after(address), asserted.any(|it| it)) {
                Some(true) => blocked.push((line, site, reached)),
                Some(false) => _ = passed.insert((line, &site.constant)),
                None => {}
            }
        }
        // Inlining and unrolling make copies of a comparison, and one that is passed speaks for all.
        blocked.retain(|(line, site, _)| !passed.contains(&(line.clone(), &site.constant)));
        blocked.sort_by(|a, b| (&a.0, &a.2.nearest).cmp(&(&b.0, &b.2.nearest)));
        let mut barriers: Vec<_> = blocked.chunk_by(|a, b| a.0 == b.0).map(barrier).collect();
        barriers.sort_by_key(|barrier| std::cmp::Reverse(barrier.inputs));
        barriers
    }

    /// `None` if it cannot be told, or is of no interest. `is_asserted` says that an assertion calls its function.
    fn is_blocked(
        &self,
        site: &Site,
        reached: &Reached,
        decision: Option<Decision>,
        is_asserted: bool,
    ) -> Option<bool> {
        if site.is_equality {
            return Some(reached.equal == 0);
        }
        let Decision { is_equality, exits } = decision?;
        let Some(exits) = exits else { return is_equality.then_some(reached.equal == 0) };
        let Some(untaken) = exits.iter().find(|exit| !self.edges.contains(&exit.edge)) else {
            return Some(false);
        };
        // `resolve` takes a return address, and looks just before it.
        let callee = untaken.calls.map(|function| stack::resolve(function + 1)).unwrap_or_default();
        let calls = |name: &str| callee.iter().any(|frame| frame.function.contains(name));
        let is_check = CHECKS.into_iter().any(calls) || (is_asserted && calls("panicking"));
        // Sides that are always equal are an assertion that holds.
        (!is_check).then_some(!is_equality || reached.equal == 0)
    }
}

/// The line in the code under test, unless the comparison is the standard library's own business.
fn source_line(frames: &[Frame], site: &Site) -> Option<(PathBuf, usize)> {
    let user = frames.iter().position(|frame| frame.is_users)?;
    let operators = ["eq", "ne", "lt", "le", "gt", "ge", "equal", "spec_eq", "starts_with", "ends_with"];
    let is_operator = frames[..user].iter().all(|frame| operators.contains(&frame.short_name()));
    let is_text = matches!(site.constant, Some(Operand::Bytes(_)));
    Some((frames[user].file().into(), frames[user].line().filter(|_| is_operator || is_text)?))
}

/// Whether it makes a harness's input, and so is not under test. A derived impl has the lines of the user's type.
fn is_decoding(frame: &Frame) -> bool {
    let methods = ["arbitrary", "arbitrary_take_rest", "try_size_hint"];
    stack::is_in_one_of("arbitrary", frame.file())
        || frame.function.contains("arbitrary::Arbitrary")
        || methods.contains(&frame.short_name())
}

fn barrier(on_one_line: &[((PathBuf, usize), &Site, &Reached)]) -> Barrier {
    let ((file, line), _, reached) = &on_one_line[0];
    let mut wanted: Vec<_> = on_one_line.iter().filter_map(|(_, site, _)| site.constant.as_ref()).collect();
    wanted.sort();
    wanted.dedup();
    Barrier {
        file: file.clone(),
        line: *line,
        inputs: on_one_line.iter().map(|(.., reached)| reached.inputs).max().unwrap_or(0),
        wanted: wanted.into_iter().map(show).collect(),
        nearest: (show(&reached.nearest.sides.0), show(&reached.nearest.sides.1)),
    }
}

fn show(operand: &Operand) -> String {
    match operand {
        Operand::Number(small @ ..0x1_0000) => small.to_string(),
        Operand::Number(large) => format!("{large:#x}"),
        Operand::Bytes(bytes) if bytes.len() > SHOWN_BYTES => {
            format!("\"{}\"...", bytes[..SHOWN_BYTES].escape_ascii())
        }
        Operand::Bytes(bytes) => format!("\"{}\"", bytes.escape_ascii()),
    }
}
