//! The type under test, erased so that the suite is compiled once.

use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;

use chaos_core::target::{Entry, Harness, TypedHarness, Verdict};
use chaos_core::{Chaos, Target, Value};

pub type Invariant<T> = Box<dyn Fn(&T) -> bool>;

/// All that the suite can see of a typed value.
pub struct Seen {
    pub stored: Value,
    pub clone_stored: Value,
    pub text: String,
    /// The position of the first invariant that does not hold.
    pub broken: Option<usize>,
}

pub trait Subject {
    fn target(&self) -> Target;

    /// Two typed values built from `value` and alive at once, unless the type rejects it.
    fn build_twice(&self, value: &Value) -> Result<[Option<Seen>; 2], String>;

    /// What the one long-lived typed value stores once it has been patched from `value`.
    fn patch(&mut self, value: &mut Value) -> Option<Value>;
}

pub struct Typed<T> {
    invariants: Vec<Invariant<T>>,
    harness: Box<dyn Harness>,
    patched: Rc<Cell<Option<Value>>>,
}

impl<T: Chaos> Typed<T> {
    pub fn new(invariants: Vec<Invariant<T>>) -> Self {
        let patched = Rc::new(Cell::new(None));
        let out = Rc::clone(&patched);
        let harness = TypedHarness::new(move |input: &T| {
            out.set(Value::of(input).ok());
            Verdict::Passed
        });
        Self { invariants, harness: Box::new(harness), patched }
    }

    fn see(&self, typed: &T) -> Result<Seen, String> {
        let store = |it: &T| Value::of(it).map_err(|error| format!("{it:?} cannot be stored: {error}"));
        Ok(Seen {
            stored: store(typed)?,
            clone_stored: store(&typed.clone())?,
            text: format!("{typed:?}"),
            broken: self.invariants.iter().position(|holds| !holds(typed)),
        })
    }
}

impl<T: Chaos> Subject for Typed<T> {
    fn target(&self) -> Target {
        Target::of::<Passes<T>>("conformance", "", "", &[("value", "T")])
    }

    fn build_twice(&self, value: &Value) -> Result<[Option<Seen>; 2], String> {
        let both = [(); 2].map(|()| T::__build(value.root()).ok());
        let [first, second] = [&both[0], &both[1]].map(|it| it.as_ref().map(|it| self.see(it)).transpose());
        Ok([first?, second?])
    }

    fn patch(&mut self, value: &mut Value) -> Option<Value> {
        self.harness.patch(value).ok()?;
        self.harness.run();
        self.patched.take()
    }
}

struct Passes<T>(PhantomData<T>);

impl<T: Chaos> Entry for Passes<T> {
    type Input = T;

    fn run(_: &T) -> Verdict {
        Verdict::Passed
    }
}
