//! The body of a worker process.

use std::sync::atomic::Ordering::{Relaxed, Release};

use anyhow::Result;
use chaos_core::run;
use chaos_execution::current;
use chaos_libafl::Search;

use super::line::{Line, Orders, Outbox, Report};
use crate::detect::trap::Witness;
use crate::detect::{Nest, Record};
use crate::os::process;
use crate::share::Seat;

#[allow(unsafe_code)]
const WITNESS: Witness = Witness {
    // SAFETY: the reference is not used.
    is_running: || unsafe { current::current_input() }.is_some(),
    save_input: |record| {
        // SAFETY: a handler on the search's thread holds that thread up. One on another thread can race with
        // the end of the execution, in a process that is dying anyway, and the supervisor checks what it wrote.
        if let Some(value) = unsafe { current::current_input() } {
            record.save_input(value);
        }
    },
};

pub fn work(orders: Orders<'_>, nest: &Nest, seat: Seat) {
    let record = nest.move_in(WITNESS);
    process::set_name(c"chaos-worker");
    current::set_heartbeat(&record.heartbeat);
    let outbox = Outbox::new(seat);
    if let Err(error) = search(&orders, record, outbox.clone()) {
        outbox.report(&Report::Error(format!("{error:#}")));
    }
    // A scout comes here too.
    if record.pid.load(Relaxed) == std::process::id() {
        record.finished.store(1, Release);
    }
}

fn search(orders: &Orders<'_>, record: &'static Record, outbox: Outbox) -> Result<()> {
    let target = orders.job.target;
    let line = run::catch_hooks(|| {
        target.init();
        Line::new(orders, record, outbox, target.seeds()?)
    })??;
    Search::run(target, &orders.search, Box::new(line))?;
    Ok(())
}
