//! A bug behind Snappy's decompression.
//!
//! Nearly every change to a compressed stream breaks its framing or its checksum. The mutator therefore
//! decompresses, lets Chaos mutate the content, and compresses again.

use std::io::Read;

const LARGEST_CONTENT: u64 = 1 << 16;

pub fn decompress(packed: &[u8]) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    snap::read::FrameDecoder::new(packed).take(LARGEST_CONTENT).read_to_end(&mut content).ok()?;
    Some(content)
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
    use std::io::Write;

    fn compress(content: &[u8]) -> Vec<u8> {
        let mut encoder = snap::write::FrameEncoder::new(Vec::new());
        encoder.write_all(content).unwrap();
        encoder.into_inner().unwrap()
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
