//! A C parser with a one-byte heap overflow behind a magic string and a checksum, as a typed target.
//! `c/harness.c` fuzzes the same parser as bytes. Both need the address sanitizer to see the bug.

use std::ffi::c_int;

unsafe extern "C" {
    fn notebook_checksum(records: *const u8, size: usize) -> u32;
    fn notebook_count_pages(file: *const u8, size: usize) -> c_int;
}

/// Puts the magic string and the checksum before `records`.
pub fn seal(records: &[u8]) -> Vec<u8> {
    // SAFETY: the pointer and the size come from one slice.
    let checksum = unsafe { notebook_checksum(records.as_ptr(), records.len()) };
    [b"NOTEBOOK", &checksum.to_le_bytes()[..], records].concat()
}

/// The number of pages in `file`, unless it is malformed.
pub fn count_pages(file: &[u8]) -> Option<usize> {
    // SAFETY: the pointer and the size come from one slice. What the parser does with them is under test.
    unsafe { notebook_count_pages(file.as_ptr(), file.len()) }.try_into().ok()
}

#[cfg(test)]
mod tests {
    use chaos::Chaos;

    use super::*;

    #[derive(Clone, Debug, Chaos)]
    enum Record {
        Line(#[chaos(len = 0..=255)] Vec<u8>),
        Title(#[chaos(len = 0..=255)] Vec<u8>),
        PageBreak,
    }

    impl Record {
        fn encode(&self) -> Vec<u8> {
            let (kind, text) = match self {
                Self::Line(text) => (b'L', &text[..]),
                Self::Title(text) => (b'T', &text[..]),
                Self::PageBreak => (b'P', &[][..]),
            };
            [&[kind, text.len() as u8], text].concat()
        }
    }

    #[chaos::fuzz]
    fn no_record_adds_two_pages(records: &[Record]) -> bool {
        let file = seal(&records.iter().flat_map(Record::encode).collect::<Vec<_>>());
        count_pages(&file).is_none_or(|pages| pages <= records.len())
    }

    #[test]
    fn a_title_and_each_run_of_lines_are_pages() {
        assert_eq!(count_pages(&seal(b"T\x02hiL\x01aL\x00P\x00L\x01b")), Some(3));
    }

    #[test]
    fn a_wrong_checksum_is_refused() {
        let mut file = seal(b"L\x01a");
        file[8] ^= 1;
        assert_eq!(count_pages(&file), None);
    }
}
