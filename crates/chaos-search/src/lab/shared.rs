//! What the mechanisms have in common from turn to turn.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use chaos_core::{Context, Value};

use super::overtime::Overtime;
use super::size_budget::SizeBudget;
use super::work;
use crate::agenda::{Agenda, Pool, Promise};
use crate::archive::Archive;
use crate::novelty::Novelty;
use crate::operands::progress::Streaks;
use crate::switches::Switches;
use crate::window::{Lane, Place, Subject};

/// The work without a new edge, or in all, after which the costly mechanisms are turned on.
const STALL: u64 = 1 << 22;
const WARM_UP: u64 = 1 << 28;

/// Without a large seed, studying large inputs gets one part in so many of the work.
const GROWN_SHARE: u64 = 16;

/// What has been spent and achieved so far. It is counted and not timed, so that a seeded run repeats.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub executions: u64,
    /// The estimated time of those, and their overtime.
    pub work: u64,
    /// The worth of the finds and of the gains in the archive, where a new edge is 1.
    pub reward: f64,
    /// The executions that trimming has taken.
    pub trimming: u64,
    /// The executions when the corpus last grew, and the work when it last got a new edge.
    pub last_find: u64,
    pub last_edge: u64,
    /// How many entries and edges the corpus has.
    pub entries: u64,
    pub edges: usize,
    pub has_stalled: bool,
    /// Whether an entry that is not small has come from outside, and the work that has gone into studying large ones.
    pub has_large_seed: bool,
    pub studying: u64,
    /// How many parts of large inputs have been delimited.
    pub parts: u32,
    /// For each lane, its executions since it last found a new edge.
    pub dry_runs: [u64; Lane::ALL.len()],
}

impl Effort {
    /// The work since the last new edge.
    pub fn dry_work(&self) -> u64 {
        self.work - self.last_edge
    }

    /// What the search has grown by itself mostly repeats parts that it knows, and is worth only a little study.
    pub fn can_study_large(&self) -> bool {
        self.has_large_seed || (self.studying + STALL) * GROWN_SHARE <= self.work
    }

    pub fn look_for_stall(&mut self) {
        self.has_stalled |= self.dry_work() > STALL || self.work > WARM_UP;
    }

    /// The executions since the corpus last grew, for each of its entries.
    pub fn dry_runs_per_entry(&self) -> u64 {
        (self.executions - self.last_find) / self.entries.max(1)
    }
}

/// How a large entry came about.
#[derive(Clone)]
pub struct Origin {
    /// The entry as an excerpt, if it was found as one.
    pub excerpt: Option<Subject>,
    /// Where it differs from its parent.
    pub place: Place,
}

pub struct Shared {
    /// The dictionaries, the odds of each mutation and the donors for crossover.
    pub cx: Context,
    pub agenda: Agenda,
    pub pools: [Pool; Lane::ALL.len()],
    pub archive: Archive,
    /// The fuzzer's feedback has it too.
    pub novelty: Rc<RefCell<Novelty>>,
    pub size: SizeBudget,
    pub effort: Effort,
    pub(super) overtime: Overtime,
    pub switches: Switches,
    /// By the digest of their entries, until those are taken in.
    pub origins: HashMap<u64, Origin>,
    pub(super) streaks: Streaks,
    /// An input that has just taken a count one step nearer to its constant.
    pub stepper: Option<Subject>,
    /// The scratch copy of the large input that is being worked on.
    pub(super) full: Option<Value>,
}

impl Shared {
    pub fn new(switches: Switches, novelty: Rc<RefCell<Novelty>>) -> Self {
        let (agenda, pools, archive, size, effort, overtime, origins, streaks) = Default::default();
        let cx = Context::new(0);
        Self {
            cx,
            agenda,
            pools,
            archive,
            novelty,
            size,
            effort,
            overtime,
            switches,
            origins,
            streaks,
            stepper: None,
            full: None,
        }
    }

    /// Gives a new input to the mechanisms of its lane. One of its runs makes about so many comparisons.
    pub fn admit(&mut self, subject: Subject, promise: Promise, compared: u64, weight: f64, is_ours: bool) {
        let effort = work::effort(&subject.value, compared, subject.lane);
        if is_ours {
            self.agenda.push_new(&subject, promise, effort);
        }
        let pool = &mut self.pools[subject.lane as usize];
        pool.edge_finds.extend((promise <= Promise::NewEdge).then(|| subject.clone()));
        self.cx.add_donor(subject.value.clone());
        pool.add(subject, weight / (effort as f64).sqrt());
    }
}
