//! The program's own instructions.

use std::ops::Range;

use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_arm::armv8::a64::{InstDecoder, Instruction, Opcode, Operand};

use crate::image::Image;

/// The bytes of every instruction.
pub const LEN: usize = 4;

/// Each with its address. One that the decoder does not know is a hint, which does nothing.
pub fn instructions(code: Range<usize>) -> impl Iterator<Item = (usize, Instruction)> {
    let words = Image::get().code_at(code.start, code.len()).as_chunks::<LEN>().0;
    let unknown = Instruction { opcode: Opcode::HINT, operands: [Operand::Nothing; 4] };
    let decode =
        move |word: &[u8; LEN]| InstDecoder::default().decode(&mut U8Reader::new(word)).unwrap_or(unknown);
    code.step_by(LEN).zip(words.iter().map(decode))
}
