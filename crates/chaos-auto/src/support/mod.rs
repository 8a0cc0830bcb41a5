//! What the generated targets share. It needs only the standard library.

mod filters;
mod function;
mod held;

pub use function::{Amount, Function, run};
pub use held::{Arena, Held, leak};
