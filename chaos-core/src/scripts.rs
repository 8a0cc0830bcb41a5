//! Values that a generator of the user's makes from bytes, as an `Arbitrary` impl does. Those bytes are its *script*.
//!
//! A file always holds the script, and so does the tape unless the engine has learned what the generator draws. Then the
//! node is a choice. Its first variant holds a script as it came from a file, and the others hold draws, from which a
//! [`Script`](crate::constraints::Script) writes one.

use std::borrow::Cow;
use std::cell::Cell;

use crate::constraints::SchemaBuilder;
use crate::schema::{Schema, ShapeId};
use crate::typed::capacity::wants_exact_capacity;
use crate::{Node, Value, Writer};

/// The variant that holds the script itself. It is valid, but never generated.
const AS_WRITTEN: usize = 0;
/// The variant that holds draws and nothing else.
pub const DRAWN: usize = 1;

/// The name of every shape, variant and field among draws. A report shows the generator's value in their place.
pub const UNNAMED: &str = "<drawn>";

/// How a generator gets its draws from a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Through `arbitrary`'s `Unstructured`.
    Unstructured,
    /// By asking the engine.
    Tokens,
}

#[derive(Clone, Copy)]
pub struct Generator {
    /// It tells the generators of one target apart.
    pub name: &'static str,
    pub format: Format,
    /// Runs it on a script, and tells whether it has made a value.
    pub run: fn(&[u8]) -> bool,
}

type Learner = fn(&mut SchemaBuilder, Generator) -> Option<ShapeId>;

thread_local! {
    static LEARNER: Cell<Option<Learner>> = const { Cell::new(None) };
}

/// Runs `body`, which does not unwind, with `learner` behind [`learned_shape`].
pub fn with_learner<R>(learner: Learner, body: impl FnOnce() -> R) -> R {
    LEARNER.set(Some(learner));
    let result = body();
    LEARNER.set(None);
    result
}

/// The shape of what `generator` draws, if the engine is there to learn it and can.
pub fn learned_shape(schema: &mut SchemaBuilder, generator: Generator) -> Option<ShapeId> {
    // The generator may build schemas of its own.
    let learner = LEARNER.take()?;
    let shape = learner(schema, generator);
    LEARNER.set(Some(learner));
    shape
}

/// Whether the whole input is one run of bytes or one script, which files hold as it is.
pub fn is_stored_raw(schema: &Schema) -> bool {
    schema.is_raw() || schema[schema.root()].is_scripted()
}

/// Replaces `script` with that of `node`, or with its bytes if it is a run of them.
pub fn write(node: Node<'_>, script: &mut Vec<u8>) {
    script.clear();
    match &node.shape().hooks().script {
        None => script.extend_from_slice(node.bytes()),
        Some(_) if is_as_written(node) => script.extend_from_slice(node.children().field().bytes()),
        Some(grammar) => grammar.write(node, script),
    }
    // Spare capacity would hide a read just past the end from a sanitizer.
    if wants_exact_capacity() {
        script.shrink_to_fit();
    }
}

/// What [`write`] gives.
pub fn bytes(node: Node<'_>) -> Cow<'_, [u8]> {
    node.as_bytes().map(Cow::Borrowed).unwrap_or_else(|| {
        let mut script = Vec::new();
        write(node, &mut script);
        Cow::Owned(script)
    })
}

/// Writes `script` as the expected shape, which is a generator's or a run of bytes.
pub fn store(out: &mut Writer<'_>, script: &[u8]) {
    if !out.expected().is_scripted() {
        return out.bytes(script);
    }
    out.open(AS_WRITTEN);
    out.bytes(script);
    out.close();
}

/// Whether `node` is a generator's, and holds a script in place of draws.
pub fn is_as_written(node: Node<'_>) -> bool {
    node.shape().is_scripted() && node.variant_index() == AS_WRITTEN
}

/// `value` with what its generators really draw, unless that is what it holds. It runs them.
///
/// The result most likely means the same, but only running it shows that.
pub fn recast(value: &Value) -> Option<Value> {
    fn copy(out: &mut Writer<'_>, node: Node<'_>) {
        match &node.shape().hooks().script {
            Some(grammar) => out.copy(grammar.recast(node, &bytes(node)).as_ref().map_or(node, Value::root)),
            None if node.extent().len() == 1 => out.copy(node),
            None => {
                node.variant().map(|_| out.open(node.variant_index())).unwrap_or_else(|| out.open_list());
                node.children().for_each(|child| copy(out, child));
                out.close();
            }
        }
    }
    value.schema().has_scripts.then_some(())?;
    let recast = Value::written(value.schema(), &|out| copy(out, value.root())).ok()?;
    (recast != *value && crate::validate::check(recast.root()).is_ok()).then_some(recast)
}
