//! What the examples use without showing it: the reader's own code.

pub fn compress(content: &[u8]) -> Vec<u8> {
    [b"z", content].concat()
}

pub fn decompress(packed: &[u8]) -> Option<Vec<u8>> {
    packed.strip_prefix(b"z").map(<[u8]>::to_vec)
}

/// Accepts any text whose parentheses match.
pub fn evaluate(source: &str) -> Result<(), &'static str> {
    if source.matches('(').count() == source.matches(')').count() { Ok(()) } else { Err("unbalanced") }
}
