//! Starts the first workers through LibAFL's launcher.

use anyhow::{Context, Result, anyhow};
use libafl::events::{ClientDescription, EventConfig, Launcher};
use libafl::monitors::NopMonitor;
use libafl_bolts::Error;
use libafl_bolts::core_affinity::Cores;
use libafl_bolts::shmem::NopShMemProvider;
use std::cell::RefCell;

use crate::os::process::{self, Affinity};

/// Forks `count` children that each `work` on their copy of `state`, and then lets the parent `supervise`.
pub fn launch<S, R>(
    state: S,
    count: usize,
    work: impl FnOnce(&mut S, usize),
    supervise: impl FnOnce(S) -> Result<R>,
) -> Result<R> {
    let parent = std::process::id();
    let affinity = Affinity::current()?;
    let state = RefCell::new(Some(state));
    let take_state = || state.take().expect("each process takes one role");
    let (mut supervise, mut outcome) = (Some(supervise), None);

    let client = |_: Option<()>, (), client: ClientDescription| -> Result<(), Error> {
        // The launcher pins its clients, and two campaigns would then fight over the same cores.
        affinity.apply();
        let mut state = take_state();
        process::live_as_child(parent, || work(&mut state, client.overcommit_id()))
    };
    // Being pinned to the core that is at hand, for that moment, waits for no other.
    let cores = Cores::from(vec![process::current_core()?]);
    let launched = Launcher::builder()
        .shmem_provider(NopShMemProvider)
        .configuration(EventConfig::AlwaysUnique)
        .monitor(NopMonitor::new())
        .cores(&cores)
        .overcommit(count)
        .launch_delay(0)
        .run_client(client)
        .build()
        .launch_with_manager(|_, client, _| {
            if client.is_none() {
                outcome = supervise.take().map(|supervise| supervise(take_state()));
            }
            Ok((None, ()))
        });
    if std::process::id() != parent {
        // The launcher returns in a child that it could not set up. The parent will miss it.
        process::exit(1);
    }
    launched.context("cannot start the workers")?;
    outcome.unwrap_or_else(|| Err(anyhow!("the launcher started no broker")))
}
