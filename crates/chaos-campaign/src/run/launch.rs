//! Starts the workers and the broker through LibAFL's launcher.
//!
//! The launcher is given Chaos's own clients and broker in place of its stock event managers, for the reasons
//! that `tests/stock_launcher.rs` shows.

use std::cell::RefCell;

use anyhow::{Context, Result, anyhow};
use libafl::events::{ClientDescription, EventConfig, Launcher};
use libafl::monitors::Monitor;
use libafl_bolts::Error;
use libafl_bolts::core_affinity::Cores;
use rustix::thread::{sched_getaffinity, sched_getcpu, sched_setaffinity};

use crate::os::{self, forks};
use crate::share::Arena;

/// Forks `count` clients that each `work` on their copy of `state`, and has the parent run the `broker`.
pub fn launch<S, M: Monitor, R>(
    (memory, monitor): (Arena, M),
    state: S,
    count: usize,
    work: impl FnOnce(S, usize),
    broker: impl FnOnce(S, M) -> Result<R>,
) -> Result<R> {
    let (parent, affinity) = (std::process::id(), sched_getaffinity(None)?);
    let state = RefCell::new(Some(state));
    let take_state = || state.take().expect("each process takes one role");
    let (mut broker, mut outcome) = (Some(broker), None);

    let client = |_: Option<()>, (), client: ClientDescription| -> Result<(), Error> {
        // The launcher pins its clients, and two campaigns would then fight over the same cores.
        let _ = sched_setaffinity(None, &affinity);
        forks::run_as_child(parent, || work(take_state(), client.overcommit_id()))
    };
    // Being pinned to the core that is at hand, for that moment, waits for no other.
    let cores = Cores::from(vec![sched_getcpu()]);
    let launched = Launcher::builder()
        .shmem_provider(memory)
        .configuration(EventConfig::AlwaysUnique)
        .monitor(monitor)
        .cores(&cores)
        .overcommit(count)
        .launch_delay(0)
        .run_client(client)
        .build()
        // Only the broker is handed the monitor.
        .launch_with_manager(|_, _, monitor| {
            outcome = monitor.and_then(|monitor| Some(broker.take()?(take_state(), monitor)));
            Ok((None, ()))
        });
    if std::process::id() != parent {
        // The launcher returns in a child that it could not set up. The parent will miss it.
        os::exit(1);
    }
    launched.context("cannot start the workers")?;
    outcome.unwrap_or_else(|| Err(anyhow!("the launcher started no broker")))
}
