//! Planted bugs that edges and comparisons alone do not lead to. Each has a witness at the end of the file. They stand for kinds of real code: scale, tables,
//! encodings, nested lengths, arithmetic and names.

#![allow(clippy::ptr_arg, reason = "each function takes exactly the type that is fuzzed")]
#![allow(
    clippy::collapsible_match,
    clippy::manual_is_multiple_of,
    dropping_copy_types,
    reason = "the branches are part of the puzzles"
)]

use std::collections::{HashMap, HashSet, VecDeque};
use std::hint::black_box;
use std::sync::LazyLock;

#[macro_export]
macro_rules! for_each_puzzle {
    ($each:ident) => {
        $each!(full_queue, Vec<$crate::Job>);
        $each!(many_columns, $crate::Table);
        $each!(big_attachment, (Vec<u8>, bool));
        $each!(deep_elements, String);
        $each!(lexer_states, String);
        $each!(probe_chain, Vec<u64>);
        $each!(hex_token, String);
        $each!(base32_label, String);
        $each!(escaped_key, String);
        $each!(wide_text, Vec<u8>);
        $each!(length_prefixed, Vec<u8>);
        $each!(nested_records, Vec<u8>);
        $each!(orbit, (f64, f64, f64));
        $each!(leap_instant, (i64, u32));
        $each!(sealed_frame, (String, [u8; 16]));
        $each!(jump_chain, String);
    };
}

macro_rules! inputs {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq)]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        #[cfg_attr(feature = "chaos", derive(chaos::Chaos))]
        $item
    )*};
}

inputs! {
    pub enum Job { Submit(u16), Finish, Cancel(u16), Drain }
    pub struct Table { pub columns: Vec<String>, pub key: u16 }
}

#[cold]
#[track_caller]
fn solved() {
    panic!("puzzle solved");
}

fn mix(x: u64) -> u64 {
    let x = (x ^ (x >> 33)).wrapping_mul(0xff51_afd7_ed55_8ccd);
    (x ^ (x >> 33)).wrapping_mul(0xc4ce_b9fe_1a85_ec53) >> 24
}

/// A cancellation while over 1,000 distinct jobs wait.
pub fn full_queue(jobs: &Vec<Job>) {
    let (mut queue, mut waiting) = (VecDeque::new(), HashSet::new());
    for job in jobs {
        match job {
            Job::Submit(id) => {
                if waiting.insert(*id) {
                    queue.push_back(*id)
                }
            }
            Job::Finish => drop(queue.pop_front().map(|id| waiting.remove(&id))),
            Job::Cancel(id) => {
                if waiting.len() > 1000 && waiting.contains(id) {
                    solved()
                }
            }
            Job::Drain => (queue, waiting) = Default::default(),
        }
    }
}

/// More distinct columns than an 8-bit index holds, with the key among the last.
pub fn many_columns(table: &Table) {
    let mut names = HashSet::new();
    if table.columns.iter().all(|name| name.len() > 1 && names.insert(name))
        && table.columns.get(usize::from(table.key)).is_some()
        && u8::try_from(table.key).is_err()
    {
        solved();
    }
}

/// A body that spills into a second 128 KiB block.
pub fn big_attachment((body, inline): &(Vec<u8>, bool)) {
    if *inline && body.starts_with(b"%PDF") && body.chunks(128 << 10).nth(1).is_some() {
        solved();
    }
}

/// Well-formed elements, 300 deep.
pub fn deep_elements(text: &String) {
    fn element(mut rest: &str) -> Option<(usize, &str)> {
        rest = rest.strip_prefix("<b>")?;
        let mut depth = 0;
        while let Some((inner, tail)) = element(rest) {
            (depth, rest) = (depth.max(inner), tail);
        }
        Some((depth + 1, rest.strip_prefix("</b>")?))
    }
    if text.len() < 20_000 && element(text).is_some_and(|(depth, rest)| depth >= 300 && rest.is_empty()) {
        solved();
    }
}

fn lexer_letter(n: u64) -> u8 {
    b'!' + (mix(n + 7) % 90) as u8
}

/// A generated lexer: a table of classes and a table of states, and one branch for them all.
pub fn lexer_states(text: &String) {
    static CLASS: LazyLock<[u8; 256]> = LazyLock::new(|| std::array::from_fn(|byte| (byte * 77 % 128) as u8));
    static NEXT: LazyLock<Vec<u16>> = LazyLock::new(|| {
        let mut next = vec![0; 512 * 128];
        for n in 0..16 {
            next[n * 101 % 512 * 128 + CLASS[lexer_letter(n as u64) as usize] as usize] =
                ((n + 1) * 101 % 512) as u16;
        }
        next
    });
    let (class, next) = (&*CLASS, &*NEXT);
    if text.bytes().fold(0, |state, byte| next[state * 128 + class[byte as usize] as usize] as usize)
        == 16 * 101 % 512
    {
        solved();
    }
}

/// An insertion into an open-addressed table that probes 48 slots, though the table is a quarter full at most.
pub fn probe_chain(keys: &Vec<u64>) {
    let mut slots = [None; 256];
    for key in keys.iter().take(64) {
        let mut probes = 0;
        while slots[(mix(*key) as usize + probes) % 256].is_some_and(|other| other != *key) {
            probes += 1;
        }
        slots[(mix(*key) as usize + probes) % 256] = Some(*key);
        if probes >= 48 {
            solved()
        }
    }
}

pub fn hex_token(text: &String) {
    static DIGIT: LazyLock<[Option<u8>; 256]> = LazyLock::new(|| {
        std::array::from_fn(|byte| (byte as u8 as char).to_digit(16).map(|digit| digit as u8))
    });
    let Some(digits) = text.strip_prefix("0x") else { return };
    let bytes: Option<Vec<u8>> = digits
        .as_bytes()
        .chunks_exact(2)
        .map(|pair| Some(DIGIT[pair[0] as usize]? << 4 | DIGIT[pair[1] as usize]?))
        .collect();
    if bytes.is_some_and(|bytes| bytes == b"transfer(address)") {
        solved();
    }
}

const BASE32: &[u8] = b"0123456789abcdefghjkmnpqrstvwxyz";

pub fn base32_label(text: &String) {
    let (mut bits, mut count, mut out) = (0_u32, 0, Vec::new());
    for byte in text.bytes() {
        let Some(value) = BASE32.iter().position(|digit| *digit == byte) else { return };
        (bits, count) = ((bits << 5 | value as u32) & 0xfff, count + 5);
        if count >= 8 {
            count -= 8;
            out.push((bits >> count) as u8)
        }
    }
    if out.strip_prefix(b"node:").is_some_and(|name| name == b"primary-eu") {
        solved();
    }
}

/// The forbidden key is refused when plain, and missed when written with `\u` escapes.
pub fn escaped_key(key: &String) {
    if key.contains("__") {
        return;
    }
    let (mut out, mut rest) = (String::new(), key.as_str());
    while let Some((plain, tail)) = rest.split_once("\\u") {
        let Some((digits, tail)) = tail.split_at_checked(4) else { return };
        let Some(escaped) = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32) else { return };
        (out, rest) = (format!("{out}{plain}{escaped}"), tail);
    }
    if out + rest == "__proto__" {
        solved();
    }
}

/// Text in UTF-32, after a byte-order mark.
pub fn wide_text(bytes: &Vec<u8>) {
    let units =
        bytes.chunks_exact(4).map(|unit| char::from_u32(u32::from_le_bytes(unit.try_into().unwrap())));
    if units.collect::<Option<String>>().is_some_and(|text| text == "\u{feff}[Registry Editor]") {
        solved();
    }
}

/// A field number and a number of 50 bits, seven bits to a byte with the highest first.
pub fn length_prefixed(bytes: &Vec<u8>) {
    let mut rest = bytes.iter();
    let mut number = || {
        (0..9)
            .try_fold(0_u64, |value, _| match rest.next() {
                Some(byte) if byte & 128 != 0 => Ok(value << 7 | u64::from(byte & 127)),
                last => Err(last.map(|byte| value << 7 | u64::from(*byte))),
            })
            .err()
            .flatten()
    };
    if number() == Some(113_549) && number() == Some(0x2_4f1b_77c3_905e) {
        solved();
    }
}

/// Six records inside each other: a tag, a 16-bit length that counts the header too, a body and a sibling.
pub fn nested_records(bytes: &Vec<u8>) {
    fn open(bytes: &[u8], tag: u8) -> Option<&[u8]> {
        let [first, low, high, ..] = *bytes else { return None };
        let (record, sibling) = bytes.split_at_checked(usize::from(u16::from_le_bytes([low, high])))?;
        (first == tag && sibling == [0x05, 0x00]).then_some(record.get(3..)?)
    }
    let inner =
        [0x30, 0xa0, 0x31, 0xa3, 0x30, 0x04].iter().try_fold(&bytes[..], |bytes, tag| open(bytes, *tag));
    if inner.is_some_and(|body| body.len() > 60 && body.starts_with(b"CN=")) {
        solved();
    }
}

pub fn orbit((mass, radius, speed): &(f64, f64, f64)) {
    if *mass > 10.0 && *radius > 2.0 && *speed > 1.0 && (speed * speed * radius / mass - 6.674).abs() < 1e-8 {
        solved();
    }
}

pub fn leap_instant((seconds, ticks): &(i64, u32)) {
    if *seconds < -(1 << 45)
        && seconds.rem_euclid(604_800) == 345_599
        && ticks % 10_007 == 9_001
        && *ticks > 3_000_000_000
    {
        solved();
    }
}

fn seal(text: &str) -> [u8; 16] {
    text.bytes()
        .fold(1_u128, |sum, byte| {
            sum.rotate_left(13).wrapping_mul(0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645) ^ u128::from(byte)
        })
        .to_be_bytes()
}

/// A digest of 16 bytes, which the compiler compares as one number.
pub fn sealed_frame((text, digest): &(String, [u8; 16])) {
    if seal(text) == *digest && text.ends_with(";shutdown") {
        solved();
    }
}

/// Five long labels, each of which jumps to the one before it, and a call of the last.
pub fn jump_chain(text: &String) {
    let mut hops: HashMap<&str, usize> = HashMap::new();
    for line in text.lines() {
        if let Some(label) = line.strip_prefix("call ") {
            if hops.get(label) == Some(&5) {
                solved()
            }
            continue;
        }
        let Some((label, instruction)) = line.split_once(": ") else { return };
        let count = match instruction.strip_prefix("jmp ") {
            Some(to) => hops.get(to).map(|count| count + 1),
            None => (instruction == "ret").then_some(1),
        };
        match count {
            Some(count) if label.len() > 4 && !hops.contains_key(label) => {
                drop(black_box(hops.insert(label, count)))
            }
            _ => return,
        }
    }
}

#[cfg(test)]
mod witnesses {
    use super::*;

    macro_rules! witnesses {
        ($($name:ident: $input:expr;)*) => {$(
            #[test]
            #[should_panic = "puzzle solved"]
            fn $name() { super::$name(&$input) }
        )*};
    }

    fn base32(bytes: &[u8]) -> String {
        let bit = |at: usize| bytes.get(at / 8).map_or(0, |byte| usize::from(byte >> (7 - at % 8) & 1));
        (0..(bytes.len() * 8).div_ceil(5))
            .map(|n| BASE32[(0..5).fold(0, |digit, k| digit << 1 | bit(n * 5 + k))] as char)
            .collect()
    }

    fn sevens(n: u64) -> Vec<u8> {
        (0..9).rev().map(|k| (n >> (7 * k)) as u8 & 127 | if k > 0 { 128 } else { 0 }).collect()
    }

    witnesses! {
        full_queue: (0..1001).map(Job::Submit).chain([Job::Cancel(0)]).collect();
        many_columns: Table { columns: (10..267).map(|n| n.to_string()).collect(), key: 256 };
        big_attachment: ([&b"%PDF"[..], &[0; 128 << 10]].concat(), true);
        deep_elements: "<b>".repeat(300) + &"</b>".repeat(300);
        lexer_states: (0..16).map(|n| lexer_letter(n) as char).collect();
        probe_chain: (0..).filter(|key| mix(*key) % 256 == 0).take(49).collect();
        hex_token: b"transfer(address)".iter().fold("0x".to_owned(), |text, byte| format!("{text}{byte:02x}"));
        base32_label: base32(b"node:primary-eu");
        escaped_key: r"_\u005fproto_\u005f".into();
        wide_text: "\u{feff}[Registry Editor]".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        length_prefixed: [sevens(113_549), sevens(0x2_4f1b_77c3_905e)].concat();
        nested_records: [0x04, 0x30, 0xa3, 0x31, 0xa0, 0x30].iter().fold([&b"CN="[..], &[0; 60]].concat(), |body, tag| {
            [&[*tag][..], &(body.len() as u16 + 3).to_le_bytes(), &body, &[0x05, 0x00]].concat()
        });
        orbit: (100.0, 667.4 / 4.0, 2.0);
        leap_instant: (-604_800 * (1 << 30) + 345_599, 10_007 * 400_000 + 9_001);
        sealed_frame: (";shutdown".into(), seal(";shutdown"));
        jump_chain: "aaaaa: ret\nbbbbb: jmp aaaaa\nccccc: jmp bbbbb\nddddd: jmp ccccc\neeeee: jmp ddddd\ncall eeeee".into();
    }
}
