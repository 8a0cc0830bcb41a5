//! The seeds in the two formats of bytes open, and cannot be cut.

use padded::{Binary, Format, LARGE, Padding, SMALL, Text};

fn open_text(file: &[u8], padding: Padding) -> Option<Vec<u8>> {
    Text::open(&String::from_utf8_lossy(file).into_owned(), padding).map(String::into_bytes)
}

fn open_binary(file: &[u8], padding: Padding) -> Option<Vec<u8>> {
    Binary::open(&file.to_vec(), padding)
}

#[test]
fn a_seed_gives_back_an_attachment_of_any_length() {
    for padding in [SMALL, LARGE] {
        for attachment in ["", "none", "two\nlines"] {
            assert_eq!(open_text(&Text::seed(attachment, padding), padding).unwrap(), attachment.as_bytes());
            assert_eq!(
                open_binary(&Binary::seed(attachment, padding), padding).unwrap(),
                attachment.as_bytes()
            );
        }
    }
}

#[test]
fn a_seed_that_lacks_a_block_is_refused() {
    let (text, binary) = (Text::seed("none", SMALL), Binary::seed("none", SMALL));
    for start in (0..19_900).step_by(97) {
        let cut = |file: &[u8]| [&file[..start], &file[start + 64..]].concat();
        assert_eq!(
            (open_text(&cut(&text), SMALL), open_binary(&cut(&binary), SMALL)),
            (None, None),
            "{start}"
        );
    }
}
