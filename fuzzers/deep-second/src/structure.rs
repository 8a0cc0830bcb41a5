//! Nested lengths, arithmetic and names.

use std::collections::HashMap;

use crate::{solved, witnesses};

const BOXES: [&[u8; 4]; 5] = [b"moov", b"trak", b"mdia", b"minf", b"stbl"];

/// Five boxes inside each other, each with a big-endian length of its body that must be exact.
#[chaos::fuzz]
fn nested_boxes(bytes: &[u8]) {
    fn open<'a>(bytes: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
        let (len, rest) = bytes.split_first_chunk()?;
        let (body, end) = rest.strip_prefix(name)?.split_at_checked(u32::from_be_bytes(*len) as usize)?;
        (end == b"\r\n").then_some(body)
    }
    if BOXES.into_iter().try_fold(bytes, open).is_some_and(|body| body.len() > 40 && body.ends_with(b"co64"))
    {
        solved();
    }
}

#[chaos::fuzz]
fn resonance(inductance: f64, capacitance: f64) {
    let frequency = 1.0 / (std::f64::consts::TAU * (inductance * capacitance).sqrt());
    if inductance > 0.001 && inductance < 10.0 && (frequency - 440.0).abs() < 1e-6 {
        solved();
    }
}

#[chaos::fuzz]
fn check_digits(account: u64, branch: u32) {
    if account > 10_000_000_000_000
        && account % 97 == 1
        && account % 1009 == 777
        && branch % 65_521 == 40_503
        && branch > 1 << 30
    {
        solved();
    }
}

fn tag_of(amount: u64, payee: &[u8]) -> u128 {
    let mix = |sum: u128, &byte: &u8| (sum ^ u128::from(byte)).wrapping_mul(0x0100_0000_0000_0000_0000_013b);
    payee.iter().fold(u128::from(amount) << 17 | 0x6c62_272e, mix)
}

/// A tag of 128 bits, which is ordered against the right one.
#[chaos::fuzz]
fn signed_payment(amount: u64, payee: &[u8], tag: u128) {
    if tag_of(amount, payee).cmp(&tag).is_eq() && amount == 1_000_000_007 && payee.starts_with(b"escrow") {
        solved();
    }
}

/// Four types with long names, each of which extends the one before it, and a use of the last.
#[chaos::fuzz]
fn inheritance(text: &str) {
    let mut depths: HashMap<&str, usize> = HashMap::new();
    for statement in text.split(';') {
        let (name, depth) = match statement.split(' ').collect::<Vec<_>>()[..] {
            ["class", name] => (name, 1),
            ["class", name, "extends", base] if depths.contains_key(base) => (name, depths[base] + 1),
            ["new", name] if depths.get(name) == Some(&4) => return solved(),
            _ => return,
        };
        if name.len() < 4 || depths.insert(name, depth).is_some() {
            return;
        }
    }
}

fn boxed(body: Vec<u8>, name: &[u8; 4]) -> Vec<u8> {
    [&(body.len() as u32).to_be_bytes()[..], name, &body, b"\r\n"].concat()
}

witnesses! {
    nested_boxes(&BOXES.into_iter().rfold(b"co64".repeat(11), boxed));
    resonance(1.0, (std::f64::consts::TAU * 440.0).powi(-2));
    check_digits((10_000_000_000_001..).find(|it| it % 97 == 1 && it % 1009 == 777).unwrap(), 65_521 * 20_000 + 40_503);
    signed_payment(1_000_000_007, b"escrow", tag_of(1_000_000_007, b"escrow"));
    inheritance("class aaaa;class bbbb extends aaaa;class cccc extends bbbb;class dddd extends cccc;new dddd");
}
