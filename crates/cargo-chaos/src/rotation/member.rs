//! One target in a campaign over many: its turns, and what they add up to.

use std::time::Duration;

use anyhow::Result;
use chaos_protocol::{Action, FindingSummary, RunOptions, Summary};

use super::results::Row;
use crate::since::Since;
use crate::targets::Target;
use crate::{stored, turn};

pub struct Member {
    pub target: Target,
    /// Its time and its runs are for all its turns together.
    options: RunOptions,
    /// Over all its turns.
    pub summary: Summary,
    turns: u64,
    /// Whether a turn has run all that is stored, and has not ended early at a finding.
    has_run_stored: bool,
    is_through: bool,
}

impl Member {
    pub fn new(target: Target, options: RunOptions) -> Self {
        Self {
            target,
            options,
            summary: Summary::default(),
            turns: 0,
            has_run_stored: false,
            is_through: false,
        }
    }

    pub fn has_focus(&self) -> bool {
        !self.options.focus.is_empty()
    }

    /// Whether it is to have no more turns.
    pub fn is_through(&self) -> bool {
        self.is_through
    }

    /// Whether it has found more than its first `count` findings, and not just more that the base has too.
    pub fn has_news_after(&self, count: usize) -> bool {
        self.summary.findings[count..].iter().any(FindingSummary::fails_the_run)
    }

    /// Whether it would pass, though findings that do not count have ended each of its turns.
    pub fn owes_stored_inputs(&self) -> bool {
        !self.has_run_stored && self.summary.error.is_none() && !self.has_news_after(0)
    }

    /// Gives how long the search went on. `all` has the other builds of the same campaign.
    pub fn take_turn(
        &mut self,
        time: Option<Duration>,
        all: &[Target],
        since: Option<&mut Since>,
    ) -> Duration {
        let (own, spent) = (&self.options, Duration::from_secs_f64(self.summary.seconds));
        let left = own.time.map(|limit| limit.saturating_sub(spent));
        let options = RunOptions {
            time: time.into_iter().chain(left).min(),
            runs: own.runs.map(|runs| runs.saturating_sub(self.summary.execs)),
            seed: own.seed.wrapping_add(self.turns),
            known_causes: self.summary.findings.iter().map(|finding| finding.cause.clone()).collect(),
            json: true,
            is_turn: true,
            ..own.clone()
        };
        let mut turn = self.run(options.clone(), all).unwrap_or_else(|error| {
            say!("error: {error:#}");
            Summary { error: Some(format!("{error:#}")), ..Summary::default() }
        });
        let has_stopped = |it: &FindingSummary| it.fails_the_run() && options.stops_at(&it.kind);
        let ended_early = turn.findings.iter().any(has_stopped);
        self.has_run_stored |= !ended_early;
        if let Some(since) = since {
            turn.findings
                .iter_mut()
                .filter(|it| it.fails_the_run())
                .for_each(|it| since.judge(&self.target, it));
        }
        let is_used_up = options.is_stored_only() || (!ended_early && options.time == left);
        self.is_through = is_used_up || turn.error.is_some() || turn.findings.iter().any(has_stopped);
        let searched = Duration::from_secs_f64(turn.seconds);
        self.summary.add(turn);
        self.is_through |= self.options.runs.is_some_and(|runs| self.summary.execs >= runs);
        self.turns += 1;
        searched
    }

    fn run(&self, mut options: RunOptions, all: &[Target]) -> Result<Summary> {
        let target = &self.target;
        if !options.is_stored_only() {
            let length = options.time.map(|time| format!(" for {time:.1?}")).unwrap_or_default();
            say!("fuzzing {} ({}){length}", target.title(), target.binary.part.package);
        }
        if !self.has_run_stored {
            let builds = || {
                all.iter()
                    .filter(|it| it.info.path == target.info.path && it.binary.part == target.binary.part)
            };
            // The target's plain build answers for the findings that no variant can judge.
            let is_covered = |needed: &_| {
                self.turns > 0 || target.variant.is_some() || builds().any(|it| stored::can_judge(it, needed))
            };
            stored::prepare_run(target, &mut options, is_covered)?;
        }
        Ok(turn::run(&mut target.command(Action::Run(Box::new(options)))?, || false)?.into_summary(target))
    }

    pub fn into_row(self) -> Row {
        let Self { target, mut summary, options, .. } = self;
        let unrun = (!self.has_run_stored && !summary.findings.iter().any(FindingSummary::fails_the_run))
            .then(|| "the run was stopped before its stored inputs had run".to_owned());
        if let Some(reason) = unrun.or_else(|| summary.why_untested(&options.required_events)) {
            summary.set_untested(&reason);
        }
        let summary = Summary {
            target: target.info.name.clone(),
            seed: options.seed,
            variant: target.variant.clone(),
            ..summary
        };
        Row {
            title: target.title(),
            package: target.binary.part.package.clone(),
            base_dir: target.base_dir(),
            summary,
        }
    }
}
