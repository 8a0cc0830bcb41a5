//! The search as a whole: taking in new entries, and giving turns.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use chaos_core::{Context, Rng, Schema, Value};
use serde::{Deserialize, Serialize};

use crate::agenda::{Agenda, FEW_PARTS, Ledger, Mechanism, Method, Outlook, Promise};
use crate::archive::{Record, Shelf};
use crate::lab::{Effort, Lab, Shared, SizeBudget, SizeLimit, work};
use crate::mechanisms::{Mechanisms, queue_distilling, queue_mapping};
use crate::novelty::{Gain, Novelty};
use crate::runner::Runner;
use crate::switches::Switches;
use crate::window::{LARGE, Lane, SMALL, Subject, digest};

/// What an entry earns that has no new edge. One that has earns 1.
const MINOR_REWARD: f64 = 0.25;

/// Each new edge earns 1 too, but one lucky turn must not outweigh all the others.
const MOST_REWARDED_EDGES: usize = 60;

/// A turn with so few executions has found nothing to do. Its mechanism then rests while others do so much work, or
/// so many times that of the turn.
const IDLE_RUNS: u64 = 1;
const IDLE_REST: u64 = 1 << 17;
const IDLE_FACTOR: u64 = 64;

/// A corpus of this many entries has enough parts to recombine. That of a target which parses text soon does.
const ENOUGH_FRAGMENTS: u64 = 16;

/// An input that has entered the corpus.
pub struct Entry {
    /// What the fuzzer knows it by.
    pub id: usize,
    pub value: Arc<Value>,
    pub gain: Gain,
    /// About how many comparisons it makes.
    pub compared: u64,
    /// Whether it is among the first to run the code in focus.
    pub is_urgent: bool,
    /// Whether the tasks that it brings are this worker's to do.
    pub is_ours: bool,
    /// The signals whose best value it has.
    pub signals: Vec<u64>,
}

/// One of the workers of a campaign.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Worker {
    pub index: usize,
    pub others: usize,
    pub has_restarted: bool,
}

impl Worker {
    /// Whether the tasks of an input that every worker gets fall to this one.
    pub fn is_in_charge_of(self, input: &Value) -> bool {
        digest(input) % (self.others as u64 + 1) == self.index as u64
    }

    /// Every other worker piles up changes, which reaches what single ones do not. Of the rest, half trace more.
    fn is_bold(self) -> bool {
        self.index % 2 == 1
    }

    fn liking(self, method: Method) -> f64 {
        if self.index % 4 == 2 && matches!(method, Method::Traces { .. }) { 2.0 } else { 1.0 }
    }
}

/// Whose turn it is, and what had been spent when it began.
#[derive(Clone, Copy)]
pub struct Turn {
    /// A position among the stages that [`Search::next`] was given.
    pub stage: usize,
    mechanism: Option<Mechanism>,
    lane: Lane,
    account: usize,
    work: u64,
    reward: f64,
    executions: u64,
}

/// An entry as it is, and as it is best worked on.
struct Known {
    whole: Arc<Value>,
    subject: Subject,
    is_urgent: bool,
}

pub struct Search {
    shared: Shared,
    mechanisms: Mechanisms,
    ledger: Ledger,
    /// For each mechanism and lane, the total work until which it takes only tasks.
    rests: [[u64; Lane::ALL.len()]; Mechanism::ALL.len()],
    entries: HashMap<usize, Known>,
    /// The lane of the latest entry in focus that was scheduled.
    focused: Option<Lane>,
    /// The entry that the fuzzer has scheduled.
    scheduled: Arc<Value>,
    /// Whether the latest turn was spent on a task.
    had_task: bool,
    /// That of the input which the latest turn has worked on, until the turn is booked.
    parents_overtime: u64,
    worker: Worker,
}

/// What a restarted worker keeps. It names places in the code, so it holds for one binary only and is never stored.
type Checkpoint =
    (Mechanisms, Ledger, Agenda, SizeBudget, bool, Vec<Vec<u8>>, Vec<u64>, Vec<(Shelf, Record, Vec<u8>)>);

impl Search {
    pub fn new(
        schema: &'static Schema,
        switches: Switches,
        novelty: Rc<RefCell<Novelty>>,
        worker: Worker,
    ) -> Self {
        let (mechanisms, ledger, rests, entries) = Default::default();
        let (shared, scheduled) = (Shared::new(switches, novelty), Arc::new(Value::empty(schema)));
        Self {
            shared,
            mechanisms,
            ledger,
            rests,
            entries,
            focused: None,
            scheduled,
            had_task: false,
            parents_overtime: 0,
            worker,
        }
    }

    pub fn checkpoint(&self) -> Vec<u8> {
        let Shared { agenda, size, effort, cx, archive, .. } = &self.shared;
        let (words, integers): (Vec<_>, Vec<_>) =
            (cx.hints.newest_words().collect(), cx.hints.newest_integers().collect());
        let all = (
            &self.mechanisms,
            &self.ledger,
            agenda,
            size,
            effort.has_stalled,
            words,
            integers,
            archive.saved(),
        );
        postcard::to_allocvec(&all).unwrap_or_default()
    }

    /// Bytes that are no checkpoint change nothing.
    pub fn restore(&mut self, checkpoint: &[u8]) {
        let Ok(saved) = postcard::from_bytes::<Checkpoint>(checkpoint) else { return };
        let (shared, (words, integers, holders)) = (&mut self.shared, (&saved.5, &saved.6, saved.7));
        words.iter().rev().for_each(|word| shared.cx.hints.add_word(word));
        integers.iter().rev().for_each(|&integer| shared.cx.hints.add_integer(integer));
        shared.archive.restore(holders, self.scheduled.schema());
        (self.mechanisms, self.ledger, shared.agenda, shared.size) = (saved.0, saved.1, saved.2, saved.3);
        shared.effort.has_stalled = saved.4;
    }

    pub fn context(&mut self) -> &mut Context {
        &mut self.shared.cx
    }

    pub fn set_size_limit(&mut self, limit: SizeLimit) {
        self.shared.size.set_max(self.scheduled.schema(), limit);
    }

    /// The size that mutants may have by now.
    pub fn size_limit(&self) -> usize {
        self.shared.size.limit
    }

    /// The estimated time so far.
    pub fn work(&self) -> u64 {
        self.shared.effort.work
    }

    pub fn executions(&self) -> u64 {
        self.shared.effort.executions
    }

    /// Counts executions that were not made through a [`Lab`], of mutants of an entry with this cost.
    pub fn count(&mut self, executions: u64, cost: u64) {
        self.shared.effort.executions += executions;
        self.shared.effort.work += executions * work::copied(cost);
    }

    /// How often the rarest of `features` has come up, and how many rounds the long loops of that entry take.
    pub fn rarity(&self, id: usize, features: &[u32]) -> (Option<u32>, u64) {
        let (rarity, subject) = (&self.mechanisms.havoc.rarity, self.entries.get(&id).map(|it| &it.subject));
        let (owed, long_loops) = subject.map_or((0, 0), |it| (it.turns_owed(), rarity.long_loops(&it.value)));
        (rarity.least(features).map(|least| least.saturating_add(owed)), long_loops)
    }

    pub fn take_in(&mut self, entry: Entry) {
        let (Entry { value, gain, compared, is_ours, .. }, shared) = (&entry, &mut self.shared);
        let promise = match gain {
            _ if entry.is_urgent => Promise::Urgent,
            Gain::Count => Promise::NewCount,
            Gain::Size | Gain::Edge => Promise::NewEdge,
        };
        let origin = (value.size() > SMALL).then(|| shared.origins.remove(&digest(&**value))).flatten();
        shared.effort.has_large_seed |=
            value.size() > SMALL && origin.is_none() && (*is_ours || shared.effort.executions == 0);
        let excerpt =
            origin.as_ref().and_then(|origin| origin.excerpt.clone()).filter(|_| value.size() > LARGE);
        let subject = excerpt.unwrap_or_else(|| Subject::whole(value.clone()));
        // What makes the mutants of an input slow is mostly in its finds too.
        let subject = Subject { overtime: Rc::new((self.parents_overtime / 2).into()), ..subject };
        // In the wide lane, the map decides what is worth solving, once it is known that no small input will do.
        let waits = subject.lane == Lane::Wide && shared.switches.windows && !entry.is_urgent;
        let weight = if *gain == Gain::Count || waits { MINOR_REWARD } else { 1.0 };
        shared.admit(
            subject.clone(),
            if waits { Promise::NewCount } else { promise },
            *compared,
            weight,
            *is_ours && !waits,
        );
        let is_settled = subject.lane == Lane::Part && subject.value.size() <= SMALL;
        if value.size() > SMALL && *gain != Gain::Count && *is_ours && !is_settled {
            let queue = if shared.switches.distillation { queue_distilling } else { queue_mapping };
            // Its mutants are mostly damaged, and must not be mapped in place of a seed.
            let promise = if origin.is_none() { Promise::Urgent } else { promise };
            queue(Subject { lane: Lane::Wide, ..Subject::whole(value.clone()) }, origin, promise, shared);
        }
        entry.signals.iter().for_each(|&key| shared.archive.hold_signal(key, subject.clone()));
        let effort = &mut shared.effort;
        let known_edges = std::mem::replace(&mut effort.edges, shared.novelty.borrow().all().edges());
        effort.reward += effort.edges.saturating_sub(known_edges).min(MOST_REWARDED_EDGES) as f64
            + if *gain == Gain::Edge { 1.0 } else { MINOR_REWARD };
        (effort.last_find, effort.entries) = (effort.executions, effort.entries + 1);
        effort.last_edge = if *gain == Gain::Edge { effort.work } else { effort.last_edge };
        shared.size.note_entry(&subject.value, effort.executions);
        shared.cx.uses_fragments = shared.switches.fragments && effort.entries >= ENOUGH_FRAGMENTS;
        self.entries.insert(entry.id, Known { whole: entry.value, subject, is_urgent: entry.is_urgent });
    }

    /// Tells which entry the fuzzer has chosen, and seeds the turns that follow.
    pub fn schedule(&mut self, id: usize, value: Arc<Value>, seed: u64) {
        // A stage may have put another input in its place.
        let known = self.entries.get(&id).filter(|known| Arc::ptr_eq(&known.whole, &value));
        let subject = known.map_or_else(|| Subject::whole(value.clone()), |known| known.subject.clone());
        self.focused = known.is_some_and(|known| known.is_urgent).then_some(subject.lane).or(self.focused);
        let pool = &mut self.shared.pools[subject.lane as usize];
        (pool.scheduled, self.scheduled) = (Some(subject), value);
        self.shared.cx.rng = Rng::new(seed);
    }

    /// The turn of the one of `stages` that is furthest behind its share, of those that have something to do. `None`
    /// stands for a stage that is no mechanism.
    pub fn next(&mut self, stages: impl Iterator<Item = Option<Mechanism>>) -> Option<Turn> {
        self.shared.effort.look_for_stall();
        let Self { shared, mechanisms, rests, .. } = &*self;
        let needs_large =
            shared.effort.can_study_large() && shared.novelty.borrow().share_beyond(SMALL) > 0.0;
        let is_ready = |mechanism: Mechanism, lane: Lane| {
            let (is_on, has_own_work) = mechanisms.readiness(mechanism, lane, shared);
            let is_rested = rests[mechanism as usize][lane as usize] <= shared.effort.work;
            let pool = &shared.pools[lane as usize];
            // Solving a wide window takes many times the runs of a part, and mostly for the same comparisons.
            let yields_to_parts = (mechanism, lane) == (Mechanism::Solve, Lane::Wide)
                && shared.effort.parts <= FEW_PARTS
                && needs_large
                && shared.agenda.has_task(mechanism, Lane::Part);
            (shared.agenda.has_task(mechanism, lane) || (has_own_work && is_rested && !pool.is_empty()))
                && is_on
                && !yields_to_parts
                && mechanism.works_in(lane)
                && (needs_large || !mechanism.studies_large(lane))
                && (shared.effort.has_stalled || !mechanism.terms().is_costly)
        };
        let Effort { work, reward, executions, .. } = shared.effort;
        let mut ready = Vec::with_capacity(Mechanism::ALL.len() * Lane::ALL.len());
        for (stage, mechanism) in stages.enumerate() {
            let first = Lane::ALL.len() * mechanism.map_or(Mechanism::ALL.len() + stage, |it| it as usize);
            let lanes = Lane::ALL
                .into_iter()
                .filter(|&lane| mechanism.map_or(lane == Lane::Small, |it| is_ready(it, lane)));
            ready.extend(lanes.map(|lane| Turn {
                stage,
                mechanism,
                lane,
                account: first + lane as usize,
                work,
                reward,
                executions,
            }));
        }
        let account = self.ledger.next(ready.iter().map(|turn| turn.account));
        // Nothing else may be adding to the work, and a rest has to end.
        self.shared.effort.work += if account.is_none() { IDLE_REST } else { 0 };
        ready.into_iter().find(|turn| Some(turn.account) == account)
    }

    /// Has the mechanism of `turn` take it.
    pub fn take(&mut self, turn: Turn, runner: &mut dyn Runner) {
        let Some(mechanism) = turn.mechanism else { return };
        self.mechanisms.havoc.is_bold = self.worker.is_bold();
        let mut lab = Lab::open(&mut self.shared, runner, (mechanism, turn.lane), self.scheduled.clone());
        self.mechanisms.turn(mechanism, &mut lab);
        let Lab { has_task, slow_runs, .. } = lab;
        let Effort { work, executions, .. } = lab.shared.effort;
        (self.had_task, self.parents_overtime) = (has_task, lab.subject.overtime.get());
        let is_idle = executions - turn.executions <= IDLE_RUNS && slow_runs == 0;
        let rest = if is_idle { IDLE_REST.max(IDLE_FACTOR * (work - turn.work)) } else { 0 };
        self.rests[mechanism as usize][turn.lane as usize] =
            work + if has_task { 0 } else { rest.max(mechanism.terms().rest) };
    }

    /// A lab for a stage of the user's, which runs whole inputs and bounds its own turn.
    pub fn lab<'a>(&'a mut self, entry: Arc<Value>, runner: &'a mut dyn Runner) -> Lab<'a> {
        let lane = Subject::whole(entry.clone()).lane;
        let mut lab = Lab::open(&mut self.shared, runner, (Mechanism::Havoc, lane), entry);
        lab.lift_work_limit();
        lab
    }

    /// Books what `turn` has cost and earned. Its finds have been taken in.
    pub fn book(&mut self, turn: Turn) {
        self.parents_overtime = 0;
        let Shared { effort, novelty, switches, .. } = &mut self.shared;
        if turn.mechanism.is_some_and(|it| it.studies_large(turn.lane)) {
            effort.studying += effort.work - turn.work;
        }
        let dry_runs = effort.dry_runs[turn.lane as usize] + effort.executions - turn.executions;
        let dry_runs = if effort.last_edge > turn.work { 0 } else { dry_runs };
        effort.dry_runs[turn.lane as usize] = dry_runs;
        let outlook = Outlook {
            large_only: novelty.borrow().share_beyond(SMALL),
            parts: effort.parts,
            // Grown inputs get few runs, and would otherwise take over once the small ones have dried up.
            dry_runs: if effort.has_large_seed {
                dry_runs
            } else {
                dry_runs.max(effort.dry_runs[Lane::Small as usize])
            },
            is_focused: self.focused == Some(turn.lane),
            had_task: std::mem::take(&mut self.had_task),
            has_gained: effort.reward > turn.reward,
        };
        let (share, method) = outlook.share_of(turn.mechanism, turn.lane);
        let (share, method) = (share * self.worker.liking(method), switches.adaptation.then_some(method));
        self.ledger.book(turn.account, share, method, effort.work - turn.work, effort.reward - turn.reward);
    }
}
