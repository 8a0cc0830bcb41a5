//! The stock fuzzer's list of stages, and how they share the time.

use libafl::Error;
use libafl::stages::{Stage, StagesTuple};

use super::{ClimbStage, FnStage, HavocStage, RepairStage, SolveStage};
use crate::{ChaosExecutor, Fuzzer, Lab, Manager, State};

/// What a turn counts as at least, so that a stage with nothing to do does not spin.
const LEAST_WORK: f64 = 2000.0;

/// How far results may move a stage's share from its starting one, either way.
const MAX_SHIFT: f64 = 5.0;

/// The work after the last find that halves the share of the stages that trace, early in a run. Later it is
/// as much work as went before that find.
const PATIENCE: f64 = 2e7;

/// The least that such a dry spell leaves them of their share.
const DRY_SHARE: f64 = 0.2;

/// The results of about the latest quarter of the run decide.
const FORGETTING: f64 = 4.0;

/// How a stage comes by its inputs.
#[derive(Clone, Copy)]
enum Method {
    /// The best bet while no stage finds anything.
    Mutates,
    /// `optimism` is how it fares beside plain mutation then.
    Traces { optimism: f64 },
}

struct Member {
    name: String,
    stage: Box<dyn Stage<ChaosExecutor, Manager, State, Fuzzer>>,
    share: f64,
    method: Method,
    /// Its work so far, each part divided by the share that it had at the time.
    clock: f64,
    recent_work: f64,
    recent_reward: f64,
}

/// The stages that `cargo chaos run` fuzzes with: `havoc`, `solve`, `repair` and `climb`.
///
/// One stage runs in each round. Time is shared out by what each has been finding for its work.
pub struct Stages {
    members: Vec<Member>,
    total_work: f64,
    /// The total work when a stage last earned a reward.
    last_reward_at: f64,
    /// The first name that was asked for and is no stage's.
    unknown: Option<String>,
}

impl Stages {
    pub(crate) fn stock() -> Self {
        let mut stages = Self { members: Vec::new(), total_work: 0.0, last_reward_at: 0.0, unknown: None };
        stages.enlist("solve", Box::new(SolveStage::default()), 4.0, Method::Traces { optimism: 0.5 });
        stages.enlist("havoc", Box::new(HavocStage::default()), 6.0, Method::Mutates);
        stages.enlist("repair", Box::new(RepairStage::default()), 2.0, Method::Traces { optimism: 0.5 });
        stages.enlist("climb", Box::new(ClimbStage::default()), 2.0, Method::Traces { optimism: 0.4 });
        stages
    }

    fn enlist(
        &mut self,
        name: &str,
        stage: Box<dyn Stage<ChaosExecutor, Manager, State, Fuzzer>>,
        share: f64,
        method: Method,
    ) {
        self.members.push(Member {
            name: name.into(),
            stage,
            share,
            method,
            clock: 0.0,
            recent_work: 0.0,
            recent_reward: 0.0,
        });
    }

    /// Adds a LibAFL stage. If a stage has this name already, the new one replaces it.
    pub fn add(
        &mut self,
        name: &str,
        stage: impl Stage<ChaosExecutor, Manager, State, Fuzzer> + 'static,
    ) -> &mut Self {
        match self.members.iter_mut().find(|member| member.name == name) {
            Some(member) => member.stage = Box::new(stage),
            None => self.enlist(name, Box::new(stage), 2.0, Method::Mutates),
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

    /// Removes a stage. A name that no stage has makes the run end with an error.
    pub fn remove(&mut self, name: &str) -> &mut Self {
        match self.members.iter().position(|member| member.name == name) {
            Some(index) => drop(self.members.remove(index)),
            None => self.unknown = self.unknown.take().or(Some(name.into())),
        }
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

    fn charge(&mut self, index: usize, work: f64, reward: f64, adapts: bool) {
        self.total_work += work;
        let kept = (-FORGETTING * work / self.total_work).exp();
        for member in &mut self.members {
            member.recent_work *= kept;
            member.recent_reward *= kept;
        }
        self.members[index].recent_work += work;
        self.members[index].recent_reward += reward;
        let sum = |part: fn(&Member) -> f64| self.members.iter().map(part).sum::<f64>();
        let mean_rate = sum(|member| member.recent_reward) / sum(|member| member.recent_work);
        if reward > 0.0 {
            self.last_reward_at = self.total_work;
        }
        // Tracing what has been traced before seldom pays, while each plain mutant is a new chance.
        let dry_spell = (self.total_work - self.last_reward_at) / self.last_reward_at.max(PATIENCE);
        let member = &mut self.members[index];
        let (optimism, hope) = match member.method {
            Method::Mutates => (1.0, 1.0),
            Method::Traces { optimism } => (optimism, (1.0 + dry_spell).recip().max(DRY_SHARE)),
        };
        let merit = (member.recent_reward + optimism) / (member.recent_work * mean_rate + 1.0);
        let shift = merit.clamp(1.0 / MAX_SHIFT, MAX_SHIFT) * hope;
        member.clock += work / member.share / if adapts { shift } else { 1.0 };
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
        let behind =
            (0..self.members.len()).min_by(|&a, &b| self.members[a].clock.total_cmp(&self.members[b].clock));
        let Some(index) = behind else { return Ok(()) };
        let before = executor.work;
        self.members[index].stage.perform(fuzzer, executor, state, manager)?;
        let work = (executor.work - before) as f64;
        self.charge(
            index,
            work.max(LEAST_WORK),
            std::mem::take(&mut executor.reward),
            executor.mechanisms.adaptation,
        );
        // A stage that had nothing to do waits for the busiest to have had a turn, and saves up no time.
        if work < LEAST_WORK {
            let next = self.members.iter().map(|member| member.clock).fold(f64::MIN, f64::max);
            let member = &mut self.members[index];
            member.clock = member.clock.max(next.min(member.clock + 8.0 * LEAST_WORK));
        }
        Ok(())
    }
}
