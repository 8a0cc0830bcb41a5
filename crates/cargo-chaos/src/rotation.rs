//! `cargo chaos run --all`: every target in turn, sharing the time.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use chaos_process::{Child, Group, signals};
use chaos_protocol::{Action, RunOptions, status};

use crate::targets::Target;

/// Runs all the targets, whatever the earlier ones found. A finding outranks an error in the exit status.
pub fn run(targets: &[Target], options: &RunOptions) -> Result<u8> {
    ensure!(!targets.is_empty(), "there are no fuzz targets; `cargo chaos init` adds one");
    signals::count_stop_requests();
    let start = Instant::now();
    let mut ends = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        if signals::stop_requests() > 0 {
            break;
        }
        eprintln!("[{}/{}] {} ({})", index + 1, targets.len(), target.label, target.binary.package);
        let time = options.time.map(|total| share(total, start.elapsed(), index, targets.len()));
        let action = Action::Run(Box::new(RunOptions { time, ..options.clone() }));
        // In a group of its own it hears of Ctrl-C once, from here, and not from the terminal as well.
        let campaign =
            Child::spawn(&mut target.command(action)?, Group::Own).context("cannot run a campaign")?;
        ends.push(campaign.wait_passing_on_stops().code().map_or(status::ERROR, |code| code as u8));
    }
    for (index, target) in targets.iter().enumerate() {
        let verdict = match ends.get(index) {
            Some(&status::CLEAN) => "ok",
            Some(&status::FINDING) => "FINDING",
            Some(_) => "ERROR",
            None => "not run",
        };
        eprintln!("{verdict:>8}  {} ({})", target.label, target.binary.package);
    }
    Ok(match ends.iter().all(|&end| end == status::CLEAN) {
        true => status::CLEAN,
        false if ends.contains(&status::FINDING) => status::FINDING,
        false => status::ERROR,
    })
}

/// What an early finding leaves goes to the later targets, and a long shrink takes at most half of theirs.
fn share(total: Duration, spent: Duration, done: usize, count: usize) -> Duration {
    (total.saturating_sub(spent) / (count - done) as u32).max(total / (2 * count) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_share_what_is_left_and_none_goes_without() {
        let seconds = Duration::from_secs;
        assert_eq!(share(seconds(60), seconds(0), 0, 3), seconds(20));
        assert_eq!(share(seconds(60), seconds(2), 1, 3), seconds(29));
        assert_eq!(share(seconds(60), seconds(70), 2, 3), seconds(10));
    }
}
