//! What a search has tried, and what its target has reported. That is how a user learns that a target tests nothing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The most variants that a summary names. The least tried come first.
const VARIANTS_SHOWN: usize = 12;

/// The totals so far. Names come from the target.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    /// The executions in which each event happened. It is 0 for one that is in the code and never did.
    pub events: BTreeMap<String, u64>,
    /// The highest value of each `maximize`.
    pub maxima: BTreeMap<String, f64>,
    /// The lowest value of each `minimize`.
    pub minima: BTreeMap<String, f64>,
    /// How many values each `state` has had in one process.
    pub states: BTreeMap<String, u64>,
    /// The executions whose input had each `Enum::Variant`, estimated from a sample. It is 0 if none was seen.
    pub variants: BTreeMap<String, u64>,
    /// The executions by size, estimated likewise: up to 1, up to 2, up to 4 and so on.
    pub sizes: Vec<u64>,
}

fn merge<T: Copy>(all: &mut BTreeMap<String, T>, more: BTreeMap<String, T>, combine: fn(T, T) -> T) {
    for (name, value) in more {
        all.entry(name).and_modify(|known| *known = combine(*known, value)).or_insert(value);
    }
}

/// `part` as a percentage of `whole`, which is 0% only if there is nothing.
pub fn share(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(part).max(1) as f64 {
        _ if part == 0 => "0%".to_owned(),
        ..0.01 => "<0.01%".to_owned(),
        percent @ ..1.0 => format!("{percent:.2}%"),
        percent => format!("{percent:.0}%"),
    }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

impl Statistics {
    /// Takes in those of another process.
    pub fn add(&mut self, other: Self) {
        merge(&mut self.events, other.events, u64::saturating_add);
        merge(&mut self.maxima, other.maxima, f64::max);
        merge(&mut self.minima, other.minima, f64::min);
        merge(&mut self.states, other.states, u64::max);
        merge(&mut self.variants, other.variants, u64::saturating_add);
        self.sizes.resize(self.sizes.len().max(other.sizes.len()), 0);
        self.sizes.iter_mut().zip(other.sizes).for_each(|(all, more)| *all += more);
    }

    /// A short text for the discarded inputs, if there are any, and for each signal.
    pub fn headlines(&self, execs: u64, discarded: u64) -> impl Iterator<Item = String> {
        let discards = (discarded > 0).then(|| format!("discarded {}", share(discarded, execs)));
        let events = self.events.iter().map(move |(name, &count)| format!("{name} {}", share(count, execs)));
        let maxima = self.maxima.iter().map(|(name, &value)| format!("max {name} {}", number(value)));
        let minima = self.minima.iter().map(|(name, &value)| format!("min {name} {}", number(value)));
        let states = self.states.iter().map(|(name, count)| format!("{name} in {count} states"));
        discards.into_iter().chain(maxima).chain(minima).chain(events).chain(states)
    }

    /// The rows of a summary, each a label and a text.
    pub fn describe(&self, execs: u64, discarded: u64) -> Vec<(&'static str, String)> {
        let sampled = self.sizes.iter().sum();
        let sizes = self.sizes.iter().enumerate().filter(|(_, count)| **count > 0);
        let sizes = sizes.map(|(class, &count)| format!("up to {} {}", 1u64 << class, share(count, sampled)));
        let mut rarest: Vec<_> = self.variants.iter().collect();
        rarest.sort_by_key(|(_, count)| **count);
        let variants = rarest
            .iter()
            .take(VARIANTS_SHOWN)
            .map(|(name, count)| format!("{name} {}", share(**count, sampled)));
        let others =
            rarest.len().checked_sub(VARIANTS_SHOWN + 1).map(|more| format!("and {} more", more + 1));
        let rows: [(_, Vec<_>); 3] = [
            ("sizes", sizes.collect()),
            ("variants", variants.chain(others).collect()),
            ("signals", self.headlines(execs, discarded).collect()),
        ];
        rows.into_iter()
            .filter(|row| !row.1.is_empty())
            .map(|(label, parts)| (label, parts.join(", ")))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_processes_add_up_to_one_summary() {
        let of = |hits, depth, sizes: &[u64]| Statistics {
            events: [("cache hit".into(), hits)].into(),
            maxima: [("depth".into(), depth)].into(),
            variants: [("Op::Put".into(), 100), ("Op::Get".into(), 0)].into(),
            sizes: sizes.into(),
            ..Statistics::default()
        };
        let mut all = of(1, 9.0, &[100]);
        all.add(of(1, 4.0, &[0, 0, 300]));
        let texts: Vec<_> = all.describe(400, 40).into_iter().map(|row| row.1).collect();
        let signals = "discarded 10%, max depth 9, cache hit 0.50%";
        assert_eq!(texts, ["up to 1 25%, up to 4 75%", "Op::Get 0%, Op::Put 50%", signals]);
    }
}
