//! The stock fuzzer's list of stages.

use libafl::corpus::Corpus;
use libafl::feedbacks::Feedback;
use libafl::fuzzer::{NopInputFilter, StdFuzzer};
use libafl::inputs::BytesInputConverter;
use libafl::observers::ObserversTuple;
use libafl::stages::{Stage, StagesTuple};
use libafl::state::{HasCorpus, HasCurrentTestcase, HasExecutions};
use libafl::{Error, HasMetadata};

use super::ledger::{Ledger, Method};
use super::{
    ClimbStage, ContinuationStage, FnStage, HavocStage, LengthStage, MaximaStage, OffsetStage, RepairStage,
    ScaleStage, SignalStage, SolveStage, TableStage, ThoroughSolveStage,
};
use crate::added_feedbacks::{AddedFeedbacks, Feedbacks};
use crate::executor::ChaosExecutor;
use crate::feedback::Merits;
use crate::host::{Manager, State};
use crate::input::ChaosInput;
use crate::knowledge::{Effort, Newcomers};
use crate::lab::Lab;
use crate::mechanisms::Mechanisms;
use crate::metadata::SearchMetadata;
use crate::scheduler::RareEdgeScheduler;
use crate::work;

/// What an entry earns that only runs known code a new number of times. Any other earns 1.
const NEW_COUNT_REWARD: f64 = 0.25;

/// The LibAFL fuzzer of `cargo chaos run`. It has no objective, since its executor reports each
/// failure to the supervisor the moment it happens.
pub type Fuzzer = StdFuzzer<RareEdgeScheduler, Feedbacks, BytesInputConverter, NopInputFilter, ()>;

struct Member {
    name: String,
    stage: Box<dyn Stage<ChaosExecutor, Manager, State, Fuzzer>>,
    share: f64,
    method: Method,
}

/// The stages that `cargo chaos run` fuzzes with: `havoc`, `solve`, `repair` and `climb`, and those that
/// go with them, such as `havoc.scale`.
///
/// One stage runs in each round. Time is shared out by what each has been finding for its work.
pub struct Stages {
    members: Vec<Member>,
    pub(crate) feedbacks: AddedFeedbacks,
    /// The first name that was asked for and is no stage's.
    unknown: Option<String>,
}

impl Stages {
    pub(crate) fn stock() -> Self {
        let mut stages = Self { members: Vec::new(), feedbacks: AddedFeedbacks::default(), unknown: None };
        stages.push("solve", Box::new(SolveStage::default()), 4.0, Method::Traces { optimism: 0.5 });
        stages.push("havoc", Box::new(HavocStage::default()), 6.0, Method::Mutates);
        stages.push("repair", Box::new(RepairStage::default()), 2.0, Method::Traces { optimism: 0.5 });
        stages.push("climb", Box::new(ClimbStage::default()), 2.0, Method::Traces { optimism: 0.4 });
        stages.push("climb.signals", Box::new(SignalStage::default()), 4.0, Method::Mutates);
        stages.push("havoc.continuation", Box::new(ContinuationStage::default()), 2.0, Method::Mutates);
        let costly = Method::Traces { optimism: 0.4 };
        stages.push("solve.thorough", Box::new(ThoroughSolveStage::default()), 1.0, costly);
        stages.push("solve.lengths", Box::new(LengthStage::default()), 1.0, costly);
        stages.push("solve.offsets", Box::new(OffsetStage::default()), 1.0, costly);
        stages.push("havoc.scale", Box::new(ScaleStage::default()), 1.5, costly);
        stages.push("climb.maxima", Box::new(MaximaStage::default()), 0.5, costly);
        stages.push("climb.tables", Box::new(TableStage::default()), 0.5, costly);
        stages
    }

    fn push(
        &mut self,
        name: &str,
        stage: Box<dyn Stage<ChaosExecutor, Manager, State, Fuzzer>>,
        share: f64,
        method: Method,
    ) {
        self.members.push(Member { name: name.into(), stage, share, method });
    }

    /// Adds a LibAFL stage. If a stage has this name already, the new one replaces it.
    pub fn add(
        &mut self,
        name: &str,
        stage: impl Stage<ChaosExecutor, Manager, State, Fuzzer> + 'static,
    ) -> &mut Self {
        match self.members.iter_mut().find(|member| member.name == name) {
            Some(member) => member.stage = Box::new(stage),
            None => self.push(name, Box::new(stage), 2.0, Method::Mutates),
        }
        self
    }

    /// Adds a stage that is one function, as [`add`](Self::add) does.
    pub fn add_fn(
        &mut self,
        name: &str,
        function: impl FnMut(&mut Lab<'_>) -> Result<(), Error> + 'static,
    ) -> &mut Self {
        self.add(name, FnStage::new(function))
    }

    /// Adds a LibAFL feedback, and the tuple list of observers that it looks at.
    ///
    /// It is asked about every execution. An input that it finds interesting enters the corpus as it is, unless
    /// the target failed or discarded it.
    pub fn add_feedback<OT, F>(&mut self, observers: OT, feedback: F) -> &mut Self
    where
        OT: ObserversTuple<ChaosInput, State> + 'static,
        F: Feedback<Manager, ChaosInput, OT, State> + 'static,
    {
        self.feedbacks.push(observers, feedback);
        self
    }

    /// Removes a stage, and those whose names go on from it with a dot. A name that no stage has makes the run
    /// end with an error.
    pub fn remove(&mut self, name: &str) -> &mut Self {
        if self.members.iter().all(|member| member.name != name) {
            self.unknown.get_or_insert(name.into());
        }
        self.members.retain(|member| !format!("{}.", member.name).starts_with(&format!("{name}.")));
        self
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let names: Vec<_> = self.members.iter().map(|member| member.name.as_str()).collect();
        match &self.unknown {
            Some(name) => {
                Err(format!("there is no stage `{name}` to remove; there are: {}", names.join(", ")))
            }
            None if names.is_empty() => Err("every stage was removed; keep or add at least one".into()),
            None => Ok(()),
        }
    }
}

#[doc(hidden)]
impl StagesTuple<ChaosExecutor, Manager, State, Fuzzer> for Stages {
    fn perform_all(
        &mut self,
        fuzzer: &mut Fuzzer,
        executor: &mut ChaosExecutor,
        state: &mut State,
        manager: &mut Manager,
    ) -> Result<(), Error> {
        let shares = self.members.iter().map(|member| (member.share, member.method));
        let Some(index) = state.metadata_or_insert_with(|| Ledger::new(shares)).next() else { return Ok(()) };
        let turn = Turn::begin(state);
        self.members[index].stage.perform(fuzzer, executor, state, manager)?;
        let ((work, reward), adapts) = (turn.end(state)?, Mechanisms::of(state).adaptation);
        state.metadata_mut::<Ledger>()?.book(index, work as f64, reward, adapts);
        Ok(())
    }
}

/// Reads what a turn cost and earned from the state, so that any stage can be judged.
struct Turn {
    executions: u64,
    effort: Effort,
    finds: Newcomers,
}

impl Turn {
    fn begin(state: &State) -> Self {
        Self {
            executions: *state.executions(),
            effort: effort(state),
            finds: Newcomers::after(state.corpus()),
        }
    }

    fn end(mut self, state: &State) -> Result<(u64, f64), Error> {
        let now = effort(state);
        let (mut work, mut reward) = (now.work - self.effort.work, now.progress - self.effort.progress);
        let outside_the_lab =
            state.executions().saturating_sub(self.executions + now.executions - self.effort.executions);
        if outside_the_lab > 0 {
            // The stage may have removed its entry.
            let cost = state.current_testcase().map_or(0, |entry| Merits::of(&entry).cost);
            work += outside_the_lab * work::copied(cost);
        }
        while let Some(id) = self.finds.next(state.corpus()) {
            let merits = Merits::of(&state.corpus().get(id)?.borrow());
            reward += if merits.has_only_new_counts { NEW_COUNT_REWARD } else { 1.0 };
        }
        Ok((work, reward))
    }
}

fn effort(state: &State) -> Effort {
    SearchMetadata::knowledge(state).map(|knowledge| knowledge.effort).unwrap_or_default()
}
