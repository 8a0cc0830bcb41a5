//! How the stages share the time: by what each has lately found for its work, as in a bandit problem.

use serde::{Deserialize, Serialize};

/// What a turn counts as at least. Choosing a stage is not free either.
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
pub enum Method {
    /// The best bet while no stage finds anything.
    Mutates,
    /// `optimism` is how it fares beside plain mutation then.
    Traces { optimism: f64 },
    /// It works on inputs so slow that a long time without a find has seen few tries, and is judged only beside
    /// others that do.
    TracesSlowly,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Account {
    /// Its work so far, each part divided by the share that it had at the time.
    clock: f64,
    recent_work: f64,
    recent_reward: f64,
    is_slow: bool,
}

/// An account for each stage and lane, by its number.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    accounts: Vec<Account>,
    /// The clock of the account whose turn it was last.
    now: f64,
    total_work: f64,
    /// The total work when a stage last earned a reward.
    last_reward_at: f64,
}

impl Ledger {
    /// The one of `ready` that is furthest behind its share. One that has been idle has saved up no time.
    pub fn next(&mut self, ready: impl Iterator<Item = usize>) -> Option<usize> {
        let clock = |&index: &usize| self.accounts.get(index).map_or(0.0, |it| it.clock).max(self.now);
        let index = ready.min_by(|a, b| clock(a).total_cmp(&clock(b)))?;
        self.now = clock(&index);
        self.accounts.resize(self.accounts.len().max(index + 1), Account::default());
        self.accounts[index].clock = self.now;
        Some(index)
    }

    /// Books the turn of the account that [`next`](Self::next) has given. Without a `method`, results do not count.
    pub fn book(&mut self, index: usize, share: f64, method: Option<Method>, work: u64, reward: f64) {
        let work = LEAST_WORK.max(work as f64);
        self.total_work += work;
        let kept = (-FORGETTING * work / self.total_work).exp();
        for account in &mut self.accounts {
            account.recent_work *= kept;
            account.recent_reward *= kept;
        }
        let (account, is_slow) = (&mut self.accounts[index], matches!(method, Some(Method::TracesSlowly)));
        (account.recent_work, account.recent_reward) =
            (account.recent_work + work, account.recent_reward + reward);
        account.is_slow = is_slow;
        let rivals = || self.accounts.iter().filter(|it| it.is_slow || !is_slow);
        let sum = |part: fn(&Account) -> f64| rivals().map(part).sum::<f64>();
        let mean_rate = sum(|account| account.recent_reward) / sum(|account| account.recent_work);
        if reward > 0.0 {
            self.last_reward_at = self.total_work;
        }
        // Tracing what has been traced before seldom pays, while each plain mutant is a new chance.
        let dry_spell = (self.total_work - self.last_reward_at) / self.last_reward_at.max(PATIENCE);
        let account = &mut self.accounts[index];
        let (optimism, hope, max_fall) = match method {
            None => return account.clock += work / share,
            Some(Method::Mutates) => (1.0, 1.0, MAX_FALL),
            Some(Method::TracesSlowly) => (1.0, 1.0, MAX_FALL_IF_TRACING),
            Some(Method::Traces { optimism }) => {
                (optimism, (1.0 + dry_spell).recip().max(DRY_SHARE), MAX_FALL_IF_TRACING)
            }
        };
        let expected = account.recent_work * mean_rate;
        let merit = (account.recent_reward + optimism) / (expected + 1.0);
        let strictness = merit.min(1.0).powf(expected / (expected + EVIDENCE));
        let shift = ((merit * strictness).min(MAX_RISE) * hope).max(1.0 / max_fall);
        account.clock += work / share / shift;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stage_that_finds_things_gets_most_turns_and_the_other_still_some() {
        let mut ledger = Ledger::default();
        let mut turns = [0; 2];
        for _ in 0..1000 {
            let index = ledger.next(0..2).unwrap();
            turns[index] += 1;
            ledger.book(index, 2.0, Some(Method::Mutates), 10_000, index as f64);
        }
        assert!((50..250).contains(&turns[0]), "{turns:?}");
    }
}
