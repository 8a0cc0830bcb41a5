//! Shares a run between the targets, and between the build with debug checks and the one without.
//!
//! A debug check that fails before `unsafe` code hides what that code would do in a release. Where one has failed, the
//! end of the run looks behind it.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use chaos_auto::plan::Caller;
use chaos_process::unix_signals;
use indicatif::{ProgressBar, ProgressStyle};

use super::budget::Budget;
use super::campaign::Campaign;
use super::package::Package;
use crate::schedule::{Schedule, Standing};

/// The build without debug checks gets one in this many parts of a run.
const UNCHECKED_PART: u32 = 3;
/// What a hostile caller leaks goes only with its process.
const LONGEST_HOSTILE_TURN: Duration = Duration::from_secs(15);
const PLAIN_PROGRESS: Duration = Duration::from_secs(10);

pub fn run(campaign: &mut Campaign<'_>, package: &Package<'_>) -> Result<()> {
    unix_signals::count_stop_requests();
    let (budget, plan) = (Budget::of(campaign.options), &campaign.built.plan);
    say!("     Fuzzing {} targets for {budget}, seed {}", plan.targets.len(), campaign.options.seed);
    let has_unsafe = plan.targets.iter().any(|it| it.caller == Caller::Watchful);
    let last_part = budget.total / UNCHECKED_PART;
    let fork = (has_unsafe && package.has_checks() && !last_part.is_zero()).then(|| budget.total - last_part);
    if search(campaign, budget.total, fork)? {
        say!(
            "    Building without debug checks, to see what the `unsafe` code does behind those that failed"
        );
        campaign.targets = package.build_unchecked(plan)?;
        campaign.judge.look_behind_checks();
        search(campaign, last_part, None)?;
    }
    Ok(())
}

/// Says whether a debug check has failed, in which case it stops once `fork` of the `total` has gone.
fn search(campaign: &mut Campaign<'_>, total: Duration, fork: Option<Duration>) -> Result<bool> {
    let (budget, plan) = (Budget::of(campaign.options), &campaign.built.plan);
    campaign.targets.iter().try_for_each(|it| retry_earlier_findings(campaign.scratch, &it.info.name))?;
    let bar = ProgressBar::new(total.as_millis() as u64)
        .with_style(ProgressStyle::with_template("{bar:24} {wide_msg}")?);
    let mut schedule = Schedule::new(total, vec![Standing::default(); plan.targets.len()]);
    plan.shares().into_iter().enumerate().for_each(|(index, share)| schedule.set_weight(index, share));
    campaign.errors.keys().for_each(|&index| schedule.retire(index));
    let (mut used, mut last_line) = (Duration::ZERO, Instant::now());
    let mut has_had_turn = vec![false; plan.targets.len()];
    for number in 0.. {
        let Some((index, mut time)) = schedule.next(used).filter(|_| unix_signals::stop_requests() == 0)
        else {
            break;
        };
        let is_first = !std::mem::replace(&mut has_had_turn[index], true);
        match fork {
            Some(fork) if used < fork && plan.targets.len() == 1 => time = time.min(fork - used),
            Some(fork) if used >= fork && !is_first && campaign.judge.has_met_a_debug_check() => break,
            _ => {}
        }
        if plan.targets[index].caller.is_hostile() {
            time = time.min(LONGEST_HOSTILE_TURN);
        }
        let (reached, found) = (campaign.judge.journal.reached.len(), campaign.judge.findings.len());
        let target = &campaign.targets[index];
        bar.set_message(format!("{reached} calls reached, {found} findings, now {}", target.label));
        if bar.is_hidden() && last_line.elapsed() > PLAIN_PROGRESS {
            say!("[{}%] {}", 100 * used.as_millis() / total.as_millis().max(1), bar.message());
            last_line = Instant::now();
        }
        let (began, executions) = (Instant::now(), campaign.summaries[index].execs);
        let was_building = target.twin.as_ref().is_some_and(|it| it.is_being_built());
        let tick = || bar.set_position((used + began.elapsed().min(time)).as_millis() as u64);
        let failed_after = campaign.take_turn(index, time, number, &tick)?;
        let counted = budget.count(time, campaign.summaries[index].execs - executions);
        // The wait for the build that checks memory is not taken from the search.
        let spent = counted.unwrap_or(if was_building { began.elapsed().min(time) } else { began.elapsed() });
        used += spent;
        // The time that a finding takes to shrink is not held against its target.
        let searched = counted.or(failed_after).unwrap_or(spent).min(time);
        schedule.book(
            index,
            searched,
            campaign.summaries[index].edges,
            campaign.judge.findings.len() > found,
        );
        if campaign.errors.contains_key(&index) {
            schedule.retire(index);
        }
    }
    bar.finish_and_clear();
    Ok(fork.is_some() && unix_signals::stop_requests() == 0 && campaign.judge.has_met_a_debug_check())
}

/// Moves the findings of earlier runs to the corpus, so that those which still fail are reported first.
fn retry_earlier_findings(scratch: &Path, target: &str) -> Result<()> {
    let [findings, corpus] = ["findings", "corpus"].map(|kind| scratch.join(kind).join(target));
    fs::create_dir_all(&corpus)?;
    for file in chaos_store::list(&findings).into_iter().flatten() {
        fs::rename(&file, corpus.join(file.file_name().unwrap_or_default()))?;
    }
    Ok(())
}
