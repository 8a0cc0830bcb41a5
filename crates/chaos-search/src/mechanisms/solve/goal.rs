//! Choosing which comparisons to work on.

use std::collections::{BTreeMap, HashSet};

use crate::archive::Archive;
use crate::archive::closeness::has_small_holder;
use crate::lab::Shared;
use crate::operands::Sides;
use crate::operands::progress::{Streaks, identity, progress};
use crate::window::{Lane, Subject};
use chaos_runtime::trace::{Comparison, KEPT_PER_SITE, Operands, Trace, combine, slot_of};
use serde::{Deserialize, Serialize};

const SLOTS: usize = 1 << 16;

/// How often a comparison is worked on before it has to take turns with the others.
const FREE_ATTEMPTS: u16 = 4;

const MAX_CHECKS: usize = 4;

const MAX_GOALS: usize = 96;

/// The trace of a part begins where it is read, so about this many of its first comparisons are of its own bytes.
const OWN_COMPARISONS: usize = 8;

/// One execution of one comparison, to be made equal.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub comparison: Comparison,
    /// Its place in the trace that it came from.
    pub index: usize,
    /// The case of a switch, or for bytes the position of the first that differs.
    pub detail: u64,
    /// How often it has been worked on before.
    pub attempts: u16,
}

impl Goal {
    pub fn new(comparison: &Comparison, index: usize, detail: u64) -> Self {
        Self { comparison: *comparison, index, detail, attempts: 0 }
    }

    pub fn is_fresh(&self) -> bool {
        self.attempts < FREE_ATTEMPTS
    }

    pub fn find<'a>(&self, trace: &'a Trace) -> Option<&'a Comparison> {
        let Comparison { site, occurrence, operands, .. } = self.comparison;
        trace.find(site, occurrence, self.index).filter(|found| found.operands == operands)
    }

    /// `None` if the execution did not get there.
    pub fn observe(&self, trace: &Trace) -> Option<Sides> {
        let Some(found) = self.find(trace) else {
            // A long loop that went further has overwritten the round in question.
            let Comparison { site, occurrence, .. } = self.comparison;
            let went_on = occurrence >= KEPT_PER_SITE
                && trace
                    .comparisons()
                    .iter()
                    .any(|other| other.site == site && other.occurrence > occurrence);
            return went_on.then_some(Sides { left: 0, right: 0 });
        };
        Some(match found.operands {
            Operands::Numbers => Sides { left: found.left, right: found.right },
            Operands::Switch => Sides { left: found.left, right: self.detail },
            Operands::Bytes if found.is_equal => Sides { left: 0, right: 0 },
            Operands::Bytes if (trace.common_prefix(found) as u64) < self.detail => return None,
            Operands::Bytes => {
                let byte = |side: &[u8]| side.get(self.detail as usize).map_or(0, |&byte| byte.into());
                let (left, right) = trace.operands(found);
                Sides { left: byte(left), right: byte(right) }
            }
        })
    }
}

/// Remembers the effort that each comparison has had, so that new ones come first.
#[derive(Default, Serialize, Deserialize)]
pub struct GoalSelector {
    attempts: BTreeMap<usize, u16>,
    records: BTreeMap<usize, u32>,
    /// What has failed in one large lane may work in the other. What small inputs have had their turns at is no more
    /// promising in a large one.
    lane: u64,
    /// Where the part lies that is worked on. Its own comparisons have not been tried by what lies elsewhere.
    #[serde(skip)]
    part: Option<u64>,
}

impl GoalSelector {
    pub fn enter(&mut self, subject: &Subject, lane: Lane) {
        let place = subject.frame.as_ref().filter(|_| lane == Lane::Part).map(|frame| frame.place);
        (self.lane, self.part) = (lane as u64, place.map(|it| combine(it.node as u64, it.offset as u64)));
    }

    fn slot(&self, key: u64) -> usize {
        slot_of(key.wrapping_add(self.lane), SLOTS)
    }

    /// The unequal comparisons of `trace`, each with the key that its attempts are counted under. What failed with
    /// fewer `checks` that can be fixed up has another key.
    fn candidates(part: Option<u64>, trace: &Trace, checks: usize, mut visit: impl FnMut(u64, Goal)) {
        let mut streaks = Streaks::default();
        for (index, comparison) in trace.comparisons().iter().enumerate() {
            let passed = streaks.advance(trace, comparison);
            let prefix = [trace.common_prefix(comparison) as u64];
            let (details, key) = match comparison.operands {
                Operands::Switch => (trace.cases(comparison), combine(0, comparison.site.into())),
                _ if comparison.is_equal => continue,
                _ => (&prefix[..], combine(identity(trace, comparison), passed.into())),
            };
            let is_open =
                |&&detail: &&u64| comparison.operands != Operands::Switch || detail != comparison.left;
            for &detail in details.iter().filter(is_open) {
                let key = combine(combine(key, detail), checks.min(MAX_CHECKS) as u64);
                let key = part.filter(|_| index < OWN_COMPARISONS).map_or(key, |part| combine(key, part));
                visit(key, Goal::new(comparison, index, detail));
            }
        }
    }

    /// A comparison that small inputs make too is far cheaper to solve there, so a part takes it to have had its turns.
    fn attempts_at(&self, key: u64, goal: &Goal, trace: &Trace, archive: &Archive) -> u16 {
        let is_for_small = self.part.is_some() && has_small_holder(archive, trace, &goal.comparison);
        let counts = [self.slot(key), slot_of(key, SLOTS)].map(|slot| self.attempts.get(&slot).copied());
        counts.into_iter().flatten().fold(if is_for_small { FREE_ATTEMPTS + 1 } else { 0 }, u16::max)
    }

    /// Whether `trace` fails a comparison that has never had a turn.
    pub fn has_untried(&self, trace: &Trace, checks: usize, archive: &Archive) -> bool {
        let mut has_untried = false;
        Self::candidates(self.part, trace, checks, |key, goal| {
            has_untried |= self.attempts_at(key, &goal, trace, archive) == 0
        });
        has_untried
    }

    /// The unequal comparisons of `trace` that get a turn, in the order they ran. With `only`, all at that site do.
    /// Otherwise, one that has had a turn gets another only with `repeats`.
    pub fn goals(
        &mut self,
        trace: &Trace,
        only: Option<u32>,
        repeats: bool,
        checks: usize,
        shared: &mut Shared,
    ) -> Vec<Goal> {
        let (mut goals, mut distinct) = (Vec::new(), HashSet::new());
        Self::candidates(self.part, trace, checks, |key, goal| {
            if only.is_some_and(|site| site != goal.comparison.site) {
                return;
            }
            let (slot, attempts) = (self.slot(key), self.attempts_at(key, &goal, trace, &shared.archive));
            if attempts > 0 && !repeats && only.is_none() {
                return;
            }
            let has_turn = only.is_some() || shared.cx.rng.below(attempts.into()) < FREE_ATTEMPTS.into();
            if has_turn && distinct.insert((slot, goal.comparison.left, goal.comparison.right)) {
                // A comparison that an input got further in is worked on, however often it has had a turn.
                let attempts = if only.is_some() { attempts.min(FREE_ATTEMPTS - 1) } else { attempts };
                goals.push((slot, Goal { attempts, ..goal }));
            }
            // Turns that are passed over count too, so a busy loop cannot crowd out the rest.
            self.attempts.insert(slot, attempts.saturating_add(u16::from(attempts >= FREE_ATTEMPTS)));
        });
        // Among equals, the deepest comparisons are nearest to new code.
        goals.sort_by_key(|(_, goal)| (goal.attempts, std::cmp::Reverse(goal.index)));
        goals.truncate(MAX_GOALS);
        goals.sort_by_key(|(_, goal)| goal.index);
        for (slot, goal) in &goals {
            self.attempts
                .entry(*slot)
                .and_modify(|count| *count = goal.attempts.saturating_add(1).max(*count));
        }
        goals.into_iter().map(|(_, goal)| goal).collect()
    }

    /// How often `comparison` has been tried as the check of a sum. A wider term comes from another field, and so
    /// counts by itself.
    pub fn attempts_at_sum(&mut self, comparison: &Comparison) -> &mut u16 {
        let width = (comparison.left | 1).ilog2().next_power_of_two();
        self.attempts.entry(self.slot(combine(combine(1, comparison.site.into()), width.into()))).or_default()
    }

    /// Whether `trace` got further at the goal's site than any before it.
    pub fn sets_record(&mut self, trace: &Trace, goal: &Goal) -> bool {
        let key =
            goal.find(trace).map_or(combine(0, goal.comparison.site.into()), |found| identity(trace, found));
        let (record, progress) =
            (self.records.entry(self.slot(key)).or_default(), progress(trace, goal.comparison.site));
        progress > std::mem::replace(record, progress.max(*record))
    }
}
