//! From the operands of a comparison to a change of the input. The solver and the fix-ups are built on these.

mod change;
pub mod input_to_state;
mod last_check;
pub mod leaf;
pub mod progress;
mod template;

pub use change::Change;
pub use last_check::{fix_last_check, overwrites};

/// The two sides of a comparison in some execution. For bytes, those at the position that differed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sides {
    pub left: u64,
    pub right: u64,
}

impl Sides {
    pub fn are_equal(self) -> bool {
        self.left == self.right
    }
}
