//! A second set of puzzles, of the same kinds in other forms, to show any tuning to the first.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::hint::black_box;
use std::time::Duration;

/// Calls `$each!(name, InputType)` once per puzzle of the second set.
#[macro_export]
macro_rules! for_each_second_puzzle {
    ($each:ident) => {
        $each!(long_token, Vec<u8>);
        $each!(folded_header, (String, String));
        $each!(number_in_text, String);
        $each!(formatted_version, (u16, u16, u32));
        $each!(word_table, Vec<u32>);
        $each!(one_of_many, Vec<u64>);
        $each!(rotated_key, (u64, u32));
        $each!(scaled_reading, (i64, f64));
        $each!(masked_password, String);
        $each!(fibonacci, ::std::collections::VecDeque<u16>);
        $each!(prime_set, ::std::collections::BTreeSet<u32>);
        $each!(hashed_routes, ::std::collections::HashMap<String, u16>);
        $each!(hashed_ids, ::std::collections::HashSet<u64>);
        $each!(nested_frames, $crate::second::Envelope);
        $each!(digest_field, $crate::second::Signed);
        $each!(raw_chunks, Vec<u8>);
        $each!(uuid_and_ratio, (i128, f32, ::std::time::Duration));
        $each!(mirrored_tree, ($crate::second::Tree, $crate::second::Tree));
        $each!(printed_json, $crate::second::Json);
        $each!(route, Vec<$crate::second::Turn>);
        $each!(double_spend, Vec<$crate::second::Bank>);
        $each!(branchless, [u32; 6]);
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
    pub struct Frame { pub payload: Vec<u8>, pub crc: u16 }
    pub struct Envelope { pub total: u32, pub frames: Vec<Frame>, pub seal: u64 }
    pub struct Signed { pub message: String, pub digest: [u8; 16] }
    pub enum Tree { Leaf(u32), Fork(Box<Tree>, Box<Tree>) }
    pub enum Json { Null, Flag(bool), Text(String), List(Vec<Json>) }
    pub enum Turn { North, East, South, West }
    pub enum Bank { Unlock(u32), Deposit(u32), Hold { ticket: u64, amount: u32 }, Audit, Settle(u64) }
}

#[cold]
#[track_caller]
fn solved() {
    panic!("puzzle solved");
}

pub fn long_token(token: &Vec<u8>) {
    let expected: Vec<u8> = (0..300u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    if *token == expected {
        solved();
    }
}

pub fn folded_header((name, value): &(String, String)) {
    if name.to_lowercase() == "transfer-encoding"
        && value.to_ascii_uppercase().ends_with("; CHUNKED")
        && value.len() > 20
    {
        solved();
    }
}

pub fn number_in_text(line: &String) {
    let Some(setting) = line.strip_prefix("timeout=") else { return };
    if setting.parse::<i64>() == Ok(-86_400_123) {
        solved();
    }
}

pub fn formatted_version((major, minor, build): &(u16, u16, u32)) {
    if format!("v{major}.{minor}+{build}") == "v17.204+880213" {
        solved();
    }
}

pub fn word_table(words: &Vec<u32>) {
    if words[..] == [0x6a09_e667, 0xbb67_ae85, 0x3c6e_f372, 0xa54f_f53a, 0x510e_527f] {
        solved();
    }
}

pub fn one_of_many(cells: &Vec<u64>) {
    if cells.len() == 400
        && cells[271] == 0x00dd_ba11_cafe_f00d
        && black_box(cells[88] >> 20) == 0x7_1234_5678
    {
        solved();
    }
}

pub fn rotated_key((key, salt): &(u64, u32)) {
    let mixed = black_box(key.rotate_left(17) ^ (key >> 9));
    let stirred = black_box((salt ^ 0x1357_9bdf).wrapping_mul(0x0019_660d).wrapping_add(0x3c6e_f35f));
    if mixed == 0x1f2e_3d4c_5b6a_7988u64.rotate_left(17) ^ (0x1f2e_3d4c_5b6a_7988 >> 9)
        && stirred == 0xfeed_5eed
    {
        solved();
    }
}

pub fn scaled_reading((micros, volts): &(i64, f64)) {
    if black_box(micros / 86_400_000) == -19_723 && black_box((volts * 1000.0) as i32) == 3_301_417 {
        solved();
    }
}

pub fn masked_password(password: &String) {
    let masked: Vec<u8> = password.bytes().zip(1u8..=255).map(|(byte, at)| byte ^ (at % 16)).collect();
    if masked == b"nrfj%ubnh`f" {
        solved();
    }
}

pub fn fibonacci(numbers: &VecDeque<u16>) {
    let expected =
        std::iter::successors(Some((1u16, 2u16)), |&(a, b)| Some((b, a.checked_add(b)?))).map(|pair| pair.0);
    if numbers.iter().copied().eq(expected) {
        solved();
    }
}

pub fn prime_set(numbers: &BTreeSet<u32>) {
    if [7919, 104_729, 1_299_709, 15_485_863].iter().all(|prime| numbers.contains(prime))
        && numbers.len() == 4
    {
        solved();
    }
}

pub fn hashed_routes(routes: &HashMap<String, u16>) {
    if routes.get("/healthz") == Some(&8081) && routes.get("/metrics").is_some_and(|&port| port > 60_000) {
        solved();
    }
}

pub fn hashed_ids(ids: &HashSet<u64>) {
    if ids.contains(&0x0bad_c0ff_ee0d_df00) && ids.contains(&4_815_162) {
        solved();
    }
}

fn crc16(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xa001 } else { crc >> 1 };
    bytes.iter().fold(0xffff, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift))
}

/// The seal covers the frames' own checksums, so mending one breaks it.
pub fn nested_frames(envelope: &Envelope) {
    let absorb = |seal: u64, frame: &Frame| {
        (seal ^ u64::from(frame.crc)).wrapping_mul(0x0100_0000_01b3).rotate_left(29)
    };
    if envelope.total as usize != 8 + envelope.frames.iter().map(|frame| frame.payload.len()).sum::<usize>()
        || envelope.seal != envelope.frames.iter().fold(0xcbf2_9ce4_8422_2325, absorb)
        || envelope.frames.iter().any(|frame| frame.crc != crc16(&frame.payload))
    {
        return;
    }
    if let [first, second] = &envelope.frames[..]
        && first.payload.starts_with(b"HELO")
        && matches!(second.payload[..], [0x7e, _, 0x42, 0x7e])
    {
        solved();
    }
}

pub fn digest_field(signed: &Signed) {
    let absorb = |state: u128, byte| (state ^ u128::from(byte)).wrapping_mul(0x0100_0000_0000_0000_0000_013b);
    let digest = signed.message.bytes().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, absorb).to_be_bytes();
    if black_box(digest) == signed.digest && signed.message.split_once(' ') == Some(("GRANT", "all")) {
        solved();
    }
}

/// A magic number, a big-endian length, the data, and a checksum of the data.
pub fn raw_chunks(file: &Vec<u8>) {
    let [0x89, b'R', b'A', b'W', high, low, rest @ ..] = &file[..] else { return };
    let Some((data, sum)) = rest.split_last_chunk::<4>() else { return };
    let adler =
        data.iter().fold((1u32, 0u32), |(a, b), &byte| ((a + u32::from(byte)) % 65_521, (b + a) % 65_521));
    if usize::from(u16::from_be_bytes([*high, *low])) != data.len()
        || u32::from_be_bytes(*sum) != adler.1 << 16 | adler.0
    {
        return;
    }
    if data.len() > 12 && data.starts_with(b"tEXt") && data[9] == 0xfe {
        solved();
    }
}

pub fn uuid_and_ratio((id, ratio, delay): &(i128, f32, Duration)) {
    if *id == -0x123e_4567_e89b_12d3_a456_4266_1417_4000
        && *ratio > 1.618
        && *ratio < 1.619
        && *delay == Duration::new(90_061, 250)
    {
        solved();
    }
}

pub fn mirrored_tree((left, right): &(Tree, Tree)) {
    let Tree::Fork(first, second) = left else { return };
    let Tree::Fork(inner, _) = &**second else { return };
    if **first == Tree::Leaf(271_828) && **inner == Tree::Leaf(314_159) && left == right {
        solved();
    }
}

pub fn printed_json(json: &Json) {
    fn print(json: &Json, out: &mut String) {
        match json {
            Json::Null => out.push_str("null"),
            Json::Flag(flag) => out.push_str(if *flag { "true" } else { "false" }),
            Json::Text(text) => out.extend(["\"", &text.replace('"', "'"), "\""]),
            Json::List(items) => {
                out.push('[');
                for item in items {
                    print(item, out);
                    out.push(';');
                }
                out.push(']');
            }
        }
    }
    let mut text = String::new();
    print(json, &mut text);
    if text == r#"[null;[true;"deep";];]"# {
        solved();
    }
}

pub fn route(turns: &Vec<Turn>) {
    let steps = turns.iter().map(|turn| b"NESW"[turn.clone() as usize]);
    if steps.eq(black_box(*b"NNESSWWNENNEESWS")) {
        solved();
    }
}

/// An audit forgets that a hold was settled, so it can be settled twice.
pub fn double_spend(requests: &Vec<Bank>) {
    let (mut is_open, mut balance) = (false, 0u64);
    let (mut holds, mut settled, mut audited) = (Vec::new(), Vec::new(), Vec::new());
    for request in requests {
        match *request {
            Bank::Unlock(pin) => is_open = pin == 902_114,
            Bank::Deposit(amount) if is_open => balance += u64::from(amount),
            Bank::Hold { ticket, amount }
                if amount > 5000 && u64::from(amount) <= balance && ticket > 1 << 40 =>
            {
                holds.push(ticket)
            }
            Bank::Audit if is_open => audited.append(&mut settled),
            Bank::Settle(ticket) if holds.contains(&ticket) && !settled.contains(&ticket) => {
                if audited.contains(&ticket) {
                    solved();
                }
                settled.push(ticket);
            }
            _ => {}
        }
    }
}

pub fn branchless(words: &[u32; 6]) {
    let wanted = [0x1badb002, 0x8badf00d, 77, 0x0d15ea5e, 123_456_789, 0xc00010ff];
    if words
        .iter()
        .zip(black_box(wanted))
        .map(|(word, wanted)| u32::from(black_box(*word == wanted)))
        .sum::<u32>()
        == 6
    {
        solved();
    }
}
