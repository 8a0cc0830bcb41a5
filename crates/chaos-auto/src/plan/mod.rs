//! Decides which calls to make, with what, and in which target.

mod arguments;
mod closures;
mod harm;
mod inspect;
mod instance;
mod laws;
mod model;
mod objects;
mod panics;
mod planner;
mod rejections;
mod selection;
mod shape;
mod targets;
mod uses;

pub use laws::{drain, is_wrong_hint};
pub use model::*;
pub use panics::words;
pub use planner::plan;
pub use rejections::Rejections;
pub use shape::*;
