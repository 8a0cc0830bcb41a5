//! The changes that the passes propose.

use std::ops::Range;

use crate::Value;

/// A change to one node. What it puts in has been admitted.
pub enum Edit {
    Bits(u128),
    Bytes(Vec<u8>),
    Replace(Value),
    /// Puts the top-level values of a fragment in place of some items.
    Splice(Range<usize>, Value),
    /// Calls the node's `with` hook, with this seed.
    Hook(u64),
}
