//! The end of a campaign: its last findings, the twin's last word, and the summary.

use anyhow::{Result, anyhow};
use chaos_protocol::{Snapshot, Summary};

use super::{LONG_WAIT, Supervisor};
use crate::isolate::TICK;
use crate::os::{self, interrupts};
use crate::run::checker::Checker;
use crate::run::statistics;
use crate::run::status::Status;
use crate::words;

impl Supervisor<'_> {
    /// Ends the workers, reports the findings and gives the summary, even after an error.
    pub fn conclude(mut self, mut monitor: Status, supervised: Result<()>) -> Summary {
        let stopped = self.workers.stop(&mut self.broker).and_then(|losses| self.receive(losses));
        let seconds = self.job.seconds_at(*self.ended.get_or_insert_with(os::now));
        let _ = self.exchange();
        self.network.close();
        let has_error = supervised.is_err() || stopped.is_err();
        let reported = self.report_the_rest(has_error);
        let error =
            [supervised, stopped, reported, self.update_statistics()].into_iter().find_map(Result::err);
        let error =
            error.or_else(|| self.files.has_failed().then(|| anyhow!("some files could not be saved")));

        let is_all_checked =
            self.job.request.twin.is_none() || self.checker.as_ref().is_some_and(Checker::has_checked_all);
        let findings = self.findings.finish(is_all_checked);
        let (caught_panics, slow) = (self.caught.finish(), self.slow.finish(self.job));
        let mut last = Snapshot {
            statistics: self.workers.statistics(),
            ..statistics::snapshot(&mut self.statistics, seconds)
        };
        last.execs += self.replayed;
        let sanitized_execs = self.checker.map_or(0, |checker| checker.standing.execs);
        if sanitized_execs > 0 {
            monitor.say(format_args!(
                "memory: {} under AddressSanitizer",
                words::plural(sanitized_execs, "execution")
            ));
        }
        monitor.finish(&last);
        let Snapshot { execs, edges, corpus, discarded, statistics, .. } = last;
        let mut summary = Summary {
            target: self.job.target.name.to_owned(),
            seed: self.options.seed,
            execs,
            seconds,
            edges,
            corpus,
            mean_size: statistics::total(&self.statistics, "mean_size").unwrap_or_default(),
            caught_panics,
            discarded,
            judged: self.workers.stats().map(|worker| worker.judged).sum::<u64>() + findings.len() as u64,
            findings,
            sanitized_execs,
            slow,
            tested: error.is_none(),
            error: error.map(|error| format!("{error:#}")),
            variant: None,
            reach: self.workers.stats().map(|worker| worker.reach).max().flatten(),
            statistics,
        };
        let unread = self
            .workers
            .inputs_run()
            .is_none()
            .then(|| "its corpus was not run to the end; give it more --time".to_owned());
        let open_hang =
            self.findings.has_open_hang.then(|| "it was stopped while an input seemed to hang".to_owned());
        let own =
            (!self.options.is_turn).then(|| summary.why_untested(&self.options.required_events)).flatten();
        match self.gap.or(open_hang).or(unread).or(own) {
            _ if self.findings.fail_the_run() => summary.tested = true,
            Some(reason) => summary.set_untested(&reason),
            None => {}
        }
        summary
    }

    /// Waits for the findings' children, and for the twin unless the verdict is in without it.
    fn report_the_rest(&mut self, has_error: bool) -> Result<()> {
        let (start, mut outcome) = (os::now(), Ok(()));
        let (was_stopped, needs_twin) =
            (interrupts::stop_requested(), !has_error && !self.findings.fail_the_run());
        // A run is not clean before its corpus has been checked, so only a second request stops that.
        if self.checker.is_some() && needs_twin {
            interrupts::answer_stop_request();
        }
        loop {
            // The twin may still come up with a hang, which is not waited for either.
            if was_stopped || has_error {
                self.findings.hurry(&mut self.files, false);
            }
            // What has brought the workers to a standstill may do so to the twin, and no limit would end that.
            let is_stuck = self.gap.is_some() && self.options.limits.timeout.is_zero();
            let is_decided = self.findings.is_enough() || has_error || is_stuck || outcome.is_err();
            if interrupts::stop_requested() || (is_decided && !self.findings.needs_twin()) {
                self.give_up_the_twin();
            }
            outcome = outcome.and(self.advance());
            let is_done = |it: &Checker<'_>| it.has_checked_all() && (was_stopped || it.has_had_its_share());
            if !self.findings.is_busy()
                && self.unexplained.is_none()
                && self.checker.as_ref().is_none_or(is_done)
            {
                return outcome;
            }
            if os::now() - start > LONG_WAIT && self.checker.as_ref().is_some_and(|it| !is_done(it)) {
                let is_building = self.checker.as_ref().is_some_and(Checker::is_building);
                let what = if is_building { "build that checks memory" } else { "check of memory" };
                self.note_once(format!("waiting for the {what}; `--sanitizer none` goes without it"));
            }
            interrupts::sleep(if self.findings.is_busy() { TICK } else { TICK / 5 });
        }
    }
}
