//! Sends values down every route, and checks each that a target would be given.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::sync::Arc;

use chaos::{Chaos, Context};
use chaos_core::mutate::{self, Draft};
use chaos_core::shrink::Shrinker;
use chaos_core::target::{Entry, Harness, TypedHarness, Verdict};
use chaos_core::{Schema, Target, Value, generate, validate};
use chaos_runtime::trace::Recorder;
use chaos_search::Mechanism;
use chaos_store::Loader;

use crate::support::search;

const SEEDS: std::ops::Range<u64> = 0..2;

pub fn on_every_route<T: Chaos>(holds: fn(&T) -> bool) {
    drive(holds, &[generation, searching, shrinking, loading]);
}

pub fn on_every_route_but_files<T: Chaos>(holds: fn(&T) -> bool) {
    drive(holds, &[generation, searching, shrinking]);
}

type Route = fn(&mut Witness, &[Value]);

fn drive<T: Chaos>(holds: fn(&T) -> bool, routes: &[Route]) {
    let target = Target::of::<Passes<T>>("routes", "", "", &[("input", "T")]);
    for seed in SEEDS {
        let harness = Box::new(TypedHarness::new(move |input: &T| {
            assert!(holds(input), "{input:?}");
            Verdict::Passed
        }));
        let mut cx = Context::new(seed);
        cx.set_limit(96);
        let values = walk(target.schema().unwrap(), &mut cx);
        let mut witness = Witness { target, harness, cx, runs: 0 };
        for (position, route) in routes.iter().enumerate() {
            witness.runs = 0;
            route(&mut witness, &values);
            assert!(witness.runs >= 20, "route {position} made only {} values", witness.runs);
        }
    }
}

struct Passes<T>(T);

impl<T: Chaos> Entry for Passes<T> {
    type Input = T;

    fn run(_: &T) -> Verdict {
        Verdict::Passed
    }
}

struct Witness {
    target: Target,
    harness: Box<dyn Harness>,
    cx: Context,
    runs: usize,
}

impl Witness {
    fn see(&mut self, value: &Value) {
        assert_eq!(validate::check(value.root()), Ok(()), "{value:?}");
        self.harness.patch(value).unwrap();
        self.harness.run();
        self.runs += 1;
    }
}

/// True for a fixed but arbitrary `1 / n` of all values.
fn one_in(n: u64, value: &Value) -> bool {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value).is_multiple_of(n)
}

fn generation(witness: &mut Witness, values: &[Value]) {
    for value in values {
        witness.see(value);
    }
}

/// Every mechanism has its turns, and some of what they run is new and so is trimmed.
fn searching(witness: &mut Witness, values: &[Value]) {
    let target = |value: &Value, recorder: &mut Recorder| {
        witness.see(value);
        compare(value, recorder);
        (1..6).filter(|&edge| one_in(3 << edge, value)).collect()
    };
    let seeds: Vec<_> = values.iter().step_by(40).cloned().collect();
    search(&seeds, &Mechanism::ALL, 3000, Box::new(target));
}

/// Compares every part of `value` with constants, and with its other parts.
fn compare(value: &Value, recorder: &mut Recorder) {
    let mut previous = 0;
    for (node, site) in value.nodes().zip((0..).step_by(8)) {
        let wanted = [0, 3, 5, 21, 0xdead_beef][node.index() % 5];
        let seen = match node.shape().len_limits() {
            Some(_) => node.len() as u64,
            None => node.bits().to_le_bytes().first_chunk().map_or(0, |low| u32::from_le_bytes(*low).into()),
        };
        recorder.numbers(site, 4, seen, wanted, true);
        recorder.numbers(site + 1, 4, (seen * 3 + 7) & 0xffff_ffff, wanted + 7, true);
        recorder.numbers(site + 2, 4, seen, previous, false);
        recorder.switch(site + 3, 4, seen, &[1, 2, 6, 7, 99]);
        if let Some(bytes) = node.as_bytes() {
            let word: &[u8] = [&b"a word of some length"[..], b"\xff\0", b"x"][node.index() % 3];
            recorder.bytes(site + 4, bytes, word, true, bytes == word);
        }
        previous = (previous + seen + node.bytes().iter().copied().map(u64::from).sum::<u64>()) & 0xffff_ffff;
    }
}

/// Generated values, each followed by some of its mutants and crosses.
fn walk(schema: &'static Schema, cx: &mut Context) -> Vec<Value> {
    let mut all = Vec::new();
    for _ in 0..30 {
        let mut draft = Draft::new(Arc::new(generate::random(schema, cx).unwrap()));
        for _ in 0..12 {
            let mut crossed = draft.value().clone();
            all.push(crossed.clone());
            all.extend(mutate::cross(&mut crossed, cx).then_some(crossed));
            draft.mutate(cx);
        }
        cx.add_donor(Arc::new(draft.value().clone()));
    }
    all
}

fn shrinking(witness: &mut Witness, values: &[Value]) {
    for (value, rarity) in values.iter().step_by(40).zip([2, 10, 60].into_iter().cycle()) {
        let mut fails = |candidate: &Value| {
            witness.see(candidate);
            one_in(rarity, candidate)
        };
        let mut steps = 0..400;
        let mut stop = || steps.next().is_none();
        let mut shrinker = Shrinker::new(&mut fails, &mut stop);
        let shrunk = shrinker.shrink(value.clone());
        shrinker.irrelevant(&shrunk);
        assert!(!shrinker.hook_panicked(), "shrinking {value:?}");
    }
}

/// Stored files load as they were written, and edited ones as something valid or not at all.
fn loading(witness: &mut Witness, values: &[Value]) {
    let mut loader = Loader::new(&witness.target).unwrap();
    for value in values.iter().step_by(4) {
        let mut file = chaos_store::encode(&witness.target, value);
        let name = file.file_name();
        assert_eq!(loader.decode(Path::new(&name), &file.bytes).as_ref(), Ok(value));
        let digits: Vec<_> = (20..file.bytes.len()).filter(|&at| file.bytes[at].is_ascii_digit()).collect();
        if let Some(&at) = witness.cx.rng().choose(&digits) {
            file.bytes[at] = *witness.cx.rng().choose(b"0123456789").unwrap();
        }
        match loader.decode(Path::new(&name), &file.bytes) {
            Ok(edited) => witness.see(&edited),
            Err(error) => assert!(!error.to_string().contains("panicked"), "{error}"),
        }
    }
}
