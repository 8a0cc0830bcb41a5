//! Runs inputs in a child, and brings back what each one reached.

use std::collections::BTreeMap;

use anyhow::Result;
use chaos_core::Value;
use chaos_core::run::{self, Outcome};
use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_runtime::Coverage;
use chaos_runtime::trace::{Comparison, Operands, Recorder, Trace};
use chaos_search::cmin::{self, Feature};
use serde::{Deserialize, Serialize};

use crate::isolate::Runner;
use crate::job::Job;
use crate::os::memory::{Mailbox, Shared};

/// A `match` with more cases is a table, of which nobody wants the gaps listed.
const MOST_CASES: usize = 64;

type Readings = Mailbox<{ 64 << 20 }>;

/// One side of a comparison.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Operand {
    Number(u64),
    Bytes(Vec<u8>),
}

/// A comparison in the code. Each constant that one place compares with makes another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Site {
    pub place: u32,
    pub constant: Option<Operand>,
    /// Whether it is known to ask for equality, as a `match` and a comparison of strings do.
    pub is_equality: bool,
}

/// The two sides of a comparison. The nearer they are, the earlier it sorts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sighting {
    /// Zero if they are equal.
    pub gap: u64,
    pub sides: (Operand, Operand),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Reading {
    /// Whether the input failed. If it took its process down, nothing else is known.
    pub has_failed: bool,
    pub features: Vec<Feature>,
    pub signals: Vec<cmin::Signal>,
    pub nearest: BTreeMap<Site, Sighting>,
}

pub struct Probe {
    runner: Runner,
    readings: Shared<Readings>,
}

impl Probe {
    pub fn new(job: &Job, with_comparisons: bool) -> Result<Self> {
        let (target, readings) = (job.target, Shared::<Readings>::new()?);
        let childs = readings.clone();
        let runner = job.runner().with_harness(move || {
            let (coverage, recorder) = (Coverage::default(), with_comparisons.then(Recorder::default));
            Box::new(Measured { inner: target.harness(), coverage, recorder, readings: childs.clone() })
        });
        Ok(Self { runner, readings })
    }

    pub fn read(&mut self, value: &Value) -> Result<Reading> {
        self.readings.clear();
        let has_failed = self.runner.run(value)?.is_some();
        Ok(Reading { has_failed, ..self.readings.receive().unwrap_or_default() })
    }
}

struct Measured {
    inner: Box<dyn Harness>,
    coverage: Coverage,
    recorder: Option<Recorder>,
    readings: Shared<Readings>,
}

impl Harness for Measured {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.patch(value)
    }

    fn run(&mut self) -> Verdict {
        let execute = || match &mut self.recorder {
            Some(recorder) => chaos_runtime::traced(recorder, || run::catch_loaded(&mut *self.inner)),
            None => run::catch_loaded(&mut *self.inner),
        };
        let ((outcome, signals), features) = cmin::measure(&mut self.coverage, || cmin::hear(execute));
        let nearest = self.recorder.as_ref().map(|recorder| nearest(recorder.trace())).unwrap_or_default();
        self.readings.send(&Reading { has_failed: false, features, signals, nearest });
        match outcome {
            Outcome::Failed(failure) => {
                run::Panic { message: failure.message, location: failure.location }.raise()
            }
            _ => Verdict::Passed,
        }
    }
}

fn nearest(trace: &Trace) -> BTreeMap<Site, Sighting> {
    let mut nearest = BTreeMap::new();
    for comparison in trace.comparisons() {
        for sighting in sightings(trace, comparison) {
            let constant = comparison.is_constant.then(|| sighting.sides.1.clone());
            let is_equality = comparison.operands != Operands::Numbers;
            let site = Site { place: comparison.site, constant, is_equality };
            let known: &mut Sighting = nearest.entry(site).or_insert_with(|| sighting.clone());
            if sighting < *known {
                *known = sighting;
            }
        }
    }
    nearest
}

fn sightings(trace: &Trace, comparison: &Comparison) -> Vec<Sighting> {
    if comparison.operands == Operands::Bytes {
        let (left, right) = trace.operands(comparison);
        let gap = if comparison.is_equal { 0 } else { u64::MAX - trace.common_prefix(comparison) as u64 };
        return vec![Sighting { gap, sides: (Operand::Bytes(left.into()), Operand::Bytes(right.into())) }];
    }
    let (left, cases) = (comparison.left, trace.cases(comparison));
    let with = |&right: &u64| Sighting {
        gap: left.abs_diff(right),
        sides: (Operand::Number(left), Operand::Number(right)),
    };
    if cases.len() > MOST_CASES { Vec::new() } else { cases.iter().map(with).collect() }
}
