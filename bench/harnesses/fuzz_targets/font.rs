#![no_main]

use std::hint::black_box;

use libfuzzer_sys::fuzz_target;
use ttf_parser::{Face, GlyphId};

fuzz_target!(|data: &[u8]| {
    let Ok(face) = Face::parse(data, 0) else { return };
    black_box(face.names().into_iter().take(16).filter_map(|name| name.to_string()).count());
    let mapped = ['A', 'é', '😀'].into_iter().filter_map(|letter| face.glyph_index(letter));
    for glyph in mapped.chain((0..face.number_of_glyphs().min(4)).map(GlyphId)) {
        black_box((face.glyph_bounding_box(glyph), face.glyph_hor_advance(glyph), face.glyph_name(glyph)));
        black_box(face.glyph_raster_image(glyph, 16));
    }
});
