//! The puzzles of `deep`, each as the attachment of a ledger: a long run of records, the attachment, and more
//! records. A ledger that is damaged, or too short on either side, is refused before the puzzle is called.
//!
//! ```sh
//! cargo run --example seeds -- fuzz/seeds
//! cargo chaos run hex_token_20k --seeds fuzz/seeds/hex_token_20k
//! ```

mod binary;
mod record;
mod text;
mod typed;

pub use binary::Binary;
pub use text::Text;
pub use typed::Typed;

/// Calls `$each!(puzzle, its small target, its large target, Format, the attachment in the seed)`.
#[macro_export]
macro_rules! for_each_puzzle {
    ($each:ident) => {
        $each!(full_queue, full_queue_20k, full_queue_200k, Typed<Vec<deep::Job>>, "[Finish]");
        $each!(
            many_columns,
            many_columns_20k,
            many_columns_200k,
            Typed<deep::Table>,
            "(columns: [], key: 0)"
        );
        $each!(
            big_attachment,
            big_attachment_20k,
            big_attachment_200k,
            Typed<(Vec<u8>, bool)>,
            "([1], false)"
        );
        $each!(deep_elements, deep_elements_20k, deep_elements_200k, Text, "none");
        $each!(lexer_states, lexer_states_20k, lexer_states_200k, Text, "none");
        $each!(probe_chain, probe_chain_20k, probe_chain_200k, Typed<Vec<u64>>, "[1]");
        $each!(hex_token, hex_token_20k, hex_token_200k, Text, "none");
        $each!(base32_label, base32_label_20k, base32_label_200k, Text, "none");
        $each!(escaped_key, escaped_key_20k, escaped_key_200k, Text, "none");
        $each!(wide_text, wide_text_20k, wide_text_200k, Binary, "none");
        $each!(length_prefixed, length_prefixed_20k, length_prefixed_200k, Binary, "none");
        $each!(nested_records, nested_records_20k, nested_records_200k, Binary, "none");
        $each!(orbit, orbit_20k, orbit_200k, Typed<(f64, f64, f64)>, "(1.0, 1.0, 1.0)");
        $each!(leap_instant, leap_instant_20k, leap_instant_200k, Typed<(i64, u32)>, "(0, 0)");
        $each!(
            sealed_frame,
            sealed_frame_20k,
            sealed_frame_200k,
            Typed<(String, [u8; 16])>,
            r#"("none", [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0])"#
        );
        $each!(jump_chain, jump_chain_20k, jump_chain_200k, Text, "none");
    };
}

/// The least number of bytes of records on each side of the attachment.
#[derive(Clone, Copy, Debug)]
pub struct Padding {
    before: usize,
    after: usize,
}

pub const SMALL: Padding = Padding { before: 14_000, after: 6_000 };
pub const LARGE: Padding = Padding { before: 140_000, after: 60_000 };

/// A way to store a ledger.
pub trait Format {
    type Input;
    type Attachment;

    /// The name of the seed's file.
    const FILE: &str;

    /// The attachment, if the whole ledger is in order.
    fn open(input: &Self::Input, padding: Padding) -> Option<Self::Attachment>;

    /// The file of a ledger that has no record to spare.
    fn seed(attachment: &str, padding: Padding) -> Vec<u8>;
}
