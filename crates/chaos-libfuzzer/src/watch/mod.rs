//! Sees the target fail, in the process that runs it.
//!
//! A campaign watches its workers from outside. A libFuzzer binary cannot: debuggers, sanitizers and
//! ClusterFuzz expect the process that they started to be the one that crashes.

mod failure;
mod handlers;
mod harness;
mod report;
mod watchdog;

pub use failure::fail_for_overwritten_input;
pub use handlers::start;
pub use harness::watched;
pub use report::fail_for_result;
