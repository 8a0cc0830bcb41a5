//! Where more rounds of a repetition would lead, judged from three small counts.

use chaos_runtime::trace::{SiteUsage, Usage, combine};

/// The counts that are measured. Each is twice the one before.
pub const SAMPLED_ROUNDS: [usize; 3] = [4, 8, 16];

/// A round that allocates this much will exhaust the memory long before the size limit.
const HEAVY_ROUND: u64 = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// The two sides of the comparison at `site` meet after so many rounds.
    Threshold { site: u32, rounds: usize },
    /// The stack grows with every round, or the time or the memory grows much faster than the input.
    BlowUp { site: u32 },
}

impl Prospect {
    /// The same for all prospects that would show the same.
    pub fn key(self) -> u64 {
        match self {
            Self::Threshold { site, rounds } => combine(combine(1, site.into()), rounds.ilog2().into()),
            Self::BlowUp { site } => combine(2, site.into()),
        }
    }
}

/// Linear growth doubles the increment from one sample to the next, and quadratic growth about quadruples it.
fn is_superlinear([first, second, third]: [u64; 3]) -> bool {
    first < second && third > second + 3 * (second - first) && third > 100
}

fn threshold(samples: [&SiteUsage; 3]) -> Option<Prospect> {
    let [first, second, third] = samples.map(|sample| sample.gap);
    let (early, late) = (first.checked_sub(second)?, second.checked_sub(third)?);
    let is_steady = early > 0 && late > early && late / 4 < early && third > 0;
    let more = is_steady.then(|| (u128::from(third) * SAMPLED_ROUNDS[1] as u128).div_ceil(late.into()))?;
    let rounds = usize::try_from(more).ok()?.checked_add(SAMPLED_ROUNDS[2] + 1)?;
    Some(Prospect::Threshold { site: samples[0].site, rounds })
}

/// `samples` are the usage at each of [`SAMPLED_ROUNDS`], with their sites in ascending order.
pub fn prospects(samples: &[Usage; 3]) -> Vec<Prospect> {
    let (mut all, mut busiest) = (Vec::new(), (0, 0));
    for last in &samples[2].sites {
        let place = |sample: usize| samples[sample].sites.binary_search_by_key(&last.site, |it| it.site);
        let (Ok(first), Ok(second)) = (place(0), place(1)) else { continue };
        let history = [&samples[0].sites[first], &samples[1].sites[second], last];
        all.extend(threshold(history));
        all.extend(
            is_superlinear(history.map(|it| it.count.into())).then_some(Prospect::BlowUp { site: last.site }),
        );
        busiest = busiest.max((last.count.saturating_sub(history[1].count), last.site));
    }
    let (stack, heap) = ([0, 1, 2].map(|it| samples[it].stack), [0, 1, 2].map(|it| samples[it].allocated));
    let recurses = stack[0] < stack[1] && stack[1] + (stack[1] - stack[0]) < stack[2];
    let is_heavy = heap[2].saturating_sub(heap[1]) > HEAVY_ROUND * SAMPLED_ROUNDS[1] as u64;
    all.extend((recurses || is_heavy).then_some(Prospect::BlowUp { site: busiest.1 }));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(count: fn(u32) -> u32, gap: fn(u64) -> u64, stack: fn(u64) -> u64) -> Vec<Prospect> {
        prospects(&SAMPLED_ROUNDS.map(|rounds| Usage {
            sites: vec![SiteUsage {
                site: 7,
                count: count(rounds as u32),
                gap: gap(rounds as u64),
                is_constant: true,
            }],
            stack: stack(rounds as u64),
            ..Usage::default()
        }))
    }

    #[test]
    fn thresholds_recursion_and_quadratic_loops_are_foreseen_and_plain_loops_are_not() {
        assert_eq!(of(|n| 50 * n, |_| 3, |_| 64), []);
        assert_eq!(of(|n| n, |n| 9000 - 3 * n, |_| 64), [Prospect::Threshold { site: 7, rounds: 3001 }]);
        assert_eq!(of(|n| n * (n + 1) / 2, |_| 0, |_| 64), [Prospect::BlowUp { site: 7 }]);
        assert_eq!(of(|n| n, |_| 0, |n| 64 * n), [Prospect::BlowUp { site: 7 }]);
    }
}
