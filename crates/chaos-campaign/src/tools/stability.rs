//! Finds the edges that do not follow from the input alone, and so mislead the search.

use std::collections::{BTreeSet, HashSet};

use anyhow::Result;
use chaos_core::Value;
use chaos_execution::stack;
use chaos_protocol::Stability;
use chaos_search::cmin::edge_of;

use super::probe::Probe;

/// A branch that goes either way by chance shows in seven of eight inputs.
const RUNS: usize = 4;
/// A larger corpus is sampled, so that the report does not take five times as long.
const MOST_INPUTS: usize = 500;

/// `probe` must have run the inputs already. What a target sets up at its first use is then not counted.
pub fn measure(probe: &mut Probe, inputs: &[&Value]) -> Result<Stability> {
    let (mut reached, mut unstable) = (HashSet::new(), BTreeSet::new());
    for value in inputs.iter().step_by(inputs.len().div_ceil(MOST_INPUTS).max(1)) {
        let mut runs: Vec<HashSet<_>> = Vec::new();
        for _ in 0..RUNS {
            let reading = probe.read(value)?;
            if reading.has_failed {
                break;
            }
            runs.push(reading.features.into_iter().collect());
        }
        reached.extend(runs.iter().flatten().copied().map(edge_of));
        let differences = runs.windows(2).flat_map(|pair| pair[0].symmetric_difference(&pair[1]));
        unstable.extend(differences.copied().map(edge_of));
    }
    let coverage = chaos_runtime::Coverage::default();
    let line = |&edge: &u32| {
        let (module, position) = coverage.locate(edge)?;
        // `resolve` takes a return address, and looks just before it.
        let frames = stack::resolve(module.places.get(position)?.address + 1);
        frames
            .iter()
            .filter(|frame| frame.is_users)
            .find_map(|frame| Some((frame.file().into(), frame.line()?)))
    };
    let lines = unstable.iter().filter_map(line).collect::<BTreeSet<_>>().into_iter().collect();
    Ok(Stability { edges: reached.len(), unstable: unstable.len(), lines })
}
