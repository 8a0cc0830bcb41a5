//! The stock fuzzer's list of stages.

use chaos_search::Mechanism;
use libafl::Error;
use libafl::feedbacks::Feedback;
use libafl::fuzzer::{NopInputFilter, StdFuzzer};
use libafl::inputs::BytesInputConverter;
use libafl::observers::ObserversTuple;
use libafl::stages::{Restartable, Stage, StagesTuple};

use super::single::FnStage;
use crate::added_feedbacks::{AddedFeedbacks, Feedbacks};
use crate::executor::ChaosExecutor;
use crate::host::{Manager, State};
use crate::input::ChaosInput;
use crate::lab::Lab;
use crate::metadata::{SearchMetadata, with_search};
use crate::runner::Parts;
use crate::scheduler::RareEdgeScheduler;

/// The LibAFL fuzzer of `cargo chaos run`. It has no objective, since its executor reports each
/// failure to the supervisor the moment it happens.
pub type Fuzzer = StdFuzzer<RareEdgeScheduler, Feedbacks, BytesInputConverter, NopInputFilter, ()>;

enum Kind {
    Stock(Mechanism),
    /// A list of one, so that LibAFL itself keeps its contract with the stage.
    Added(Box<dyn StagesTuple<ChaosExecutor, Manager, State, Fuzzer>>),
}

struct Member {
    name: String,
    kind: Kind,
}

impl Member {
    fn mechanism(&self) -> Option<Mechanism> {
        if let Kind::Stock(mechanism) = self.kind { Some(mechanism) } else { None }
    }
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
        let members = Mechanism::ALL.map(|it| Member { name: it.name().into(), kind: Kind::Stock(it) });
        Self { members: members.into(), feedbacks: AddedFeedbacks::default(), unknown: None }
    }

    /// Adds a LibAFL stage. If a stage has this name already, the new one replaces it.
    pub fn add(
        &mut self,
        name: &str,
        stage: impl Stage<ChaosExecutor, Manager, State, Fuzzer> + Restartable<State> + 'static,
    ) -> &mut Self {
        let kind = Kind::Added(Box::new((stage, ())));
        match self.members.iter_mut().find(|member| member.name == name) {
            Some(member) => member.kind = kind,
            None => self.members.push(Member { name: name.into(), kind }),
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

    pub(crate) fn has(&self, mechanism: Mechanism) -> bool {
        self.members.iter().any(|member| member.mechanism() == Some(mechanism))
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
        let added = with_search(state, |live, state| {
            match live.search.next(self.members.iter().map(Member::mechanism)) {
                Some(turn) if self.members[turn.stage].mechanism().is_some() => {
                    Parts { fuzzer, executor, state, manager }.take_turn(turn, live).map(|()| None)
                }
                turn => Ok(turn),
            }
        })?;
        let Some(turn) = added else { return Ok(()) };
        if let Kind::Added(stage) = &mut self.members[turn.stage].kind {
            stage.perform_all(fuzzer, executor, state, manager)?;
        }
        SearchMetadata::book(turn, state)
    }
}
