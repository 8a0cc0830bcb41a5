//! The target of a test that draws its input.

use std::fmt;
use std::marker::PhantomData;

use chaos_core::constraints::SchemaBuilder;
use chaos_core::run::dismiss_panic;
use chaos_core::schema::{SchemaError, ShapeId};
use chaos_core::scripts::{self, Format, Generator};
use chaos_core::target::{Entry, Verdict, stored};
use chaos_core::typed::Rejected;
use chaos_core::{Chaos, Node, Target, Value, Writer};

use crate::answers::with_script;
use crate::study;

/// A generator, and a test of what it makes.
pub trait Property: 'static {
    /// Is called once in each process, before the others.
    fn init();

    /// Draws a value and tests it.
    fn test() -> Verdict;

    /// Draws as [`test`](Self::test) does, and only lends the value. `false` if it is rejected.
    fn draw(show: &mut dyn FnMut(&dyn fmt::Debug)) -> bool;
}

/// The target whose inputs are the scripts of `P`.
pub fn target<P: Property>(name: &'static str, module: &'static str, package_dir: &'static str) -> Target {
    let mut target = Target::of::<Script<P>>(name, module, package_dir, &[("input", "&[u8]")]);
    (target.has_test, target.is_drawn) = (false, true);
    target
}

struct Script<P>(Vec<u8>, PhantomData<P>);

impl<P: Property> Entry for Script<P> {
    type Input = Self;

    fn run(Self(script, _): &Self) -> Verdict {
        with_script(script, P::test)
    }

    /// Few random tapes may pass the generator's filters, and these have.
    fn seeds() -> Result<Vec<Value>, SchemaError> {
        stored(study::examples().into_iter().map(|script| Self(script, PhantomData)).collect())
    }

    fn init() {
        P::init();
    }
}

impl<P> Clone for Script<P> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<P: Property> fmt::Debug for Script<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = None;
        // A panic of the generator may be the very finding.
        let drawn =
            dismiss_panic(|| with_script(&self.0, || P::draw(&mut |value| written = Some(value.fmt(f)))));
        let reason = if drawn.is_some() { "makes no value of this input" } else { "panics on this input" };
        written.unwrap_or_else(|| write!(f, "<the generator {reason}>"))
    }
}

impl<P: Property> Chaos for Script<P> {
    type Repr = Vec<u8>;

    fn to_repr(&self) -> Vec<u8> {
        self.0.clone()
    }

    fn from_repr(script: Vec<u8>) -> Option<Self> {
        Some(Self(script, PhantomData))
    }

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        let generator = Generator { name: "input", format: Format::Tokens, run: |_| P::draw(&mut |_| ()) };
        scripts::learned_shape(schema, generator).unwrap_or_else(|| Vec::<u8>::__shape(schema))
    }

    fn __store(&self, out: &mut Writer<'_>) {
        scripts::store(out, &self.0);
    }

    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        Ok(Self(scripts::bytes(node).into_owned(), PhantomData))
    }

    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        scripts::write(node, &mut self.0);
        Ok(())
    }
}
