//! The stock fuzzer: LibAFL's state and evaluator with Chaos's executor, scheduler and stages.

use std::fmt;

use chaos_core::run::{HookPanic, catch_hooks};
use chaos_core::schema::{DEFAULT_MAX_SIZE, SIZE_CEILING};
use chaos_core::{Context, Schema, Target, Value, generate, scripts};
use chaos_execution::current;
use chaos_protocol::Span;
use chaos_search::{SizeLimit, Switches, Worker};
use libafl::HasMetadata;
use libafl::corpus::{Corpus, CorpusId, InMemoryCorpus, Testcase};
use libafl::executors::HasObservers;
use libafl::fuzzer::{Evaluator, Fuzzer as _, StdFuzzer};
use libafl::mutators::Tokens;
use libafl::schedulers::Scheduler;
use libafl::state::{HasCorpus, HasMaxSize, StdState};
use libafl_bolts::HasLen;
use libafl_bolts::rands::StdRand;

use crate::added_feedbacks::Feedbacks;
use crate::executor::ChaosExecutor;
use crate::feedback::EdgeMetadata;
use crate::focus::Focus;
use crate::host::{Host, Link, Manager, State, Stats};
use crate::input::ChaosInput;
use crate::metadata::{OthersToSolve, SearchMetadata, Settings};
use crate::observers::Ending;
use crate::scheduler::RareEdgeScheduler;
use crate::stages::{ExternalStage, Fuzzer, Stages};
use crate::supervision::Supervision;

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
    /// The size that generated inputs stay within. Without one they grow for as long as that finds something.
    pub max_size: Option<usize>,
    /// Whether they start small, as under libFuzzer's flag of this name.
    pub len_control: bool,
    /// The words of the user's dictionaries.
    pub dictionary: Vec<Vec<u8>>,
    /// The machine code to favour.
    pub focus: Vec<Span>,
    /// The shell command of an outside solver.
    pub solver: Option<String>,
    /// Its place among the workers of a campaign.
    pub worker: Worker,
    /// Whether [`Host::before_run`] is called.
    pub announce_runs: bool,
    /// The user's changes to the stock stages.
    pub stages: Option<fn(&mut Stages)>,
    /// What an earlier search in this binary gave to [`Host::checkpoint`].
    pub checkpoint: Option<Vec<u8>>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            seed: 0,
            runs: None,
            finishes_import: false,
            max_size: None,
            len_control: true,
            dictionary: Vec::new(),
            focus: Vec::new(),
            solver: None,
            worker: Worker::default(),
            announce_runs: false,
            stages: None,
            checkpoint: None,
        }
    }
}

impl SearchOptions {
    fn size_limit(&self) -> SizeLimit {
        let [max, ceiling] = [DEFAULT_MAX_SIZE, SIZE_CEILING].map(|default| self.max_size.unwrap_or(default));
        SizeLimit { max, ceiling, is_gradual: self.len_control }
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
    stages: Stages,
}

impl Search {
    /// Fuzzes until the host or the options say to stop. The caller has run the target's `init`.
    pub fn run(
        target: &'static Target,
        options: &SearchOptions,
        host: Box<dyn Host>,
    ) -> Result<Stats, SearchError> {
        chaos_runtime::fix_hash_seeds();
        let search = || {
            let schema = target.schema().map_err(|error| SearchError::Other(error.0))?;
            Self::new(target, schema, options, host)?.fuzz(schema, options)
        };
        chaos_runtime::skip_idle_hooks(|| catch_hooks(search)).map_err(SearchError::HookPanicked)?
    }

    fn new(
        target: &'static Target,
        schema: &'static Schema,
        options: &SearchOptions,
        host: Box<dyn Host>,
    ) -> Result<Self, SearchError> {
        let mut stages = Stages::stock();
        if let Some(command) = &options.solver {
            stages.add("solver", ExternalStage::new(command, target)?);
        }
        options.stages.iter().for_each(|customize| customize(&mut stages));
        stages.check().map_err(SearchError::Other)?;

        let (mut feedback, rand) = (Feedbacks::new(&stages.feedbacks), StdRand::with_seed(options.seed));
        let mut state =
            StdState::new(rand, InMemoryCorpus::new(), InMemoryCorpus::new(), &mut feedback, &mut ())?;
        let mut switches =
            Switches::from_environment().map_err(SearchError::Other)?.with_only(|it| stages.has(it));
        // A count of runs promises one corpus, and a fork that looks ahead has to go the worker's way.
        switches.overtime &= options.runs.is_none() && !options.announce_runs;
        state.add_metadata(Settings { size: options.size_limit(), switches, worker: options.worker });
        state.add_metadata(Tokens::from(options.dictionary.clone()));
        state.add_metadata(SearchMetadata::from_checkpoint(options.checkpoint.clone().unwrap_or_default()));
        state.set_max_size(schema.size_limit(options.size_limit().max));
        EdgeMetadata::made_for(&mut state).seen().focus = Focus::on(&options.focus);

        let link = Link::to(host);
        let mut supervision = Supervision::new(link.clone(), &mut state, &stages.feedbacks);
        supervision.announces_runs = options.announce_runs;
        let executor = ChaosExecutor::erased(target.harness(), schema, Some(supervision));
        let fuzzer = StdFuzzer::new(RareEdgeScheduler, feedback, ());
        Ok(Self { fuzzer, executor, state, manager: Manager(link), stages })
    }

    fn fuzz(mut self, schema: &'static Schema, options: &SearchOptions) -> Result<Stats, SearchError> {
        /// Turns in a row that run nothing before the input is taken to have no other values.
        const MAX_IDLE_TURNS: u32 = 10_000;
        let size_limit = options.size_limit().first(schema);
        let total_edges = HasLen::len(&self.executor.observers().0);
        if total_edges == 0 {
            return Err(SearchError::NoCoverage);
        }
        self.supervision().stats = Stats { total_edges, size_limit, ..Stats::default() };
        let max_execs = options.runs.unwrap_or(u64::MAX);
        self.supervision().max_execs = if options.finishes_import { u64::MAX } else { max_execs };
        self.import(options.worker, options.worker.has_restarted)?;
        self.supervision().max_execs = max_execs;
        self.supervision().report();
        self.start(schema, options.seed, size_limit)?;
        // A crash may come before the next report, and its summary should have these edges.
        self.supervision().report();
        let mut idle_turns = 0;
        while !self.supervision().is_stopped() {
            let before = self.supervision().stats.execs;
            match self.fuzzer.fuzz_one(
                &mut self.stages,
                &mut self.executor,
                &mut self.state,
                &mut self.manager,
            ) {
                Err(libafl::Error::ShuttingDown) => break,
                turn => turn?,
            };
            self.publish_what_is_learned();
            self.import(options.worker, false)?;
            let execs = self.supervision().stats.execs;
            idle_turns = if execs == before { idle_turns + 1 } else { 0 };
            if idle_turns > 0 {
                self.supervision().report();
            }
            if idle_turns > MAX_IDLE_TURNS && execs == 0 {
                return Err(no_valid_input());
            }
        }
        self.supervision().report();
        Ok(self.supervision().stats)
    }

    fn supervision(&mut self) -> &mut Supervision {
        self.executor.supervision()
    }

    fn publish_what_is_learned(&mut self) {
        if let Some(search) = SearchMetadata::search(&self.state) {
            self.executor.supervision().stats.size_limit = search.size_limit();
        }
        if let Some(checkpoint) = SearchMetadata::of(&mut self.state).fresh_checkpoint() {
            self.manager.0.host.borrow_mut().checkpoint(checkpoint);
        }
    }

    /// Runs an input that no stage has made, and so needs no trace.
    fn evaluate(&mut self, input: &ChaosInput) -> Result<Option<CorpusId>, libafl::Error> {
        self.executor.observers_mut().1.0.demand = Some(false);
        let evaluated =
            self.fuzzer.evaluate_input(&mut self.state, &mut self.executor, &mut self.manager, input);
        self.executor.observers_mut().1.0.demand = None;
        evaluated.map(|(_, id)| id)
    }

    /// A worker that `is_resuming` cannot tell its own earlier finds from those of others.
    fn import(&mut self, worker: Worker, is_resuming: bool) -> Result<(), libafl::Error> {
        let link = self.manager.0.clone();
        link.is_importing.set(true);
        while let Some(value) =
            (!self.supervision().is_stopped()).then(|| link.host.borrow_mut().next_input()).flatten()
        {
            // Whoever has found an input solves it, and the workers share out the rest.
            let is_ours = is_resuming
                || worker.others == 0
                || (!link.host.borrow().was_found_by_a_peer() && worker.is_in_charge_of(&value));
            for value in forms_of(value) {
                if let Some(id) = self.evaluate(&value.into())?.filter(|_| !is_ours) {
                    self.state.corpus().get(id)?.borrow_mut().add_metadata(OthersToSolve);
                }
            }
        }
        link.is_importing.set(false);
        Ok(())
    }

    /// Runs the simplest value, and makes sure that there is something to mutate even if it fails.
    fn start(&mut self, schema: &'static Schema, seed: u64, size_limit: usize) -> Result<(), SearchError> {
        let mut cx = Context::new(seed);
        cx.set_limit(size_limit);
        let Some(simplest) = generate::simplest(schema, &mut cx).map(ChaosInput::from) else {
            // A type that rejects all that is generated can still be fuzzed from seeds.
            return if self.state.corpus().is_empty() { Err(no_valid_input()) } else { Ok(()) };
        };
        self.evaluate(&simplest)?;
        if self.state.corpus().is_empty() {
            if matches!(self.executor.observers().0.ending, Ending::Passed | Ending::Discarded) {
                return Err(SearchError::NoCoverage);
            }
            let id = self.state.corpus_mut().add(Testcase::new(simplest))?;
            RareEdgeScheduler.on_add(&mut self.state, id)?;
        }
        for value in generate::with_each_large_part(schema, &mut cx) {
            self.evaluate(&value.into())?;
        }
        Ok(())
    }
}

/// An input from outside, and before it what its generators draw from it. Only the first is then kept, if both do alike.
fn forms_of(value: Value) -> impl Iterator<Item = Value> {
    let has_script = value.schema().has_scripts && value.nodes().any(scripts::is_as_written);
    // A generator that crashes or hangs does so on this input.
    let recast = has_script.then(|| current::running(&value, || scripts::recast(&value))).flatten();
    let is_same_file = |recast: &Value| {
        value.root().shape().is_scripted() && scripts::bytes(recast.root()) == scripts::bytes(value.root())
    };
    let original = (!recast.as_ref().is_some_and(is_same_file)).then_some(value);
    recast.into_iter().chain(original)
}

fn no_valid_input() -> SearchError {
    SearchError::Other(
        "no valid input could be made; loosen the type's constraints or give it a `default`".into(),
    )
}
