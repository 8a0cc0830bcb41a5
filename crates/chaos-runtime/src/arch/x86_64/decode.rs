//! The program's own instructions.

use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, Instruction};

use crate::image::Image;

pub fn instructions(code: Range<usize>) -> impl Iterator<Item = Instruction> {
    let bytes = Image::get().code_at(code.start, code.len());
    let decoder = Decoder::with_ip(64, bytes, code.start as u64, DecoderOptions::NONE);
    decoder.into_iter().take_while(|instruction| !instruction.is_invalid())
}
