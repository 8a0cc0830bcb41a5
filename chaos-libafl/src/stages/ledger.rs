//! How the stages share the time: by what each has lately found for its work, as in a bandit problem.

use libafl_bolts::impl_serdeany;
use serde::{Deserialize, Serialize};

/// What a turn counts as at least, so that a stage with nothing to do does not spin.
const LEAST_WORK: f64 = 2000.0;

/// How far results may move a stage's share from its starting one.
const MAX_RISE: f64 = 5.0;

/// Plain mutation is what finds the way on after a long wait, so it keeps more of its share.
const MAX_FALL: f64 = 5.0;
const MAX_FALL_IF_TRACING: f64 = 25.0;

/// A stage that was expected to earn this much and did not is judged more strictly than by its ratio.
const EVIDENCE: f64 = 8.0;

/// The work after the last find that halves the share of the stages that trace, early in a run. Later it is
/// as much work as went before that find.
const PATIENCE: f64 = 2e7;

/// The least that such a dry spell leaves them of their share.
const DRY_SHARE: f64 = 0.2;

/// The results of about the latest quarter of the run decide.
const FORGETTING: f64 = 4.0;

/// How a stage comes by its inputs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Method {
    /// The best bet while no stage finds anything.
    Mutates,
    /// `optimism` is how it fares beside plain mutation then.
    Traces { optimism: f64 },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Account {
    share: f64,
    method: Method,
    /// Its work so far, each part divided by the share that it had at the time.
    clock: f64,
    recent_work: f64,
    recent_reward: f64,
}

/// An account for each stage, as metadata of the state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    accounts: Vec<Account>,
    total_work: f64,
    /// The total work when a stage last earned a reward.
    last_reward_at: f64,
}

impl_serdeany!(Ledger);

impl Ledger {
    /// One for stages with these starting shares.
    pub(super) fn new(stages: impl Iterator<Item = (f64, Method)>) -> Self {
        let open =
            |(share, method)| Account { share, method, clock: 0.0, recent_work: 0.0, recent_reward: 0.0 };
        Self { accounts: stages.map(open).collect(), ..Self::default() }
    }

    /// The stage that is furthest behind its share.
    pub(super) fn next(&self) -> Option<usize> {
        (0..self.accounts.len()).min_by(|&a, &b| self.accounts[a].clock.total_cmp(&self.accounts[b].clock))
    }

    /// Books a turn.
    pub(super) fn book(&mut self, index: usize, work: f64, reward: f64, adapts: bool) {
        self.charge(index, work.max(LEAST_WORK), reward, adapts);
        // A stage that had nothing to do waits for the busiest to have had a turn, and saves up no time.
        if work < LEAST_WORK {
            let next = self.accounts.iter().map(|account| account.clock).fold(f64::MIN, f64::max);
            let account = &mut self.accounts[index];
            account.clock = account.clock.max(next.min(account.clock + 8.0 * LEAST_WORK));
        }
    }

    fn charge(&mut self, index: usize, work: f64, reward: f64, adapts: bool) {
        self.total_work += work;
        let kept = (-FORGETTING * work / self.total_work).exp();
        for account in &mut self.accounts {
            account.recent_work *= kept;
            account.recent_reward *= kept;
        }
        self.accounts[index].recent_work += work;
        self.accounts[index].recent_reward += reward;
        let sum = |part: fn(&Account) -> f64| self.accounts.iter().map(part).sum::<f64>();
        let mean_rate = sum(|account| account.recent_reward) / sum(|account| account.recent_work);
        if reward > 0.0 {
            self.last_reward_at = self.total_work;
        }
        // Tracing what has been traced before seldom pays, while each plain mutant is a new chance.
        let dry_spell = (self.total_work - self.last_reward_at) / self.last_reward_at.max(PATIENCE);
        let account = &mut self.accounts[index];
        let (optimism, hope, max_fall) = match account.method {
            Method::Mutates => (1.0, 1.0, MAX_FALL),
            Method::Traces { optimism } => {
                (optimism, (1.0 + dry_spell).recip().max(DRY_SHARE), MAX_FALL_IF_TRACING)
            }
        };
        let expected = account.recent_work * mean_rate;
        let merit = (account.recent_reward + optimism) / (expected + 1.0);
        let strictness = merit.min(1.0).powf(expected / (expected + EVIDENCE));
        let shift = ((merit * strictness).min(MAX_RISE) * hope).max(1.0 / max_fall);
        account.clock += work / account.share / if adapts { shift } else { 1.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stage_that_finds_things_gets_most_turns_and_the_other_still_some() {
        let mut ledger = Ledger::new([(2.0, Method::Mutates); 2].into_iter());
        let mut turns = [0; 2];
        for _ in 0..1000 {
            let index = ledger.next().unwrap();
            turns[index] += 1;
            ledger.book(index, 10_000.0, index as f64, true);
        }
        assert!((50..250).contains(&turns[0]), "{turns:?}");
    }
}
