//! x86-64.

pub mod constants;
mod decode;
pub mod effects;
pub mod entry;
pub mod flow;
pub mod operands;
pub mod sites;
pub mod trap;
pub mod vectors;

use std::ops::Range;

/// Where Linux puts a program, its heap, its libraries and its stack.
pub const ADDRESSES: Range<u64> = 0x5500_0000_0000..0x8000_0000_0000;

/// How far the stack is from the program and its heap.
pub const DISTANCES: Range<u64> = 0x2800_0000_0000..0x8000_0000_0000;
