//! Fills in generic parameters. It only guesses well: the compiler has the last word.

mod choose;
mod standard;
mod traits;

pub use choose::{choose, implementor};
pub use traits::{find_impl, implements, normalize};
