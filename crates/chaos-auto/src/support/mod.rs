//! What the generated targets share. It needs only the standard library.

mod allocator;
pub mod caller;
mod compare;
mod filters;
mod function;
mod held;
mod metadata;
mod run;
mod session;

pub use allocator::Filling;
pub use compare::{announce, compare, observe};
pub use function::{Amount, Function};
pub use held::{Arena, Held, leak};
pub use run::{run, run_hostile, run_watched};
