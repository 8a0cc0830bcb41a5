//! Counts, sizes, depths and tables.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use crate::{scramble, solved, witnesses};

#[derive(Clone, Debug, chaos::Chaos)]
enum Request {
    Open { session: u32, user: u8 },
    Close(u32),
    Sweep,
    Restart,
}

/// A sweep while over 2,048 sessions are open.
#[chaos::fuzz]
fn session_table(requests: &[Request]) {
    let mut sessions = BTreeMap::new();
    for request in requests {
        match *request {
            Request::Open { session, user } => drop(sessions.insert(session, user)),
            Request::Close(session) => drop(sessions.remove(&session)),
            Request::Sweep if sessions.len() > 2048 => solved(),
            Request::Sweep => {}
            Request::Restart => sessions.clear(),
        }
    }
}

/// More than 500 headers with different names, in one text.
#[chaos::fuzz]
fn many_headers(text: &str) {
    let mut names = BTreeSet::new();
    for line in text.split(';') {
        match line.split_once('=') {
            Some((name, _)) if !name.is_empty() && names.insert(name) => {}
            _ => break,
        }
    }
    if names.len() > 500 {
        solved();
    }
}

/// A comment whose length no longer fits 16 bits.
#[chaos::fuzz]
fn long_comment(version: u8, comment: &str) {
    if version == 3 && comment.ends_with("*/") && usize::from(comment.len() as u16) != comment.len() {
        solved();
    }
}

#[derive(Clone, Debug, chaos::Chaos)]
enum Query {
    Term(u8),
    Not(Box<Query>),
    Any(Vec<Query>),
}

/// Two hundred negations on one path.
#[chaos::fuzz]
fn deep_negation(query: &Query) {
    fn negations(query: &Query) -> usize {
        match query {
            Query::Term(term) => usize::from(*term == 0xff),
            Query::Not(inner) => 1 + negations(inner),
            Query::Any(all) => all.iter().map(negations).max().unwrap_or(0),
        }
    }
    if negations(query) >= 200 {
        solved();
    }
}

fn handshake_byte(step: usize) -> u8 {
    scramble(step as u64 + 91) as u8
}

/// A protocol's automaton as one table, with 14 steps to its last state.
#[chaos::fuzz]
fn handshake(bytes: &[u8]) {
    static NEXT: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
        let row = |state: usize| {
            std::array::from_fn(|byte| (state as u8 + 1) * u8::from(byte as u8 == handshake_byte(state)))
        };
        (0..16).map(row).collect()
    });
    let next = &*NEXT;
    if bytes.iter().fold(0, |state, &byte| next[usize::from(state & 15)][usize::from(byte)]) == 14 {
        solved();
    }
}

/// A bucket of a chained table that holds 24 of at most 40 keys.
#[chaos::fuzz]
fn long_bucket(keys: &[u32]) {
    let mut buckets = vec![Vec::new(); 128];
    for &key in keys.iter().take(40) {
        let bucket = &mut buckets[scramble(key.into()) as usize % 128];
        if !bucket.contains(&key) {
            bucket.push(key);
        }
        if bucket.len() >= 24 {
            solved();
        }
    }
}

witnesses! {
    session_table(&(0..2049).map(|session| Request::Open { session, user: 0 }).chain([Request::Sweep]).collect::<Vec<_>>());
    many_headers(&(0..501).map(|name| format!("{name}=;")).collect::<String>());
    long_comment(3, &"*/".repeat(40_000));
    deep_negation(&(0..200).fold(Query::Term(0), |inner, _| Query::Not(Box::new(inner))));
    handshake(&(0..14).map(handshake_byte).collect::<Vec<_>>());
    long_bucket(&(0..).filter(|&key| scramble(u64::from(key)).is_multiple_of(128)).take(24).collect::<Vec<u32>>());
}
