//! Current releases of published crates: two text parsers, a binary format and two structured APIs.

#![allow(clippy::ptr_arg, reason = "every engine calls a target with a reference to its input type")]

use std::hint::black_box;
use std::io::Cursor;

/// Calls `$each!(name, InputType)` once per target.
#[macro_export]
macro_rules! for_each_target {
    ($each:ident) => {
        $each!(toml, String);
        $each!(markdown, String);
        $each!(png_image, Vec<u8>);
        $each!(bitmaps, Vec<$crate::BitmapOp>);
        $each!(dates, ($crate::Moment, Vec<$crate::DateOp>));
    };
}

macro_rules! inputs {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug)]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        #[cfg_attr(feature = "chaos", derive(chaos::Chaos))]
        #[cfg_attr(feature = "serde", derive(serde::Deserialize))]
        $item
    )*};
}

mod bitmaps;
mod dates;

pub use bitmaps::*;
pub use dates::*;

pub fn toml(text: &String) {
    if let Ok(document) = text.parse::<toml_edit::DocumentMut>() {
        black_box(document.to_string());
    }
}

pub fn markdown(text: &String) {
    let mut page = String::new();
    pulldown_cmark::html::push_html(
        &mut page,
        pulldown_cmark::Parser::new_ext(text, pulldown_cmark::Options::all()),
    );
    black_box(page);
}

/// Under `cfg(fuzzing)`, which every engine sets, the crate does not verify checksums.
pub fn png_image(bytes: &[u8]) {
    const LIMIT: usize = 1 << 16;
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: LIMIT });
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let Ok(mut reader) = decoder.read_info() else { return };
    let Some(size) = reader.output_buffer_size().filter(|&size| size <= LIMIT) else { return };
    let mut frame = vec![0; size];
    while reader.next_frame(&mut frame).is_ok() {}
}
