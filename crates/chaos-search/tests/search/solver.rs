//! Cases that need a particular method of the solver.

use chaos::{Chaos, Context};
use chaos_core::Value;
use chaos_runtime::trace::Recorder;
use chaos_search::Mechanism;

use crate::support::search;

/// The inputs that `mechanism` runs when it starts from `start`.
fn tried<T: Chaos>(mechanism: Mechanism, start: &T, target: fn(&T, &mut Recorder)) -> Vec<T> {
    let mut inputs = Vec::new();
    let record = |value: &Value, recorder: &mut Recorder| {
        inputs.push(value.build().unwrap());
        target(&inputs[inputs.len() - 1], recorder);
        Vec::new()
    };
    search(&[Value::of(start).unwrap()], &[mechanism], 2000, Box::new(record));
    inputs
}

#[derive(Clone, Debug, Chaos)]
struct Fragile(#[chaos(post = cut_unless_zeros_lead)] Vec<u8>);

fn cut_unless_zeros_lead(bytes: &mut Vec<u8>, _: &mut Context) {
    if bytes.iter().take(7).any(|&byte| byte != 0) {
        bytes.truncate(1);
    }
}

#[test]
fn decoding_goes_on_although_a_hook_shortens_the_input() {
    let inputs = tried(Mechanism::Thorough, &Fragile(vec![0; 8]), |input, recorder| {
        recorder.numbers(1, 4, input.0.get(7).map_or(0, |byte| u64::from(byte & 7)), 0xfff, true);
    });
    assert!(inputs.iter().any(|it| it.0.get(7) == Some(&0xff)));
}

#[test]
fn a_term_goes_to_its_maximum_although_the_other_is_zero() {
    let inputs = tried(Mechanism::Solve, &b"--position--".to_vec(), |bytes, recorder| {
        let term = bytes.get(2..10).map_or(0, |term| u64::from_be_bytes(term.try_into().unwrap()));
        recorder.numbers(1, 8, term, term, false);
    });
    assert!(inputs.iter().any(|it| it == b"--\xff\xff\xff\xff\xff\xff\xff\xff--"));
}

#[test]
fn a_count_and_its_length_are_changed_together_if_neither_will_do_alone() {
    let inputs = tried(Mechanism::Solve, &vec![100u8, 200], |bytes, recorder| {
        if let &[len @ ..=100, count @ 1..=255] = &bytes[..] {
            recorder.numbers(1, 4, len.into(), 5 + 37 * u64::from(count), false);
        }
    });
    assert!(inputs.contains(&vec![42, 1]));
}

#[test]
fn a_string_that_takes_only_digits_gets_the_length_that_is_asked_for() {
    let inputs = tried(Mechanism::Solve, &"7".to_owned(), |text, recorder| {
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
            recorder.numbers(1, 4, 3 * text.len() as u64 + 100, 220, true);
        }
    });
    assert!(inputs.contains(&"7".repeat(40)));
}

/// A signature, and then the offset of a directory. That has a tag, and must not lie in a header of 100 bytes.
fn read_directory(bytes: &[u8], recorder: &mut Recorder) -> Option<()> {
    let word = |at: usize| Some(u64::from(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?)));
    for (site, at, wanted) in [(1, 0, 0x7f31_8002), (2, word(4)? as usize, 0x9190_a3e1)] {
        recorder.numbers(site, 4, word(at)?, wanted, true);
        (word(at)? == wanted).then_some(())?;
    }
    recorder.numbers(3, 4, word(4)?, 100, true);
    (word(4)? >= 100).then_some(())
}

fn file(words: [u32; 8]) -> Vec<u8> {
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

#[test]
fn an_offset_that_leads_to_the_signature_is_moved_before_its_tag_is_written() {
    let start = file([0x7f31_8002, 0, 0, 0, 0, 0, 0, 0]);
    let inputs = tried(Mechanism::Solve, &start, |bytes, recorder| _ = read_directory(bytes, recorder));
    assert!(inputs.iter().any(|it| it.len() >= 20 && it[4] == 16 && it[16..20] == [0xe1, 0xa3, 0x90, 0x91]));
}

#[test]
fn an_offset_is_raised_together_with_what_it_leads_to() {
    let start = file([0x7f31_8002, 28, 0, 0, 0, 0, 0, 0x9190_a3e1]);
    let inputs = tried(Mechanism::Solve, &start, |bytes, recorder| _ = read_directory(bytes, recorder));
    assert!(inputs.iter().any(|it| read_directory(it, &mut Recorder::default()).is_some()));
}
