//! Fills in generic parameters. It only guesses well: the compiler has the last word.

mod choose;
pub mod hostile;
mod standard;
mod traits;

pub use choose::{choose, implementor};
pub use hostile::calls_back;
pub use traits::{find_impl, implements, normalize};
