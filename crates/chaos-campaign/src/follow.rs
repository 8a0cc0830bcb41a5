//! The twin's part in a campaign: one worker that runs every input of the plain build's corpus under the sanitizer,
//! and searches from there for as long as it is allowed to.
//!
//! Some errors take no path of their own, so no corpus entry has them and only that search finds them. What it adds to
//! its own corpus stays here, so a seeded campaign repeats.

use std::time::Duration;

use anyhow::{Result, bail};
use chaos_protocol::{RunOptions, status};
use serde::{Deserialize, Serialize};

use crate::job::Job;
use crate::os::Ticker;
use crate::share::{Broker, Delivery};
use crate::twin::Wire;
use crate::workers::{Report, Role, Workers};
use crate::{Fault, stop_requested};

/// The plain build looks for hangs, so an input of the twin's own is not waited for any longer.
const SEARCH_PATIENCE: Duration = Duration::from_secs(1);

/// From the plain build.
#[derive(Serialize, Deserialize)]
pub enum Order {
    Check(Vec<u8>),
    /// It may search until it has worked for this long in all.
    Allow(Duration),
}

/// To the plain build.
#[derive(Serialize, Deserialize)]
pub enum News {
    Failed { input: Vec<u8>, fault: Fault, time: Duration },
    Standing(Standing),
    Error(String),
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    /// How many of the inputs that it was sent have run. Their failures have been told.
    pub checked: u64,
    pub worked: Duration,
    pub execs: u64,
}

pub fn follow(job: &Job, options: &RunOptions) -> Result<u8> {
    let mut plain = Wire::of_standard_input()?;
    if let Err(error) = work(job, options, &mut plain) {
        plain.send(&News::Error(format!("{error:#}")));
        while plain.flush() > 0 && plain.receive::<Order>().is_ok() && !plain.is_closed() {
            plain.sleep();
        }
    }
    Ok(status::CLEAN)
}

fn work(job: &Job, options: &RunOptions, plain: &mut Wire) -> Result<()> {
    let (mut broker, mut workers) = (Broker::new()?, Workers::new(job, options, Role::Follow)?);
    let (mut standing, mut ticker, mut allowed, mut received) =
        (Standing::default(), Ticker::start(), Duration::ZERO, 0);
    // How many inputs had been received when the broadcast had this length.
    let mut mark = (0, 0);
    while !plain.is_closed() && !stop_requested() {
        while let Some(order) = plain.receive()? {
            match order {
                Order::Check(input) => received += broker.publish(&input).map(|_| 1)?,
                Order::Allow(time) => allowed = time,
            }
        }
        let (before, done) = (standing, workers.inputs_run());
        tell_failures(&mut workers, &mut broker, plain)?;
        if standing.checked == mark.0 {
            mark = (received, broker.input_count() as u64);
        }
        if done.is_some_and(|done| done >= mark.1) {
            standing.checked = mark.0;
        }
        let (tick, execs) = (ticker.tick(), workers.executions());
        standing.worked +=
            if workers.is_resting() && execs == standing.execs { Duration::ZERO } else { tick };
        standing.execs = execs;
        if standing != before {
            plain.send(&News::Standing(standing));
        }
        let (is_behind, may_search) = (standing.checked < received, standing.worked < allowed);
        if is_behind || may_search {
            workers.restart(&mut broker, is_behind)?;
        }
        workers.pace(may_search, SEARCH_PATIENCE);
        plain.sleep();
    }
    Ok(())
}

fn tell_failures(workers: &mut Workers<'_>, broker: &mut Broker, plain: &mut Wire) -> Result<()> {
    let losses = workers.look(broker)?;
    for delivery in broker.collect()? {
        let Delivery::Report(report) = delivery else { continue };
        match Report::read(&report)? {
            Report::Failed { input, fault, time, .. } => {
                plain.send(&News::Failed { input, fault: fault.symbolize(), time })
            }
            Report::Damaged => workers.distrust_panics(),
            Report::Error(error) => bail!(error),
            _ => {}
        }
    }
    for loss in losses {
        loss.death.breakdown().map_or(Ok(()), Err)?;
        match loss.death.input {
            Some(input) => {
                plain.send(&News::Failed { input, fault: loss.death.fault, time: loss.death.time })
            }
            None if loss.is_from_outside() => {}
            None => return Err(loss.death.outside_the_target().context("under AddressSanitizer")),
        }
    }
    Ok(())
}
