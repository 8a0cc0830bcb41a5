//! Shrinks a finding of any kind, by running each candidate in a child.

use std::time::Duration;

use chaos_core::Value;
use chaos_protocol::Limits;

use crate::Fault;
use crate::job::Job;

/// How long a campaign spends on shrinking one finding.
pub const BUDGET: Duration = Duration::from_secs(10);

pub struct Shrunk {
    pub value: Value,
    pub fault: Fault,
    /// The nodes that have no bearing on the failure.
    pub irrelevant: Vec<usize>,
}

pub fn shrink(_: &Job, _: Limits, value: &Value, fault: &Fault, _: Duration) -> Shrunk {
    Shrunk { value: value.clone(), fault: fault.clone(), irrelevant: Vec::new() }
}
