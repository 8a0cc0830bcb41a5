//! What the stages learn of the target and share with each other.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use chaos_core::solve::{Checksums, Maxima, Solver, ValueProfile};
use chaos_core::{Context, Value, saved_fields};
use chaos_runtime::{AutoDictionary, Feature, Function};
use libafl::corpus::{Corpus, CorpusId};

use crate::feedback::Merits;
use crate::input::ChaosInput;
use crate::listener::Listener;
use crate::observers::{ComparisonObserver, EdgeObserver};
use crate::size_budget::SizeBudget;
use crate::solver_queue::{Promise, SolverQueue};
use crate::table_coverage::TableCoverage;

/// The work without a new edge, or in all, after which the costly mechanisms are turned on.
const STALL: u64 = 1 << 22;
const WARM_UP: u64 = 1 << 28;

/// Gives each corpus entry once, as the corpus grows.
#[derive(Default)]
pub(crate) struct Newcomers {
    next: usize,
}

impl Newcomers {
    /// Starts after what `corpus` has now.
    pub fn after(corpus: &impl Corpus<ChaosInput>) -> Self {
        Self { next: corpus.peek_free_id().0 }
    }

    pub fn next(&mut self, corpus: &impl Corpus<ChaosInput>) -> Option<CorpusId> {
        // Some may have been removed or disabled.
        let id = (self.next..corpus.peek_free_id().0).map(CorpusId).find(|&id| corpus.get(id).is_ok())?;
        self.next = id.0 + 1;
        Some(id)
    }
}

/// What Chaos's stages have spent and achieved so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub executions: u64,
    /// The estimated time of those.
    pub work: u64,
    /// The worth of the steps that added nothing to the corpus, where a new edge is 1.
    pub progress: f64,
}

/// How often each feature has come up in a sample of executions.
#[derive(Default)]
pub(crate) struct Frequencies {
    counts: Box<[u32]>,
}

saved_fields!(Frequencies { counts });

impl Frequencies {
    /// Counts the features of the latest execution.
    pub fn sample(&mut self, edges: &EdgeObserver) {
        let features = 8 * libafl_bolts::HasLen::len(edges);
        if self.counts.len() < features {
            // Zeroed memory costs nothing until it is written, and most features never come up.
            let mut counts = vec![0; features];
            counts[..self.counts.len()].copy_from_slice(&self.counts);
            self.counts = counts.into();
        }
        edges.for_each_hit(|edge, hits| {
            let count = &mut self.counts[Feature::of(edge, hits).index() as usize];
            *count = count.saturating_add(1);
        });
    }

    /// That of the rarest of `features`.
    pub fn least(&self, features: &[u32]) -> Option<u32> {
        features.iter().map(|&index| self.counts.get(index as usize).copied().unwrap_or(0)).min()
    }
}

pub(crate) struct Knowledge {
    /// The dictionaries, the odds of each mutation and the donors for crossover.
    pub cx: Context,
    /// A stage takes it out for its turn.
    pub solver: Option<Solver>,
    pub unsolved: SolverQueue,
    pub thorough_solver: Option<Solver>,
    pub unsolved_thoroughly: SolverQueue,
    /// The entries with new edges whose text has not been continued yet.
    pub uncontinued: SolverQueue,
    /// And those that have not been filled with small numbers yet.
    pub unfilled: SolverQueue,
    /// All entries with new edges, oldest first.
    pub edge_finds: Vec<Arc<Value>>,
    pub checksums: Checksums,
    pub maxima: Maxima,
    pub tables: TableCoverage,
    /// How often each prospect of a repetition has been tried.
    pub growth_tries: BTreeMap<u64, u32>,
    pub value_profile: ValueProfile,
    /// The entry with the best value of each of the target's signals.
    pub record_holders: BTreeMap<u64, Arc<Value>>,
    pub frequencies: Frequencies,
    /// The comparisons of each entry that makes far more than its hit counts show.
    pub slow_entries: BTreeMap<CorpusId, u64>,
    pub size: SizeBudget,
    /// Those that have been reached.
    pub functions: HashSet<Function>,
    pub auto_dictionary: AutoDictionary,
    pub listener: Listener,
    /// Those of the latest traced execution.
    pub comparisons: ComparisonObserver,
    pub effort: Effort,
    pub newcomers: Newcomers,
    /// How many of the state's `Tokens` are in the dictionary.
    pub tokens_taken: usize,
    /// The executions that trimming has taken.
    pub trim_runs: u64,
    last_find: u64,
    entries: u64,
    /// The work when the last new edge was taken in.
    last_edge: u64,
    has_stalled: bool,
}

// The rest follows from the corpus, or holds for one process only.
saved_fields!(Knowledge {
    cx,
    solver,
    unsolved,
    thorough_solver,
    unsolved_thoroughly,
    uncontinued,
    unfilled,
    checksums,
    maxima,
    tables,
    growth_tries,
    has_stalled,
    value_profile,
    frequencies,
    size,
    ..Self::default()
});

impl Default for Knowledge {
    fn default() -> Self {
        Self {
            cx: Context::new(0),
            solver: None,
            unsolved: SolverQueue::default(),
            thorough_solver: None,
            unsolved_thoroughly: SolverQueue::default(),
            uncontinued: SolverQueue::default(),
            unfilled: SolverQueue::default(),
            edge_finds: Vec::new(),
            checksums: Checksums::default(),
            maxima: Maxima::default(),
            tables: TableCoverage::default(),
            growth_tries: BTreeMap::new(),
            functions: HashSet::new(),
            listener: Listener::default(),
            last_edge: 0,
            has_stalled: false,
            value_profile: ValueProfile::default(),
            record_holders: BTreeMap::new(),
            frequencies: Frequencies::default(),
            slow_entries: BTreeMap::new(),
            size: SizeBudget::default(),
            auto_dictionary: AutoDictionary::default(),
            comparisons: ComparisonObserver::default(),
            effort: Effort::default(),
            newcomers: Newcomers::default(),
            tokens_taken: 0,
            trim_runs: 0,
            last_find: 0,
            entries: 0,
        }
    }
}

impl Knowledge {
    pub fn take_in(&mut self, entry: Arc<Value>, merits: &Merits, execs: u64) {
        self.size.note_entry(&entry, execs);
        (self.last_find, self.entries) = (execs, self.entries + 1);
        self.cx.add_donor(entry.clone());
        let promise = if merits.has_only_new_counts { Promise::NewCount } else { Promise::NewEdge };
        let promise = if merits.focus.is_pioneer { Promise::Pioneer } else { promise };
        self.last_edge = if merits.has_only_new_counts { self.last_edge } else { self.effort.work };
        if !merits.has_only_new_counts {
            self.edge_finds.push(entry.clone());
            self.unfilled.push_entry(entry.clone(), promise, merits.comparisons());
            self.uncontinued.push_entry(entry.clone(), promise, merits.comparisons());
        }
        self.unsolved_thoroughly.push_entry(entry.clone(), promise, merits.comparisons());
        self.unsolved.push_entry(entry, promise, merits.comparisons());
    }

    /// An entry with new edges, most often one of the last. Those stand before whatever holds the search up.
    pub fn recent_find(&mut self) -> Option<Arc<Value>> {
        let count = self.edge_finds.len();
        self.edge_finds.get(count - self.cx.rng().skewed(count)).cloned()
    }

    /// The work since the last new edge.
    pub fn dry_work(&self) -> u64 {
        self.effort.work - self.last_edge
    }

    pub fn has_stalled(&mut self) -> bool {
        self.has_stalled |= self.dry_work() > STALL || self.effort.work > WARM_UP;
        self.has_stalled
    }

    /// Whether the corpus has enough parts to recombine. That of a target which parses text soon does.
    pub fn has_fragments(&self) -> bool {
        self.entries >= 16
    }

    /// The executions since the corpus last grew, for each of its entries.
    pub fn dry_runs_per_entry(&self, execs: u64) -> u64 {
        execs.saturating_sub(self.last_find) / self.entries.max(1)
    }

    /// Sets the size that the mutants of `parent` may have.
    pub fn limit_mutants_of(&mut self, parent: &Value, execs: u64) {
        let limit = self.size.for_mutants_of(parent, execs, self.cx.rng());
        self.cx.set_limit(limit);
    }
}
