//! What is observed of an execution: the edges that it hit and the comparisons that it made.

mod cmp_map;
mod comparisons;
mod edges;

pub use cmp_map::ComparisonMap;
pub use comparisons::ComparisonObserver;
pub use edges::EdgeObserver;
pub(crate) use edges::Ending;
