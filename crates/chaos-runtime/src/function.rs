//! The machine code of an instrumented function.

use std::ops::Range;

use crate::arch;
use crate::code::Flow;
use crate::modules::Module;

const MAX_BYTES: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Function {
    start: usize,
    last_block: usize,
}

impl Function {
    /// The one that holds the block at `position`, if the module says where its blocks are.
    pub fn around(module: &Module, position: usize) -> Option<Self> {
        let first = module.places.get(..=position)?.iter().rposition(|place| place.begins_function())?;
        let blocks = module.places[first + 1..].iter().take_while(|place| !place.begins_function());
        let last_block = blocks.map(|place| place.address).max().unwrap_or(0);
        Some(Self { start: module.places[first].address, last_block })
    }

    /// Its instructions, up to the first jump or return after its last instrumented block.
    pub(crate) fn code(self) -> Range<usize> {
        let mut end = self.start;
        // What cannot be decoded may be data, where a breakpoint would do harm.
        while let Some(step) = arch::flow::step_at(end).filter(|_| end < self.start + MAX_BYTES) {
            end = step.next;
            if matches!(step.flow, Flow::Jump(_) | Flow::Leave) && step.address >= self.last_block {
                break;
            }
        }
        self.start..end
    }
}
