//! The solver against targets that are functions from bytes to comparisons.

use super::*;

type Target = fn(&[u8], &mut Recorder);

struct Scripted {
    target: Target,
    recorder: Recorder,
    cx: Context,
    inputs: Vec<Vec<u8>>,
}

impl Probe for Scripted {
    fn run(&mut self, value: &mut Value) -> Run {
        self.recorder.begin();
        (self.target)(value.root().bytes(), &mut self.recorder);
        self.inputs.push(value.root().bytes().to_vec());
        Run::Known
    }

    fn parts(&mut self) -> (&Trace, &mut Context) {
        (self.recorder.trace(), &mut self.cx)
    }

    fn is_spent(&self) -> bool {
        self.inputs.len() > 2000
    }
}

/// The inputs that the solver runs when it starts from `start`.
fn tried(start: &[u8], target: Target) -> Vec<Vec<u8>> {
    let mut probe =
        Scripted { target, recorder: Recorder::default(), cx: Context::new(1), inputs: Vec::new() };
    let start = Arc::new(Value::of(&start.to_vec()).unwrap());
    Solver::default().solve(start, &mut Checksums::default(), &mut probe);
    probe.inputs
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
