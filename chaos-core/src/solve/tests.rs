//! The solver against targets that are functions from bytes to comparisons.

use super::*;

type Target = fn(&[u8], &mut Recorder);

struct Scripted {
    target: Target,
    recorder: Recorder,
    cx: Context,
    inputs: Vec<Vec<u8>>,
    /// Stands for a fix-up or a hook that shortens any input but this one.
    left_whole: Option<Vec<u8>>,
}

impl Probe for Scripted {
    fn run(&mut self, value: &mut Value) -> Run {
        self.recorder.begin();
        (self.target)(value.root().bytes(), &mut self.recorder);
        self.inputs.push(value.root().bytes().to_vec());
        if self.left_whole.as_ref().is_some_and(|whole| whole != value.root().bytes()) {
            value.set_bytes(0, &[1]);
        }
        Run::Known
    }

    fn parts(&mut self) -> (&Trace, &mut Context) {
        (self.recorder.trace(), &mut self.cx)
    }

    fn is_spent(&self) -> bool {
        self.inputs.len() > 2000
    }
}

impl Scripted {
    fn new(target: Target) -> Self {
        Self {
            target,
            recorder: Recorder::default(),
            cx: Context::new(1),
            inputs: Vec::new(),
            left_whole: None,
        }
    }

    /// The inputs that `solver` runs when it starts from `start`.
    fn tried_by(mut self, mut solver: Solver, start: &[u8]) -> Vec<Vec<u8>> {
        solver.solve(Arc::new(Value::of(&start.to_vec()).unwrap()), &mut Checksums::default(), &mut self);
        self.inputs
    }
}

fn tried(start: &[u8], target: Target) -> Vec<Vec<u8>> {
    Scripted::new(target).tried_by(Solver::default(), start)
}

#[test]
fn decoding_goes_on_although_a_fix_up_shortens_the_input() {
    let mut probe = Scripted::new(|bytes, recorder| {
        recorder.numbers(1, 4, bytes.get(7).map_or(0, |byte| u64::from(byte & 7)), 0xfff, true);
    });
    probe.left_whole = Some(vec![0; 8]);
    let mut solver = Solver::default();
    solver.methods.decoding = true;
    assert!(probe.tried_by(solver, &[0; 8]).iter().any(|it| it.get(7) == Some(&0xff)));
}

#[test]
fn a_term_goes_to_its_maximum_although_the_other_is_zero() {
    let inputs = tried(b"--position--", |bytes, recorder| {
        let term = u64::from_be_bytes(bytes[2..10].try_into().unwrap());
        recorder.numbers(1, 8, term, term, false);
    });
    assert!(inputs.iter().any(|it| it == b"--\xff\xff\xff\xff\xff\xff\xff\xff--"));
}

#[test]
fn a_count_and_its_length_are_changed_together_if_neither_will_do_alone() {
    let inputs = tried(&[100, 200], |bytes, recorder| {
        if let &[len @ ..=100, count @ 1..=255] = bytes {
            recorder.numbers(1, 4, len.into(), 5 + 37 * u64::from(count), false);
        }
    });
    assert!(inputs.contains(&vec![42, 1]));
}
