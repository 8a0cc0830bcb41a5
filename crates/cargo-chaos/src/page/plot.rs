//! The geometry of a line plot over time.

use chaos_protocol::Snapshot;
use serde::Serialize;

/// The size of the area inside the axes, as `page.html` has it.
pub const WIDTH: f64 = 440.0;
pub const HEIGHT: f64 = 150.0;

const MOST_POINTS: usize = 400;

#[derive(Serialize)]
pub struct Plot {
    title: &'static str,
    /// As SVG's `polyline` takes them.
    points: String,
    /// Each tick's position and label.
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
}

impl Plot {
    pub fn new(title: &'static str, history: &[Snapshot], measure: fn(&Snapshot) -> f64) -> Self {
        let duration = history.iter().map(|it| it.seconds).fold(1e-3, f64::max);
        let highest = history.iter().map(measure).fold(4.0, f64::max);
        let y_step = round_step(highest / 4.0);
        let ceiling = (highest / y_step).ceil() * y_step;
        let x = |seconds: f64| (seconds / duration * WIDTH).round();
        let y = |value: f64| (HEIGHT - value / ceiling * HEIGHT).round();
        let shown = history.iter().step_by(history.len().div_ceil(MOST_POINTS).max(1)).chain(history.last());
        let points: Vec<_> = shown.map(|it| format!("{},{}", x(it.seconds), y(measure(it)))).collect();

        // Each with the shortest duration that it is used for.
        let units = [(3.0 * 3600.0, 3600.0, "h"), (3.0 * 60.0, 60.0, "m"), (1.0, 1.0, "s")];
        let (_, unit, symbol) =
            units.into_iter().find(|unit| duration >= unit.0).unwrap_or((0.0, 1e-3, "ms"));
        let x_ticks = multiples(round_step(duration / unit / 5.0), duration / unit);
        Self {
            title,
            points: points.join(" "),
            x_ticks: x_ticks.map(|tick| (x(tick * unit), format!("{}{symbol}", short(tick)))).collect(),
            y_ticks: multiples(y_step, ceiling).map(|tick| (y(tick), short(tick))).collect(),
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is no less than `step`.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&round| round >= step)
        .unwrap_or(10.0 * power)
}

fn multiples(step: f64, last: f64) -> impl Iterator<Item = f64> {
    (0..=10).map(move |count| f64::from(count) * step).take_while(move |&tick| tick <= last)
}

/// Such as `950`, `12.3k` or `4M`.
pub fn short(number: f64) -> String {
    let scales = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, suffix) = scales.into_iter().find(|(scale, _)| number >= *scale).unwrap_or((1.0, ""));
    format!("{}{suffix}", (number / scale * 10.0).round() / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_the_line_stays_inside_them() {
        let history = [(0.0, 0), (150.0, 1500), (600.0, 2900)];
        let history = history.map(|(seconds, edges)| Snapshot { seconds, edges, ..Snapshot::default() });
        let plot = Plot::new("", &history, |it| it.edges as f64);
        let labels =
            |ticks: &[(f64, String)]| ticks.iter().map(|tick| tick.1.clone()).collect::<Vec<_>>().join(" ");
        assert_eq!([labels(&plot.x_ticks), labels(&plot.y_ticks)], ["0m 2m 4m 6m 8m 10m", "0 1k 2k 3k"]);
        assert_eq!(plot.points, "0,150 110,75 440,5 440,5");
        let brief = Plot::new("", &[Snapshot { seconds: 1.02, ..Snapshot::default() }], |_| 0.0);
        assert_eq!(labels(&brief.x_ticks), "0s 0.5s 1s");
    }
}
