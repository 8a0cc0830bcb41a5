//! The geometry of the bar chart of input sizes.

use chaos_protocol::share;
use serde::Serialize;

use super::plot::{HEIGHT, WIDTH};

/// So that a target with one size does not get one bar as wide as the chart.
const FEWEST_BARS: usize = 8;
/// The labels of more bars would run into each other, so only every other one has them.
const MOST_LABELS: usize = 14;
/// Above the highest bar, for its label.
const HEADROOM: f64 = 12.0;

#[derive(Serialize)]
pub struct Bar {
    middle: f64,
    width: f64,
    height: f64,
    /// The largest size that it counts.
    size: String,
    share: String,
    has_labels: bool,
}

/// `counts` has the executions of each size: up to 1, up to 2, up to 4 and so on.
pub fn of_sizes(counts: &[u64]) -> Vec<Bar> {
    let first = counts.iter().take_while(|count| **count == 0).count();
    let (counts, total) = (&counts[first..], counts.iter().sum());
    let (step, most) =
        (WIDTH / counts.len().max(FEWEST_BARS) as f64, counts.iter().max().map_or(1, |it| *it));
    let bar = |(index, &count): (usize, &u64)| Bar {
        middle: ((index as f64 + 0.5) * step).round(),
        width: (0.8 * step).round(),
        // Rounded up, so that a rare size shows.
        height: (count as f64 / most as f64 * (HEIGHT - HEADROOM)).ceil(),
        size: match first + index {
            power @ 20.. => format!("{}M", 1u64 << (power - 20)),
            power @ 10.. => format!("{}K", 1 << (power - 10)),
            power => (1 << power).to_string(),
        },
        share: share(count, total),
        has_labels: counts.len() <= MOST_LABELS || index % 2 == 0,
    };
    counts.iter().enumerate().map(bar).collect()
}

#[test]
fn bars_begin_at_the_smallest_size_and_are_as_high_as_their_counts() {
    let bars = of_sizes(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 600, 0, 300, 1]);
    let seen: Vec<_> = bars.iter().map(|bar| (&*bar.size, &*bar.share, bar.height)).collect();
    assert_eq!(seen, [("512", "67%", 138.0), ("1K", "0%", 0.0), ("2K", "33%", 69.0), ("4K", "0.11%", 1.0)]);
}
