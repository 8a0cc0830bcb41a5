//! A bug behind zlib's decompression.
//!
//! Nearly every change to a compressed stream breaks its codes or its checksum. The mutator therefore
//! decompresses, lets Chaos mutate the content, and compresses again.

use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;

const LARGEST_CONTENT: usize = 1 << 16;

pub fn decompress(packed: &[u8]) -> Option<Vec<u8>> {
    decompress_to_vec_zlib_with_limit(packed, LARGEST_CONTENT).ok()
}

/// The title in a saved game: `SAVE`, a version, the title's length and the title, all compressed.
pub fn title(packed: &[u8]) -> Option<String> {
    let content = decompress(packed)?;
    let title = match content.strip_prefix(b"SAVE")? {
        [1, length, rest @ ..] => rest.get(..usize::from(*length))?,
        // The bug: the second version trusts its length.
        [2, low, high, rest @ ..] => &rest[..usize::from(u16::from_le_bytes([*low, *high]))],
        _ => return None,
    };
    Some(String::from_utf8_lossy(title).into_owned())
}

#[cfg(test)]
mod tests {
    use miniz_oxide::deflate::compress_to_vec_zlib;

    fn compress(content: &[u8]) -> Vec<u8> {
        compress_to_vec_zlib(content, 1)
    }

    fn mutate_the_content(packed: &mut Vec<u8>, cx: &mut chaos::Context) {
        let mut content = super::decompress(packed).unwrap_or_default();
        cx.mutate(&mut content);
        *packed = compress(&content);
    }

    #[chaos::fuzz]
    fn reads_any_saved_game(#[chaos(with = mutate_the_content, default = compress(b""))] packed: &[u8]) {
        super::title(packed);
    }
}
