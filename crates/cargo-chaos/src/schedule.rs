//! Shares one budget of time between targets, in turns, by what each is still finding.

use std::time::Duration;

use chaos_protocol::Reach;

/// The first turns take this share of the time between them.
const FIRST_ROUND: u32 = 6;
/// A shorter turn would be spent starting up.
const SHORTEST: Duration = Duration::from_millis(150);
/// The weight of a target that finds nothing, beside 1 for one that keeps finding.
const IDLE_WEIGHT: f64 = 0.06;

/// First turns are this much shorter where they only have to tell which targets reach a change.
const PROBE: u32 = 5;

/// How much of the time a target deserves, by how near it comes to the changed code. Where there is no change, or none
/// with machine code, all weigh the same.
fn weight(reach: Option<Reach>) -> f64 {
    match reach {
        Some(Reach::Reached) => 1.0,
        Some(Reach::Near) => 0.5,
        Some(Reach::Far) => 0.05,
        None => 0.01,
    }
}

/// How a target has been doing.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Standing {
    pub edges: u64,
    /// From 0, for turn after turn without anything new, to 1.
    pub promise: f64,
}

impl Default for Standing {
    fn default() -> Self {
        Self { edges: 0, promise: 1.0 }
    }
}

struct Member {
    standing: Standing,
    turns: u32,
    spent: Duration,
    is_retired: bool,
    weight: f64,
}

pub struct Schedule {
    total: Duration,
    first_round: u32,
    members: Vec<Member>,
}

impl Schedule {
    /// Each gets a first turn, in this order.
    pub fn new(total: Duration, standings: impl IntoIterator<Item = Standing>) -> Self {
        let member =
            |standing| Member { standing, turns: 0, spent: Duration::ZERO, is_retired: false, weight: 1.0 };
        Self { total, first_round: FIRST_ROUND, members: standings.into_iter().map(member).collect() }
    }

    /// The next target and the length of its turn, once `elapsed` of the time has gone.
    pub fn next(&self, elapsed: Duration) -> Option<(usize, Duration)> {
        let (left, count) = (self.total.saturating_sub(elapsed), self.members.len().max(1) as u32);
        let first = (self.total / (self.first_round * count)).max(SHORTEST.min(self.total / count));
        let active: Vec<_> = self.members.iter().enumerate().filter(|(_, it)| !it.is_retired).collect();
        let lag = |member: &Member| {
            member.spent.as_secs_f64() / (IDLE_WEIGHT + member.standing.promise) / member.weight
        };
        match active.iter().find(|(_, member)| member.turns == 0) {
            // None goes without, even after a long shrink has used up the time.
            Some(&(index, _)) => Some((index, if active.len() == 1 { left.max(first) } else { first })),
            None if left < SHORTEST => None,
            None => {
                let &(index, member) = active.iter().min_by(|a, b| lag(a.1).total_cmp(&lag(b.1)))?;
                // Each turn starts the search anew from the corpus, so they get longer.
                let wanted = member.spent.min(self.total / 8).max(first);
                Some((index, if active.len() == 1 || left < wanted + SHORTEST { left } else { wanted }))
            }
        }
    }

    /// Books a turn that ended at `edges`.
    pub fn book(&mut self, index: usize, spent: Duration, edges: u64, has_finding: bool) {
        let member = &mut self.members[index];
        let Standing { edges: before, promise } = member.standing;
        let growth = 100.0 * edges.saturating_sub(before) as f64 / edges.max(1) as f64;
        let success = if has_finding { 1.0 } else { growth.sqrt().min(1.0) };
        member.standing = Standing { edges: edges.max(before), promise: (promise + 3.0 * success) / 4.0 };
        (member.turns, member.spent) = (member.turns + 1, member.spent + spent);
    }

    pub fn shorten_first_turns(&mut self) {
        self.first_round = FIRST_ROUND * PROBE;
    }

    pub fn weigh(&mut self, index: usize, reach: Option<Reach>) {
        self.set_weight(index, weight(reach));
    }

    /// Of two targets that find as much, that with twice the weight gets twice the time.
    pub fn set_weight(&mut self, index: usize, weight: f64) {
        self.members[index].weight = weight;
    }

    /// Gives a target no more turns.
    pub fn retire(&mut self, index: usize) {
        self.members[index].is_retired = true;
    }

    pub fn standing(&self, index: usize) -> Standing {
        self.members[index].standing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds that each gets of 600, if it finds so many edges a turn.
    fn shares(start: [Standing; 3], gains: [u64; 3]) -> [u64; 3] {
        let (mut schedule, mut spent) = (Schedule::new(Duration::from_secs(600), start), [Duration::ZERO; 3]);
        while let Some((index, time)) = schedule.next(spent.iter().sum()) {
            spent[index] += time;
            schedule.book(index, time, schedule.standing(index).edges.max(1000) + gains[index], false);
        }
        assert_eq!(spent.iter().sum::<Duration>(), Duration::from_secs(600));
        spent.map(|time| time.as_secs())
    }

    #[test]
    fn time_moves_to_the_target_that_still_finds_things_and_sooner_if_that_is_remembered() {
        let fresh = shares([Standing::default(); 3], [0, 50, 0]);
        let dry = Standing { edges: 1000, promise: 0.0 };
        let remembered = shares([dry, Standing::default(), dry], [0, 50, 0]);
        assert!(fresh[1] > 300 && remembered[1] > fresh[1] && remembered[0] > 0, "{fresh:?} {remembered:?}");
    }

    #[test]
    fn time_goes_to_the_target_that_reaches_a_change() {
        let (mut schedule, mut spent) =
            (Schedule::new(Duration::from_secs(60), [Standing::default(); 3]), [Duration::ZERO; 3]);
        schedule.shorten_first_turns();
        while let Some((index, time)) = schedule.next(spent.iter().sum()) {
            spent[index] += time;
            schedule.book(index, time, 1000, false);
            schedule.weigh(index, [None, Some(Reach::Reached), Some(Reach::Far)][index]);
        }
        assert!(spent[1] > 4 * spent[2] && spent[2] > spent[0], "{spent:?}");
    }

    #[test]
    fn every_target_has_a_turn_even_after_the_time_is_up() {
        let mut schedule = Schedule::new(Duration::from_secs(60), [Standing::default(); 2]);
        schedule.book(0, Duration::from_secs(70), 5, true);
        assert_eq!(schedule.next(Duration::from_secs(70)), Some((1, Duration::from_secs(5))));
    }
}
