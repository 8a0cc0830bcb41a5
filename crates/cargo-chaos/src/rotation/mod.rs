//! `cargo chaos check` and `run --all`: one campaign over many targets.

mod github;
mod member;
mod memory;
mod results;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use chaos_process::unix_signals;
use chaos_protocol::{RunOptions, status};

use self::member::Member;
use self::memory::Memory;
use self::results::{Results, Row};
use crate::args::BuildArgs;
use crate::build::{NeedsFeatures, Purpose};
use crate::libfuzzer_flags::Extras;
use crate::schedule::Schedule;
use crate::since::Since;
use crate::targets::{Catalog, NO_TARGETS, Scope, Target};
use crate::tuning::Tuning;
use crate::{stored, twins, units};

/// The most that a turn is charged besides its search. The rest goes to builds, the twin and shrinking.
const START_UP: Duration = Duration::from_millis(100);

/// What the command line asks for.
pub struct Request<'a> {
    pub build: &'a BuildArgs,
    /// Its time is that of all the targets together.
    pub tuning: &'a Tuning,
    pub extras: &'a Extras,
    /// For when neither that nor the settings give a time or a number of runs.
    pub default_time: Option<Duration>,
    pub with_variants: bool,
    pub since: Option<&'a str>,
    pub junit: Option<&'a Path>,
    pub json: bool,
}

/// Runs all the targets, whatever the others find.
pub fn run(request: &Request<'_>) -> Result<u8> {
    let mut since = request.since.map(|revision| Since::find(revision, request.build)).transpose()?;
    let plain = open(request, None)?;
    let budget = plain.budget()?;
    let mut whole = request.tuning.or(&budget);
    whole.time = whole.time.or(request.default_time.filter(|_| whole.runs.is_none()));
    ensure!(
        whole.time.is_some() || whole.runs.is_some(),
        "--all needs --time or --runs, or the first target would never end"
    );
    let (mut targets, unbuilt) = build(request, plain)?;
    if unbuilt.is_empty() && !request.build.names_tests() {
        stored::name_orphans(&targets)?;
    }
    twins::provide(&mut targets)?;
    unix_signals::count_stop_requests();
    let seed = units::random_seed();
    let mut members = Vec::new();
    for target in &targets {
        // A target's own time is the most that it gets of the whole.
        let mut tuned = target.clone().tuned(request.tuning);
        tuned.tuning.time = target.tuning.time.filter(|&own| Some(own) != budget.time);
        tuned.tuning.runs = tuned.tuning.runs.or(whole.runs.filter(|_| whole.time.is_none()));
        tuned.tuning.seed.get_or_insert(seed);
        let focus = since.as_mut().filter(|_| !whole.is_stored_only()).map(|it| it.focus(target));
        let options = request.extras.add_to(tuned.tuning.run_options()?);
        members.push(Member::new(tuned, RunOptions { focus: focus.unwrap_or_default(), ..options }));
    }
    take_turns(&mut members, &targets, &whole, since.as_mut())?;

    let inputs: Vec<_> = members.iter().map(|it| (&it.target, &it.summary)).collect();
    let unreached =
        since.as_ref().filter(|_| unix_signals::stop_requests() == 0).map(|it| it.unreached(&inputs));
    let rows: Vec<_> = members.into_iter().map(Member::into_row).chain(unbuilt).collect();
    let results = Results { rows, unreached };
    say!("{}", results.table());
    if let Some(first) = targets.first() {
        results.write_page(&first.work_dir()?.join("reports/all-targets.html"));
    }
    // One that cannot be written loses neither the others nor a finding's status.
    let written = [
        request.junit.map_or(Ok(()), |file| results.write_junit(file)),
        github::report(&results, request.json),
        if request.json { results.print_json() } else { Ok(()) },
    ];
    let failures = written.into_iter().filter_map(Result::err).map(|error| say!("error: {error:#}"));
    Ok(status::of_all(
        results.rows.iter().map(|row| row.summary.status()).chain(failures.map(|()| status::ERROR)),
    ))
}

fn open(request: &Request<'_>, variant: Option<&str>) -> Result<Catalog> {
    Catalog::open(&request.build.for_all(), Scope { purpose: Purpose::Fuzzing, variant, goes_on: true })
}

/// The targets in each of their builds, and a row for each that could not be built.
fn build(request: &Request<'_>, plain: Catalog) -> Result<(Vec<Target>, Vec<Row>)> {
    let variants = if request.with_variants { plain.variants() } else { Vec::new() };
    let (mut targets, unbuilt) = plain.build_all()?;
    let mut unbuilt: Vec<_> = unbuilt.into_iter().map(|it| (None, it)).collect();
    let mut broken = Vec::new();
    for name in &variants {
        match open(request, Some(name)).and_then(Catalog::build_all) {
            Ok((built, others)) => {
                targets.extend(built);
                unbuilt.extend(others.into_iter().map(|it| (Some(name.clone()), it)));
            }
            Err(error) => broken.push(Row::unbuilt("every target", "", Some(name.clone()), &error)),
        }
    }
    // What needs a feature is named once, unless a variant has that feature.
    unbuilt.retain(|(variant, it)| {
        !it.error.is::<NeedsFeatures>()
            || (variant.is_none() && targets.iter().all(|target| target.binary.part != it.part))
    });
    let rows = unbuilt
        .into_iter()
        .map(|(variant, it)| Row::unbuilt(&it.label, &it.part.package, variant, &it.error));
    let rows: Vec<_> = rows.chain(broken).collect();
    ensure!(!targets.is_empty() || !rows.is_empty(), NO_TARGETS);
    if request.extras.ignores_leaks {
        targets.iter_mut().for_each(Target::ignore_leaks);
    }
    Ok((targets, rows))
}

fn take_turns(
    members: &mut [Member],
    all: &[Target],
    tuning: &Tuning,
    mut since: Option<&mut Since>,
) -> Result<()> {
    let is_going = || unix_signals::stop_requests() == 0;
    if let Some(total) = tuning.time.filter(|_| !tuning.is_stored_only()) {
        let memories = Memory::of_all(all)?;
        let mut order: Vec<_> = (0..members.len()).collect();
        order.sort_by_key(|&index| (!members[index].has_focus(), !memories[index].has_changed));
        let mut schedule = Schedule::new(total, order.iter().map(|&index| memories[index].standing));
        if members.iter().any(Member::has_focus) {
            schedule.shorten_first_turns();
        }
        let start = Instant::now();
        // Neither a build of the base nor the wait for a twin is taken from the search.
        let mut unbooked = Duration::ZERO;
        while let Some((place, time)) = schedule.next(start.elapsed() - unbooked).filter(|_| is_going()) {
            let member = &mut members[order[place]];
            let (began, found) = (Instant::now(), member.summary.findings.len());
            let searched = member.take_turn(Some(time), all, since.as_deref_mut());
            let spent = began.elapsed().min(searched + START_UP);
            unbooked += began.elapsed() - spent;
            schedule.book(place, spent, member.summary.edges, member.has_news_after(found));
            schedule.weigh(place, member.summary.reach);
            memories[order[place]].save(schedule.standing(place));
            if member.is_through() {
                schedule.retire(place);
            }
        }
    } else {
        for member in members.iter_mut() {
            while !member.is_through() && is_going() {
                member.take_turn(tuning.time, all, since.as_deref_mut());
            }
        }
    }
    for member in members {
        while member.owes_stored_inputs() && is_going() {
            member.take_turn(Some(Duration::ZERO), all, since.as_deref_mut());
        }
    }
    Ok(())
}
