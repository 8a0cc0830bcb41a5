//! The fork in which breakpoints are planted, and when it is worth asking.
//!
//! An input is first run and judged in the worker, whose code nothing touches. If it passes, the fork runs it again
//! and tells what the breakpoints heard. A fork that fails costs the search those operands, and nothing else.

use std::time::Duration;

use chaos_core::{Schema, Value, wire};
use chaos_execution::throwaway::{Server, Throwaway};
use chaos_runtime::trace::Gate;
use chaos_runtime::{Breakpoints, Hearing, Traps, Watch};
use chaos_search::work;

use crate::observers::EdgeObserver;

/// The fork gets this long, and so many times what the worker took. It hangs if it waits for a thread that it lacks.
const PATIENCE: Duration = Duration::from_millis(100);
const SLOWDOWN: u32 = 4;

/// The work without breakpoints after a fork has failed. It doubles each time, until a hang costs about a percent.
const FIRST_REST: u64 = 1 << 24;
const LONGEST_REST: u64 = 1 << 33;

/// A fork that has answered so often has failed for one input, and not for the target as a whole.
const ANSWERS_OF_A_SOUND_FORK: u32 = 4096;

/// Runs an input in the fork, traced behind a gate. `false` if it failed.
pub(crate) type Rehearse<'a> = &'a mut dyn FnMut(Value, &Gate) -> bool;

#[derive(Default)]
pub(crate) struct Listener {
    pub breakpoints: Breakpoints,
    /// The numbers of the breakpoints of this turn.
    wanted: Vec<u32>,
    /// Counts the turns that have had breakpoints.
    turn: u32,
    /// For each edge, the latest turn in which an execution took it and nothing was heard.
    silent_in: Vec<u32>,
    fork: Option<Fork>,
    /// The length of the latest rest, and the total work at which it ends.
    rest: u64,
    rests_until: u64,
    /// The total work when this turn began.
    now: u64,
}

struct Fork {
    process: Throwaway,
    /// How many breakpoints it has inherited.
    knows: u32,
    /// Whether it has planted those of this turn.
    has_planted: bool,
    answers: u32,
}

impl Listener {
    /// Chooses the breakpoints of this turn, unless the fork's last failure is too recent. Gives the work of that.
    pub fn watch(&mut self, watch: Watch<'_>, now: u64) -> u64 {
        if now < self.rests_until {
            return 0;
        }
        (self.wanted, self.turn, self.now) = (self.breakpoints.choose(watch), self.turn.wrapping_add(1), now);
        self.fork.take_if(|fork| self.wanted.last().is_some_and(|&number| number >= fork.knows));
        self.fork.iter_mut().for_each(|fork| fork.has_planted = false);
        work::planting(self.wanted.len())
    }

    pub fn end_turn(&mut self) {
        self.wanted.clear();
    }

    /// Has the next question go to a new fork, which knows all that the worker does.
    pub fn refresh(&mut self) {
        self.fork = None;
    }

    #[inline]
    pub fn is_watching(&self) -> bool {
        !self.wanted.is_empty()
    }

    /// Whether the latest execution may have come to a breakpoint. Of a discarded one, no edge is known.
    pub fn may_hear(&self, edges: &EdgeObserver) -> bool {
        let (mut has_edges, mut is_silent) = (false, true);
        edges.for_each_hit(|edge, _| {
            has_edges = true;
            is_silent &= self.silent_in.get(edge as usize) == Some(&self.turn);
        });
        !(has_edges && is_silent)
    }

    /// Notes that the edges of the latest execution lead to none of this turn's breakpoints.
    pub fn note_silence(&mut self, edges: &EdgeObserver) {
        edges.for_each_hit(|edge, _| {
            self.silent_in.resize(self.silent_in.len().max(edge as usize + 1), 0);
            self.silent_in[edge as usize] = self.turn;
        });
    }

    /// Has the fork run `value`, which has taken `time` here.
    pub fn ask(
        &mut self,
        value: &Value,
        gate: &Gate,
        time: Duration,
        rehearse: Rehearse<'_>,
    ) -> Option<Hearing> {
        self.fork.take_if(|fork| !fork.process.is_ours());
        if self.fork.is_none() {
            let process =
                Throwaway::start(|server| serve(server, &self.breakpoints, value.schema(), rehearse));
            let knows = self.breakpoints.count();
            self.fork = process.map(|process| Fork { process, knows, has_planted: false, answers: 0 });
        }
        let hearing = self.fork.as_mut().and_then(|fork| fork.ask(&self.wanted, gate, value, time));
        if hearing.is_none() {
            self.take_a_rest();
        }
        hearing
    }

    fn take_a_rest(&mut self) {
        let was_sound = self.fork.take().is_some_and(|fork| fork.answers >= ANSWERS_OF_A_SOUND_FORK);
        self.rest = if was_sound { FIRST_REST } else { (2 * self.rest).clamp(FIRST_REST, LONGEST_REST) };
        self.rests_until = self.now + self.rest;
        self.end_turn();
    }
}

impl Fork {
    /// A question is the breakpoints if they have changed, the gate, and then the input.
    fn ask(&mut self, wanted: &[u32], gate: &Gate, value: &Value, time: Duration) -> Option<Hearing> {
        let to_plant = (!std::mem::replace(&mut self.has_planted, true)).then(|| wanted.to_vec());
        let mut question = postcard::to_allocvec(&(to_plant, gate)).ok()?;
        question.extend(wire::encode(value));
        let answer = self.process.ask(&question, PATIENCE + SLOWDOWN * time)?;
        self.answers = self.answers.saturating_add(1);
        postcard::from_bytes(&answer).ok()
    }
}

/// The life of the fork. It ends with the first input that fails here, since that passed in the worker.
fn serve(server: Server<'_>, breakpoints: &Breakpoints, schema: &'static Schema, rehearse: Rehearse<'_>) {
    let Some(mut traps) = Traps::install() else { return };
    server.serve(|question| {
        let ((to_plant, gate), input): ((Option<Vec<u32>>, Gate), _) =
            postcard::take_from_bytes(question).ok()?;
        to_plant.inspect(|numbers| traps.plant(breakpoints, numbers));
        let has_passed = rehearse(wire::decode(schema, input).ok()?, &gate);
        postcard::to_allocvec(&traps.renew()).ok().filter(|_| has_passed)
    });
}
