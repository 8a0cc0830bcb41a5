//! Finding the comparisons that a corpus reaches and never gets past.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use chaos_execution::{cmin, stack};
use chaos_protocol::Barrier;
use chaos_runtime::{Branches, Decision, Image};

use super::probe::{Operand, Reading, Sighting, Site};

const MOST_BARRIERS: usize = 50;
const SHOWN_BYTES: usize = 48;

/// What the compiler's own checks call when they fail. Nobody needs a seed for those.
const CHECKS: [&str; 6] = [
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
        let branches = Branches::default();
        let (mut blocked, mut passed) = (Vec::new(), HashSet::new());
        for (site, reached) in &self.sites {
            let Some(address) = Image::get().address(site.place) else { continue };
            let Some(line) = source_line(address, site) else { continue };
            match self.is_blocked(site, reached, branches.after(address)) {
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
        barriers.truncate(MOST_BARRIERS);
        barriers
    }

    /// `None` if it cannot be told, or is of no interest.
    fn is_blocked(&self, site: &Site, reached: &Reached, decision: Option<Decision>) -> Option<bool> {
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
        let is_check = callee.iter().any(|frame| CHECKS.iter().any(|name| frame.function.contains(name)));
        // Sides that are always equal are an assertion that holds.
        (!is_check).then_some(!is_equality || reached.equal == 0)
    }
}

/// The line in the code under test, unless the comparison is the standard library's own business.
fn source_line(address: usize, site: &Site) -> Option<(PathBuf, usize)> {
    let frames = stack::resolve(address);
    let user = frames.iter().position(|frame| frame.is_users)?;
    let compares = |name: &str| {
        ["eq", "ne", "lt", "le", "gt", "ge", "equal", "spec_eq", "starts_with", "ends_with"].contains(&name)
    };
    let is_operator = frames[..user].iter().all(|frame| function_name(&frame.function).is_some_and(compares));
    let is_text = matches!(site.constant, Some(Operand::Bytes(_)));
    let location = frames[user].location.as_ref().filter(|_| is_operator || is_text)?;
    let (file, position) =
        location.split_at(location.trim_end_matches(|it: char| it.is_ascii_digit() || it == ':').len());
    Some((file.into(), position.split(':').nth(1)?.parse().ok().filter(|&line| line > 0)?))
}

/// Debug information names an inlined function `eq<u8>`, and a symbol `<[T] as PartialEq>::eq`.
fn function_name(function: &str) -> Option<&str> {
    let unqualified = if function.ends_with('>') { function.split('<').next()? } else { function };
    unqualified.rsplit("::").next()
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
