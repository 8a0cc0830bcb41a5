//! Runs a generator until each of its variants and types has been seen a few times.
//!
//! Random runs seldom reach the rare corners of a large type. So each alternative that a run has passed by is a goal,
//! which is reached by repeating that run up to there.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use chaos_core::Rng;
use chaos_core::scripts::{Format, Generator};
use chaos_execution::isolate;

use super::branches::MOST_CASES;
use super::infer::MOST_VARIANTS;
use super::prefix::{self, Prefix};
use crate::answers::Purpose;
use crate::drawn::{Domain, Layout, Role, Span, What, digest};
use crate::observe;

/// Code that draws nothing from these many inputs, of this size, has no generator.
const PROBES: usize = 2;
const PROBE_SIZE: usize = 256;

/// The runs that repeat no other.
const RANDOM_RUNS: usize = 160;

/// How many whole samples are wanted of a variant, of a value that hand-written code may branch on, and of a type.
const OF_A_VARIANT: usize = 3;
const OF_A_CASE: usize = 6;
const OF_A_TYPE: usize = 32;

/// A goal is given up after so many attempts for each sample that is wanted.
const ATTEMPTS_EACH: usize = 4;

/// These end the exploring of a huge generator, after about a second.
const MOST_DRAWS: usize = 3 << 20;
const MOST_KEPT_DRAWS: usize = 1 << 19;

struct Goal {
    /// The trace that gets there soonest, and after how many numbers and runs.
    trace: usize,
    draws: usize,
    position: Option<u128>,
    wanted: usize,
    seen: usize,
    attempts: usize,
}

pub struct Explored {
    pub traces: Vec<Span>,
    /// The size below which the harness passes over an input.
    pub least_bytes: usize,
}

struct Explorer {
    generator: Generator,
    explored: Explored,
    goals: Vec<Goal>,
    /// For each place, the index of its first goal and their number.
    places: HashMap<u64, (usize, usize)>,
    rng: Rng,
    draws: usize,
    kept_draws: usize,
    start: Instant,
    time: Duration,
}

/// Nothing, if the generator makes no draws. Only a slow one takes all the `time`.
pub fn explore(generator: Generator, time: Duration) -> Option<Explored> {
    let mut explorer = Explorer {
        generator,
        explored: Explored { traces: Vec::new(), least_bytes: 0 },
        goals: Vec::new(),
        places: HashMap::new(),
        rng: Rng::new(0),
        draws: 0,
        kept_draws: 0,
        start: Instant::now(),
        time,
    };
    let mut least = 0;
    if generator.format == Format::Unstructured {
        super::record(generator, &[], Purpose::Record);
        least = observe::take_least();
    }
    explorer.explored.least_bytes = least;
    (0..PROBES).for_each(|_| explorer.run(None, least.max(PROBE_SIZE)));
    (explorer.draws > 0).then_some(())?;
    // Half of all is left for the goals.
    for _ in 0..RANDOM_RUNS {
        (!explorer.has_used(2)).then(|| explorer.run(None, least));
    }
    while !explorer.has_used(1) && explorer.pursue_goals() {}
    Some(explorer.explored)
}

impl Explorer {
    /// Whether one part in so many of a budget is spent.
    fn has_used(&self, parts: usize) -> bool {
        self.draws * parts > MOST_DRAWS
            || self.kept_draws * parts > MOST_KEPT_DRAWS
            || self.start.elapsed() * parts as u32 > self.time
    }

    /// Makes one attempt at each of the goals that have had the fewest. `false` if none is left.
    fn pursue_goals(&mut self) -> bool {
        let effort = |it: &Goal| {
            (it.seen < it.wanted && it.attempts < ATTEMPTS_EACH * it.wanted).then_some(it.attempts + it.seen)
        };
        let Some(least) = self.goals.iter().filter_map(effort).min() else { return false };
        for index in 0..self.goals.len() {
            if effort(&self.goals[index]) == Some(least) && !self.has_used(1) {
                self.goals[index].attempts += 1;
                self.run(Some(index), self.explored.least_bytes);
            }
        }
        true
    }

    fn run(&mut self, goal: Option<usize>, least: usize) {
        isolate::progress();
        let traces = &self.explored.traces;
        let prefix = goal.map(|index| &self.goals[index]);
        let prefix = prefix.map(|&Goal { trace, draws, position, .. }| Prefix {
            root: &traces[trace],
            draws,
            position,
        });
        let script = prefix::script(self.generator.format, prefix, least, &mut self.rng);
        let Some(trace) = super::record(self.generator, &script, Purpose::Explore(self.rng.next_u64()))
        else {
            return self.draws += MOST_DRAWS / 16;
        };
        self.draws += trace.draws;
        let mut survey = Survey { explorer: self, draws: 0, is_wanted: goal.is_none() };
        survey.span(&trace.root, 0);
        if survey.is_wanted {
            self.kept_draws += trace.draws;
            self.explored.traces.push(trace.root);
        }
    }
}

/// Goes through a new trace, to count it towards the goals and to find further ones.
struct Survey<'a> {
    explorer: &'a mut Explorer,
    /// The numbers and runs so far.
    draws: usize,
    is_wanted: bool,
}

impl Survey<'_> {
    fn span(&mut self, span: &Span, place: u64) {
        let (mut place, mut is_in_list) = (span.name.unwrap_or(place), false);
        if span.name.is_some() {
            self.visit(place, None, 1, OF_A_TYPE, span.is_whole);
        }
        for (index, drawn) in span.children.iter().enumerate() {
            match &drawn.what {
                What::Span(inner) => self.span(inner, digest((place, if is_in_list { 0 } else { index }))),
                What::Bytes(..) => self.draws += 1,
                What::Number(domain, bits) => {
                    let (position, (count, wanted)) = (domain.position_of(*bits), alternatives(domain));
                    self.visit(digest((place, drawn.kind)), Some(position), count, wanted, span.is_whole);
                    self.draws += 1;
                    is_in_list |= domain.role == Role::Length;
                    if domain.role == Role::Choice && index == 0 {
                        place = digest((place, position));
                    }
                }
            }
        }
    }

    /// Notes that the run has come by `place`, where it has taken one of `count` alternatives.
    fn visit(&mut self, place: u64, position: Option<u128>, count: usize, wanted: usize, is_whole: bool) {
        let Explorer { goals, places, explored, .. } = &mut *self.explorer;
        let (trace, draws) = (explored.traces.len(), self.draws);
        let (first, count) = *places.entry(place).or_insert_with(|| {
            let goal = |at| Goal {
                trace,
                draws,
                position: position.map(|_| at as u128),
                wanted,
                seen: 0,
                attempts: 0,
            };
            goals.extend((0..count).map(goal));
            self.is_wanted |= count > 0;
            (goals.len() - count, count)
        });
        let goals = &mut goals[first..first + count];
        let taken = goals.get_mut(usize::try_from(position.unwrap_or(0)).unwrap_or(usize::MAX));
        if let Some(goal) = taken.filter(|goal| goal.seen < goal.wanted) {
            goal.seen += usize::from(is_whole);
            self.is_wanted |= is_whole || goal.seen == 0;
        }
        if self.is_wanted && goals.first().is_some_and(|goal| draws < goal.draws) {
            goals.iter_mut().for_each(|goal| (goal.trace, goal.draws) = (trace, draws));
        }
    }
}

/// How many of the first values of `domain` are goals, and how many samples are wanted of each.
fn alternatives(domain: &Domain) -> (usize, usize) {
    /// None, one and several.
    const LENGTHS: u128 = 3;
    let all = domain.last().saturating_add(1);
    match (domain.role, domain.layout) {
        (Role::Choice | Role::More, _) if all <= MOST_VARIANTS => (all as usize, OF_A_VARIANT),
        (Role::Length, _) => (all.min(LENGTHS) as usize, OF_A_VARIANT),
        (_, Layout::FromBack(_)) => (LENGTHS as usize + 1, OF_A_CASE),
        _ if (2..=MOST_CASES).contains(&all) => (all as usize, OF_A_CASE),
        _ => (0, 0),
    }
}
