//! What a worker tells the supervisor.

use std::io;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use anyhow::{Result, anyhow};
use chaos_execution::{RawFault, Sample};
use chaos_protocol::Reach;
use serde::{Deserialize, Serialize};

use crate::os::memory::{Mailbox, Shared};

/// What must arrive, and so goes through the broker.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// The worker's first failure with this key.
    Failed {
        key: u64,
        input: Vec<u8>,
        fault: RawFault,
        time: Duration,
        is_after_a_panic: bool,
    },
    FailedAgain {
        key: u64,
        times: u64,
    },
    /// This input is the last of many in a row that failed, which a damaged process would explain.
    FailsAlways(Vec<u8>),
    /// This input was left out, as it had run for too long in a fork. The samples are of its stack there.
    Stuck {
        input: Vec<u8>,
        samples: Vec<Sample>,
    },
    /// A panic has poisoned a lock, and the worker ends for that.
    Damaged,
    /// Panics that failed no execution.
    Caught {
        fault: RawFault,
        times: u64,
    },
    Note(String),
    /// The search cannot go on.
    Error(String),
}

impl Report {
    pub fn read(message: &[u8]) -> Result<Self> {
        postcard::from_bytes(message).map_err(|_| anyhow!("a worker sent nonsense"))
    }
}

/// The state of one process of a worker.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Progress {
    pub discarded: u64,
    /// Executions that ran to a verdict.
    pub judged: u64,
    pub reach: Option<Reach>,
    pub edges: u64,
    pub corpus: u64,
    pub mean_size: f64,
    /// Whether a panic has left the target, and may have damaged the process.
    pub has_panicked: bool,
    pub exit: Option<Exit>,
}

/// Why a worker ends of its own accord.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Exit {
    /// It has done all its runs.
    Finished,
    /// Another process can go on in its place.
    Stopped,
}

/// What only the latest of matters, and so is kept in shared memory, where it outlives the worker.
#[derive(Clone)]
pub struct Mailboxes {
    pub progress: Shared<Mailbox<{ 1 << 10 }>>,
    pub statistics: Shared<Mailbox<{ 1 << 20 }>>,
    /// What the search has learned.
    pub checkpoint: Shared<Mailbox<{ 32 << 20 }>>,
    /// How many inputs of the broadcast the worker has taken.
    pub taken: Shared<AtomicU64>,
    /// One more than that, as of the last time that it had run them all and found no other.
    pub caught_up: Shared<AtomicU64>,
    /// One of the `pace` constants.
    pub pace: Shared<AtomicU64>,
}

/// Whether a worker searches, or only runs the inputs that it is sent.
pub mod pace {
    pub const SEARCH: u64 = 0;
    pub const TOLD_TO_REST: u64 = 1;
    pub const RESTING: u64 = 2;
}

impl Mailboxes {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            progress: Shared::new()?,
            statistics: Shared::new()?,
            checkpoint: Shared::new()?,
            taken: Shared::new()?,
            caught_up: Shared::new()?,
            pace: Shared::new()?,
        })
    }
}
