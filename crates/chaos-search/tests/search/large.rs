//! Inputs that are far larger than the part of them that matters.

use chaos_core::Value;
use chaos_runtime::trace::Recorder;
use chaos_search::Mechanism;

use crate::support::search;

const OPENED: u32 = 9;

fn sum(body: &[u8]) -> u16 {
    body.iter().fold(0x1234, |sum: u16, &byte| sum.wrapping_mul(31) ^ u16::from(byte))
}

fn record(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[tag, body.len() as u8, 0], body, &sum(body).to_be_bytes()].concat()
}

/// A file of 200 records, each with a tag, a length, a body and a checksum. All bodies go through one comparison.
fn read_records(mut rest: &[u8], recorder: &mut Recorder) -> Option<bool> {
    let (mut count, mut is_open) = (0, false);
    while let [tag, low, high, tail @ ..] = rest {
        let len = usize::from(u16::from_le_bytes([*low, *high]));
        recorder.numbers(1, 4, len as u64 + 2, tail.len() as u64, false);
        let (body, stored) = (tail.get(..len)?, u16::from_be_bytes(*tail.get(len..)?.first_chunk()?));
        recorder.numbers(2, 2, sum(body).into(), stored.into(), false);
        (sum(body) == stored).then_some(())?;
        recorder.numbers(3, 1, (*tag).into(), 7, true);
        let wanted: &[u8] = if *tag == 7 { b"open sesame, says the merchant" } else { b"never" };
        recorder.bytes(4, body, wanted, true, body == wanted);
        (count, rest, is_open) = (count + 1, &tail[len + 2..], is_open || (*tag == 7 && body == wanted));
    }
    recorder.numbers(5, 4, count, 200, true);
    (count == 200 && rest.is_empty()).then_some(is_open)
}

#[test]
fn a_late_record_is_solved_with_its_length_and_its_checksum_kept_true() {
    let seed: Vec<u8> =
        (0..200).flat_map(|at| record(if at == 150 { 7 } else { 1 }, &[200 + at % 50; 9])).collect();
    let mut is_opened = false;
    let target = |value: &Value, recorder: &mut Recorder| {
        let result = read_records(value.root().bytes(), recorder);
        is_opened |= result == Some(true);
        result.map_or(vec![0], |is_open| vec![if is_open { OPENED } else { 1 }])
    };
    search(&[Value::of(&seed).unwrap()], &[Mechanism::Map, Mechanism::Solve], 6000, Box::new(target));
    assert!(is_opened);
}

#[test]
fn each_edge_of_a_large_seed_gets_a_small_entry() {
    let seed: String = (0..900)
        .map(|line| format!("item {}\n", if line % 300 == 17 { line / 300 + 1 } else { 0 }))
        .collect();
    let kinds = |value: &Value| {
        let text = String::from_utf8_lossy(value.root().bytes());
        (0..4).filter(|kind| text.lines().any(|line| line == format!("item {kind}"))).collect::<Vec<u32>>()
    };
    let corpus =
        search(&[Value::of(&seed).unwrap()], &[Mechanism::Distill], 1000, Box::new(|it, _| kinds(it)));
    assert!((0..4).all(|kind| corpus.iter().any(|entry| entry.size() < 16 && kinds(entry).contains(&kind))));
}
