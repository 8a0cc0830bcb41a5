//! LibAFL's on-disk corpora hold a `ChaosInput` in its serialized form, so that form must stay readable.

use std::collections::BTreeMap;
use std::num::NonZero;

use chaos_libafl::ChaosInput;
use chaos_libafl::libafl::inputs::Input;

type Sample = (Vec<Option<i16>>, BTreeMap<String, f32>, [u8; 2], Result<char, NonZero<u128>>, bool);

#[test]
fn an_input_of_the_first_format_opens() {
    let sample: Sample = (vec![Some(-7), None], [("half".into(), 0.5)].into(), [1, 2], Ok('é'), true);
    // This also makes the type known to the process.
    let expected = ChaosInput::new(&sample).unwrap();
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1.input");
    let stored = ChaosInput::from_file(file).unwrap();
    assert_eq!((stored.get(), stored), (Some(sample), expected));
}
