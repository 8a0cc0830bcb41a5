//! Sends values down every route, and checks each that a target would be given.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::sync::Arc;

use chaos::__private::mutate::Draft;
use chaos::__private::shrink::Shrinker;
use chaos::__private::solve::{self, Checksums, Probe, Recorder, Run, Solver, Trace};
use chaos::__private::target::{Entry, Harness, TypedHarness, Verdict};
use chaos::__private::trim::{self, Judge};
use chaos::__private::{Target, Value, validate};
use chaos::{Chaos, Context};
use chaos_store::Loader;

use crate::support::{context, walk};

const SEEDS: std::ops::Range<u64> = 0..2;

pub fn on_every_route<T: Chaos>(holds: fn(&T) -> bool) {
    drive(holds, &[generation, solving, trimming, shrinking, loading]);
}

pub fn on_every_route_but_files<T: Chaos>(holds: fn(&T) -> bool) {
    drive(holds, &[generation, solving, trimming, shrinking]);
}

type Route = fn(&mut Witness, &[Value]);

fn drive<T: Chaos>(holds: fn(&T) -> bool, routes: &[Route]) {
    let target = Target::of::<Passes<T>>("routes", "", "", &[("input", "T")]);
    for seed in SEEDS {
        let harness = Box::new(TypedHarness::new(move |input: &T| {
            assert!(holds(input), "{input:?}");
            Verdict::Passed
        }));
        let mut cx = context(seed);
        let values = walk(target.schema().unwrap(), &mut cx, 30);
        let mut witness =
            Witness { target, harness, cx, recorder: Recorder::default(), runs: 0, last_run: 0 };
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
    recorder: Recorder,
    runs: usize,
    /// Where the solver's turn ends.
    last_run: usize,
}

impl Witness {
    fn see(&mut self, value: &mut Value) {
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
        witness.see(&mut value.clone());
    }
}

fn solving(witness: &mut Witness, values: &[Value]) {
    let mut checksums = Checksums::default();
    for value in values.iter().step_by(40) {
        let value = Arc::new(value.clone());
        witness.last_run = witness.runs + 200;
        Solver::default().solve(value.clone(), &mut checksums, witness);
        // What the solver has learned then steers mutation, and fixes the mutants.
        let mut draft = Draft::new(value);
        witness.run(draft.value());
        let passed = checksums.passed(witness.recorder.trace());
        solve::learn_constants(witness.recorder.trace(), &mut witness.cx);
        solve::offer_comparisons(witness.recorder.trace(), &mut witness.cx);
        for _ in 0..30 {
            if draft.mutate(&mut witness.cx) && checksums.run(draft.value(), &passed, witness) == Run::Invalid
            {
                draft.reset();
            }
        }
    }
}

/// A target that compares every part of its input with constants, and with its other parts.
impl Probe for Witness {
    fn run(&mut self, value: &mut Value) -> Run {
        self.see(value);
        self.recorder.begin();
        let mut previous = 0;
        for (node, site) in value.nodes().zip((0..).step_by(8)) {
            let wanted = [0, 3, 5, 21, 0xdead_beef][node.index() % 5];
            let seen = match node.shape().len_limits() {
                Some(_) => node.len() as u64,
                None => {
                    node.bits().to_le_bytes().first_chunk().map_or(0, |low| u32::from_le_bytes(*low).into())
                }
            };
            self.recorder.numbers(site, 4, seen, wanted, true);
            self.recorder.numbers(site + 1, 4, (seen * 3 + 7) & 0xffff_ffff, wanted + 7, true);
            self.recorder.numbers(site + 2, 4, seen, previous, false);
            self.recorder.switch(site + 3, 4, seen, &[1, 2, 6, 7, 99]);
            if let Some(bytes) = node.as_bytes() {
                let word: &[u8] = [&b"a word of some length"[..], b"\xff\0", b"x"][node.index() % 3];
                self.recorder.bytes(site + 4, bytes, word, true, bytes == word);
            }
            previous =
                (previous + seen + node.bytes().iter().copied().map(u64::from).sum::<u64>()) & 0xffff_ffff;
        }
        if one_in(50, value) { Run::New } else { Run::Known }
    }

    fn parts(&mut self) -> (&Trace, &mut Context) {
        (self.recorder.trace(), &mut self.cx)
    }

    fn is_spent(&self) -> bool {
        self.runs >= self.last_run
    }
}

fn trimming(witness: &mut Witness, values: &[Value]) {
    for value in values.iter().step_by(5) {
        let mut trimmed = trim::trim(value, 30, witness);
        witness.see(&mut trimmed);
    }
}

impl Judge for Witness {
    fn accepts(&mut self, candidate: &mut Value) -> bool {
        self.see(candidate);
        one_in(3, candidate)
    }

    fn context(&mut self) -> &mut Context {
        &mut self.cx
    }
}

fn shrinking(witness: &mut Witness, values: &[Value]) {
    for (value, rarity) in values.iter().step_by(40).zip([2, 10, 60].into_iter().cycle()) {
        let mut fails = |candidate: &Value| {
            witness.see(&mut candidate.clone());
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
            Ok(mut edited) => witness.see(&mut edited),
            Err(error) => assert!(!error.to_string().contains("panicked"), "{error}"),
        }
    }
}
