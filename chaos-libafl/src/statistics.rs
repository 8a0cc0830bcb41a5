//! What a search has tried, and what its target has reported. That is how a user learns that a target tests nothing.

use chaos_core::schema::Kind;
use chaos_core::scripts::UNNAMED;
use chaos_core::signals::name_of;
use chaos_core::{Schema, Value};
use chaos_protocol::Statistics;
use chaos_runtime::EventNames;

use crate::signals::{Signal, Signals};

/// Every one of the first executions is looked at. The gaps then grow, up to the longest.
const LOOKED_AT_IN_FULL: u64 = 1024;
const LONGEST_GAP: u64 = 1021;

/// A sample of the inputs that were run.
#[derive(Default)]
pub(crate) struct InputSample {
    /// The count of executions at which the next is due.
    pub next: u64,
    last: u64,
    schema: Option<&'static Schema>,
    /// For each shape and variant, the executions that had it and the latest of them.
    variants: Vec<Vec<(u64, u64)>>,
    sizes: Vec<u64>,
}

impl InputSample {
    /// Lets `input` stand for the executions since the last one.
    #[cold]
    pub fn add(&mut self, input: &Value, execs: u64) {
        let weight = execs - std::mem::replace(&mut self.last, execs);
        self.next = execs + (execs / LOOKED_AT_IN_FULL).clamp(1, LONGEST_GAP);
        let class = input.size().next_power_of_two().ilog2() as usize;
        self.sizes.resize(self.sizes.len().max(class + 1), 0);
        self.sizes[class] += weight;
        if self.schema.replace(input.schema()).is_none() {
            self.variants =
                input.schema().shapes().map(|(_, it)| vec![(0, 0); it.variants().len()]).collect();
        }
        for node in input.nodes().filter(|node| matches!(node.shape().kind, Kind::Choice(_))) {
            let (count, latest) = &mut self.variants[node.shape().family.index()][node.variant_index()];
            *count += if std::mem::replace(latest, execs) == execs { 0 } else { weight };
        }
    }

    pub fn with_signals(&self, signals: &Signals, events: &EventNames) -> Statistics {
        let events = events.names().map(|name| (name.clone(), 0)).collect();
        let mut all = Statistics { events, sizes: self.sizes.clone(), ..Statistics::default() };
        for (id, shape) in self.schema.iter().flat_map(|schema| schema.shapes()) {
            if let (Kind::Choice(variants), true) = (&shape.kind, id == shape.family) {
                let counts = variants.iter().zip(&self.variants[id.index()]);
                for (variant, (count, _)) in counts.filter(|(variant, _)| variant.name != UNNAMED) {
                    let known = all.variants.entry(format!("{}::{}", shape.name, variant.name)).or_default();
                    *known = (*known).max(*count);
                }
            }
        }
        // JSON has no infinity.
        let finite = |number: f64| number.clamp(f64::MIN, f64::MAX);
        for (&key, signal) in &signals.known {
            match *signal {
                Signal::Extreme { is_maximum: true, rounded, .. } => {
                    _ = all.maxima.insert(name_of(key), finite(rounded))
                }
                Signal::Extreme { rounded, .. } => _ = all.minima.insert(name_of(key), finite(rounded)),
                Signal::States(ref states) => _ = all.states.insert(name_of(key), states.len() as u64),
                Signal::Event { executions } => _ = all.events.insert(name_of(key), executions),
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variant_counts_once_for_an_input_and_one_that_was_never_tried_is_listed() {
        let (mut sample, input) = (InputSample::default(), Value::of(&vec![Some(1u8), Some(2)]).unwrap());
        (1..=3).for_each(|execs| sample.add(&input, execs));
        let statistics = sample.with_signals(&Signals::default(), &EventNames::default());
        assert_eq!(statistics.variants.into_values().collect::<Vec<_>>(), [0, 3]);
        assert_eq!(statistics.sizes, [0, 0, 3]);
    }
}
