//! `cargo chaos run --all`: one campaign over many targets.

mod memory;
mod results;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use chaos_process::signals;
use chaos_protocol::{Action, RunOptions, Summary, status};

use self::memory::Memory;
use self::results::Row;
use crate::schedule::Schedule;
use crate::stdout::print;
use crate::targets::Target;
use crate::turn;

/// Runs all the targets, whatever the others find. A finding outranks an error in the exit status.
pub fn run(targets: &[Target], options: &RunOptions, junit: Option<&Path>) -> Result<u8> {
    ensure!(!targets.is_empty(), "there are no fuzz targets; `cargo chaos init` adds one");
    signals::count_stop_requests();
    let memories = Memory::of_all(targets)?;
    let mut order: Vec<_> = (0..targets.len()).collect();
    order.sort_by_key(|&index| !memories[index].has_changed);
    let standings = order.iter().map(|&index| memories[index].standing);
    let mut schedule = Schedule::new(options.time.unwrap_or(Duration::MAX), standings);
    let mut rows: Vec<_> = targets.iter().map(Row::new).collect();
    let start = Instant::now();
    while let Some((place, time)) = schedule.next(start.elapsed()).filter(|_| signals::stop_requests() == 0) {
        let (index, began) = (order[place], Instant::now());
        let has_finding = take_turn(&targets[index], &mut rows[index], options, time)?;
        let Row { status, summary, .. } = &rows[index];
        schedule.book(place, began.elapsed(), summary.edges, has_finding);
        memories[index].save(schedule.standing(place));
        let may_go_on =
            *status == Some(status::CLEAN) || (*status == Some(status::FINDING) && options.keep_going);
        if !may_go_on || options.time.is_none() || options.runs.is_some_and(|runs| summary.execs >= runs) {
            schedule.retire(place);
        }
    }

    eprint!("{}", results::table(&rows));
    results::write_report(&rows, &targets[0].work_dir()?.join("reports/all-targets.html"));
    for row in rows.iter().filter(|row| options.json && !row.summary.target.is_empty()) {
        print(&format!(
            "{}\n",
            serde_json::to_string(&Summary { seed: options.seed, ..row.summary.clone() })?
        ))?;
    }
    junit.map(|file| results::write_junit(&rows, file)).transpose()?;
    let ends: Vec<_> = rows.iter().filter_map(|row| row.status).collect();
    Ok(match ends.iter().all(|&end| end == status::CLEAN) {
        true => status::CLEAN,
        false if ends.contains(&status::FINDING) => status::FINDING,
        false => status::ERROR,
    })
}

/// Says whether the turn brought a new finding.
fn take_turn(target: &Target, row: &mut Row, options: &RunOptions, time: Duration) -> Result<bool> {
    let time = options.time.map(|_| time);
    let length = time.map(|time| format!(" for {time:.1?}")).unwrap_or_default();
    eprintln!("fuzzing {} ({}){length}", target.label, target.binary.package);
    let own = RunOptions {
        time,
        runs: options.runs.map(|runs| runs.saturating_sub(row.summary.execs)),
        seed: options.seed.wrapping_add(row.turns),
        known_causes: row.summary.findings.iter().map(|finding| finding.cause.clone()).collect(),
        json: true,
        is_quiet: true,
        ..options.clone()
    };
    let turn = turn::run(&mut target.command(Action::Run(Box::new(own)))?, || false)?;
    row.summary.add(turn.summary.unwrap_or_default());
    (row.turns, row.status) =
        (row.turns + 1, row.status.filter(|&it| it == status::FINDING).or(Some(turn.status)));
    Ok(turn.status == status::FINDING)
}
