//! The machine code of an instrumented function.

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic};

use crate::image::Image;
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
    pub(crate) fn decode(self) -> Vec<Instruction> {
        let bytes = Image::get().code_at(self.start, MAX_BYTES);
        let mut code = Vec::new();
        for instruction in Decoder::with_ip(64, bytes, self.start as u64, DecoderOptions::NONE) {
            // What follows may be data, where a breakpoint would do harm.
            if instruction.is_invalid() {
                break;
            }
            code.push(instruction);
            let leaves = matches!(
                instruction.mnemonic(),
                Mnemonic::Ret | Mnemonic::Jmp | Mnemonic::Ud2 | Mnemonic::Int3
            );
            if leaves && instruction.ip() >= self.last_block as u64 {
                break;
            }
        }
        code
    }
}
