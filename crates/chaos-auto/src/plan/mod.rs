//! Decides which calls to make, with what, and in which target.

mod arguments;
mod harm;
mod instance;
mod laws;
mod model;
mod objects;
mod panics;
mod planner;
mod rejections;
mod selection;
mod targets;

pub use laws::drain;
pub use model::*;
pub use planner::plan;
pub use rejections::Rejections;
