//! The bytes that answer a generator's draws.

pub mod tokens;
pub mod unstructured;

use crate::drawn::{Domain, Run};

/// Writes draws as a script, in the order in which they are made.
pub trait Sink {
    fn number(&mut self, domain: &Domain, bits: u128);
    fn bytes(&mut self, run: &Run, content: &[u8]);
    fn open(&mut self);
    fn close(&mut self);
}
