//! How the time is shared between the lanes, before the ledger moves it by results.

use super::ledger::Method;
use super::mechanism::Mechanism;
use crate::window::Lane;

/// The share of a stage that is none of the mechanisms.
const ADDED_SHARE: f64 = 2.0;

/// Small inputs keep this much of their share however little they reach, and large ones however much small ones do.
const LEAST_IF_SMALL: f64 = 0.4;
const LEAST_IF_LARGE: f64 = 0.01;

/// The wide lane has its whole share once this part of the edges needs a large input, and the parts have it far sooner.
const NEEDED_BY_WIDE: f64 = 0.5;
const NEEDED_BY_PARTS: f64 = 0.05;

/// Up to so many parts are where the search is held up. More are a format's ordinary fields, which plain mutation of
/// the wide windows serves better.
pub const FEW_PARTS: u32 = 8;
const LEAST_IF_MANY_PARTS: f64 = 0.08;

/// A part gets too few runs for luck to help, so the mechanisms that know where they are going get more. These are
/// their shares while they look for something to do, and once they have it.
const COSTLY_IN_PART: [f64; 2] = [2.0, 8.0];

/// The factor for plain mutation of large inputs. Tracing one takes several times as long as running it.
const HAVOC_IF_WIDE: f64 = 4.0;

/// The factor for climbing while it matches a string. Each byte takes thousands of runs, which are no dry spell.
const WHILE_MATCHING: f64 = 3.0;

/// So many executions of a lane without a new edge halve its share, down to a floor for each lane.
const DRY_RUNS: f64 = 262_144.0;
const LEAST_IF_DRY: [f64; Lane::ALL.len()] = [0.1, 0.1, 0.4];

/// What is known of a lane's prospects.
pub struct Outlook {
    /// The share of the edges that no small entry reaches.
    pub large_only: f64,
    /// How many parts have been delimited.
    pub parts: u32,
    /// The lane's executions since it last found an edge.
    pub dry_runs: u64,
    /// Whether it has the entries that run the code in focus.
    pub is_focused: bool,
    /// Whether the turn was spent on a task, and whether it has gained anything.
    pub had_task: bool,
    pub has_gained: bool,
}

impl Outlook {
    pub fn share_of(&self, mechanism: Option<Mechanism>, lane: Lane) -> (f64, Method) {
        let Some(mechanism) = mechanism else {
            return (ADDED_SHARE * self.weight(Lane::Small), Method::Mutates);
        };
        let terms = mechanism.terms();
        let (weight, method) = match (lane, mechanism) {
            // Their work has an end, and the others wait for it.
            (_, Mechanism::Distill | Mechanism::Map) => (1.0, terms.method),
            (Lane::Wide, Mechanism::Havoc) => (HAVOC_IF_WIDE * self.weight(lane), terms.method),
            (Lane::Small, Mechanism::Climb) if self.had_task => {
                (WHILE_MATCHING * self.weight(lane), Method::Mutates)
            }
            (Lane::Part, _) if self.parts <= FEW_PARTS => {
                let share = COSTLY_IN_PART[usize::from(self.had_task || self.has_gained)];
                let factor = if terms.is_costly { share / terms.share } else { 1.0 };
                (factor * self.weight(lane), Method::TracesSlowly)
            }
            _ => (self.weight(lane), terms.method),
        };
        (terms.share * weight, method)
    }

    fn weight(&self, lane: Lane) -> f64 {
        let needed = |enough: f64| (self.large_only / enough).clamp(LEAST_IF_LARGE, 1.0);
        let weight = match lane {
            _ if self.is_focused => 1.0,
            Lane::Small => (1.0 - self.large_only).max(LEAST_IF_SMALL),
            Lane::Wide => needed(NEEDED_BY_WIDE),
            Lane::Part => {
                needed(NEEDED_BY_PARTS)
                    * (f64::from(FEW_PARTS) / f64::from(self.parts)).clamp(LEAST_IF_MANY_PARTS, 1.0)
            }
        };
        weight * (1.0 + self.dry_runs as f64 / DRY_RUNS).recip().max(LEAST_IF_DRY[lane as usize])
    }
}
