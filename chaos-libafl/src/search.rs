//! The stock fuzzer: LibAFL's state and evaluator with Chaos's executor, scheduler and stages.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use chaos_core::run::{HookPanic, catch_hooks};
use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::{Context, Target, generate};
use libafl::corpus::{Corpus, InMemoryCorpus, Testcase};
use libafl::fuzzer::{Evaluator, Fuzzer as _, HasScheduler, NopInputFilter, StdFuzzer};
use libafl::inputs::BytesInputConverter;
use libafl::schedulers::Scheduler;
use libafl::state::{HasCorpus, HasMaxSize, StdState};
use libafl_bolts::rands::StdRand;

use crate::host::Link;
use crate::mechanisms::Mechanisms;
use crate::stages::ExternalStage;
use crate::{ChaosExecutor, ChaosInput, EdgeFeedback, Host, Manager, RareEdgeScheduler, Stages, Stats};

/// The LibAFL state of the stock fuzzer.
pub type State = StdState<InMemoryCorpus<ChaosInput>, ChaosInput, StdRand, InMemoryCorpus<ChaosInput>>;

/// The LibAFL fuzzer of `cargo chaos run`. It has no objective, since the executor reports each
/// failure the moment it happens.
pub type Fuzzer = StdFuzzer<RareEdgeScheduler, EdgeFeedback, BytesInputConverter, NopInputFilter, ()>;

/// A target that is linked into this binary, with the user's changes to its stages.
#[derive(Clone, Copy, Debug)]
pub struct Registered {
    /// The function and its input.
    pub target: &'static Target,
    /// What `stages = PATH` names.
    pub stages: Option<fn(&mut Stages)>,
}

impl Registered {
    /// The function's full path, which is unique in the binary.
    pub fn path(&self) -> String {
        format!("{}::{}", self.target.module, self.target.name)
    }
}

/// The settings of one search.
#[derive(Clone, Debug)]
pub struct SearchOptions {
    /// With the same `runs` and inputs from the host, the same seed gives the same corpus.
    pub seed: u64,
    /// The most executions.
    pub runs: Option<u64>,
    /// Whether the inputs that the host has at the start all run, even if they are more than `runs`.
    pub finishes_import: bool,
    /// The size that generated inputs stay within.
    pub max_size: usize,
    /// The words of the user's dictionaries.
    pub dictionary: Vec<Vec<u8>>,
    /// The shell command of an outside solver.
    pub solver: Option<String>,
    /// Whether finds are cut down before they are kept. A crash meanwhile loses the find, so a
    /// worker that keeps crashing does better without.
    pub trim: bool,
    /// Whether [`Host::before_run`] is called.
    pub announce_runs: bool,
    /// The user's changes to the stock stages.
    pub stages: Option<fn(&mut Stages)>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            seed: 0,
            runs: None,
            finishes_import: false,
            max_size: DEFAULT_MAX_SIZE,
            dictionary: Vec::new(),
            solver: None,
            trim: true,
            announce_runs: false,
            stages: None,
        }
    }
}

/// Why a search could not go on.
#[derive(Clone, Debug)]
pub enum SearchError {
    /// The target ran and hit no instrumented code.
    NoCoverage,
    /// The user's code panicked outside the target.
    HookPanicked(HookPanic),
    /// Anything else, with its remedy.
    Other(String),
}

impl fmt::Display for SearchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCoverage => f.write_str(
                "the target hit no instrumented code, so the search would be blind; build it with `cargo chaos`, \
                 and check that no rustc wrapper or flag removes the instrumentation",
            ),
            Self::HookPanicked(panic) => panic.fmt(f),
            Self::Other(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for SearchError {}

impl From<libafl::Error> for SearchError {
    fn from(error: libafl::Error) -> Self {
        Self::Other(error.to_string())
    }
}

/// One fuzzer on the calling thread.
pub struct Search {
    fuzzer: Fuzzer,
    executor: ChaosExecutor,
    state: State,
    manager: Manager,
}

impl Search {
    /// Fuzzes until the host or the options say to stop. The caller has run the target's `init`.
    pub fn run(
        target: &'static Target,
        options: &SearchOptions,
        host: Box<dyn Host>,
    ) -> Result<Stats, SearchError> {
        chaos_runtime::fix_hash_seeds();
        catch_hooks(|| Self::new(target, options, host)?.fuzz(target, options))
            .map_err(SearchError::HookPanicked)?
    }

    fn new(target: &Target, options: &SearchOptions, host: Box<dyn Host>) -> Result<Self, SearchError> {
        let schema = target.schema().map_err(|error| SearchError::Other(error.0))?;
        let (is_importing, was_discarded, entries) = (Cell::new(false), Cell::new(false), Cell::new(0));
        let link = Rc::new(Link { host: RefCell::new(host), is_importing, was_discarded, entries });
        let mut executor = ChaosExecutor::erased(target.harness(), schema, options.max_size);
        executor.mechanisms = Mechanisms::from_environment().map_err(SearchError::Other)?;
        executor.mechanisms.trim &= options.trim;
        executor.link = Some(link.clone());
        executor.announces_runs = options.announce_runs;
        executor.max_execs = options.runs.unwrap_or(u64::MAX);
        options.dictionary.iter().for_each(|word| executor.add_word(word));
        let (mut feedback, rand) = (EdgeFeedback::new(), StdRand::with_seed(options.seed));
        let mut state =
            StdState::new(rand, InMemoryCorpus::new(), InMemoryCorpus::new(), &mut feedback, &mut ())?;
        state.set_max_size(executor.knowledge.max_size);
        let fuzzer = StdFuzzer::new(RareEdgeScheduler::new(&executor), feedback, ());
        Ok(Self { fuzzer, executor, state, manager: Manager(link) })
    }

    fn fuzz(mut self, target: &'static Target, options: &SearchOptions) -> Result<Stats, SearchError> {
        /// Turns in a row that run nothing before the input is taken to have no other values.
        const MAX_IDLE_TURNS: u32 = 10_000;
        let mut stages = Stages::stock();
        if let Some(command) = &options.solver {
            stages.add("solver", ExternalStage::new(command, target)?);
        }
        options.stages.iter().for_each(|customize| customize(&mut stages));
        stages.check().map_err(SearchError::Other)?;
        if self.executor.edges().coverage.capacity() == 0 {
            return Err(SearchError::NoCoverage);
        }
        if options.finishes_import {
            self.executor.max_execs = u64::MAX;
        }
        self.import()?;
        self.executor.max_execs = options.runs.unwrap_or(u64::MAX);
        self.executor.report();
        self.start(options.seed)?;
        // A crash may come before the next report, and its summary should have these edges.
        self.executor.report();
        let mut idle_turns = 0;
        while !self.executor.is_stopped() {
            let before = self.executor.execs;
            self.fuzzer.fuzz_one(&mut stages, &mut self.executor, &mut self.state, &mut self.manager)?;
            self.import()?;
            idle_turns = if self.executor.execs == before { idle_turns + 1 } else { 0 };
            if idle_turns > 0 {
                self.executor.report();
            }
            if idle_turns > MAX_IDLE_TURNS && self.executor.execs == 0 {
                return Err(no_valid_input());
            }
        }
        self.executor.report();
        Ok(self.executor.stats())
    }

    fn import(&mut self) -> Result<(), libafl::Error> {
        let link = self.manager.0.clone();
        link.is_importing.set(true);
        while let Some(value) =
            (!self.executor.is_stopped()).then(|| link.host.borrow_mut().next_input()).flatten()
        {
            self.fuzzer.evaluate_input(
                &mut self.state,
                &mut self.executor,
                &mut self.manager,
                &value.into(),
            )?;
        }
        link.is_importing.set(false);
        Ok(())
    }

    /// Runs the simplest value, and makes sure that there is something to mutate even if it fails.
    fn start(&mut self, seed: u64) -> Result<(), SearchError> {
        let mut cx = Context::new(seed);
        cx.set_limit(self.executor.knowledge.size_limit);
        let Some(simplest) = generate::simplest(self.executor.schema, &mut cx).map(ChaosInput::from) else {
            // A type that rejects all that is generated can still be fuzzed from seeds.
            return if self.state.corpus().is_empty() { Err(no_valid_input()) } else { Ok(()) };
        };
        self.fuzzer.evaluate_input(&mut self.state, &mut self.executor, &mut self.manager, &simplest)?;
        if self.state.corpus().is_empty() {
            if self.executor.edges().counts {
                return Err(SearchError::NoCoverage);
            }
            let id = self.state.corpus_mut().add(Testcase::new(simplest))?;
            HasScheduler::<ChaosInput, State>::scheduler_mut(&mut self.fuzzer).on_add(&mut self.state, id)?;
        }
        Ok(())
    }
}

fn no_valid_input() -> SearchError {
    SearchError::Other(
        "no valid input could be made; loosen the type's constraints or give it a `default`".into(),
    )
}
