//! `#[chaos(serde)]`: a type that is known only through `Serialize` and `Deserialize`.
//!
//! Its shape is learnt once, by watching what its `Deserialize` asks for. From then on it is a tape
//! like any other, which `Deserialize` reads and `Serialize` writes. Where the data decides the shape, the tape holds
//! a self-describing value instead, which is repaired after each change until the type accepts it.

mod complaints;
mod declare;
mod document;
mod forms;
mod learn;
mod probe;
mod reader;
mod repair;
mod samples;
mod serializer;
mod source;
mod tape;
mod tree;
mod value;

use std::any::type_name;

use serde::Serialize;
use serde::de::DeserializeOwned;

use chaos_core::constraints::{Constraints, SchemaBuilder};
use chaos_core::schema::ShapeId;
use chaos_core::typed::{Adapter, Rejected, Rules};
use chaos_core::{Chaos, Context, Node, Value, Writer, decoders};
use document::DocumentSource;
use learn::Obstacle;
use source::{Refusal, Source};
use tree::Tree;
use value::Document;

/// The adapter of `#[chaos(serde)]`.
pub struct Serde;

chaos_core::__diagnostic! {
    #[diagnostic::on_unimplemented(
        message = "`#[chaos(serde)]` needs `{Self}` to implement `Serialize` and `Deserialize`, without borrowing",
        note = "its crate may have a `serde` feature to turn on; otherwise use `#[chaos(via = TYPE)]`"
    )]
    /// A type that takes `serde`.
    pub trait Serializable: Serialize + DeserializeOwned {}

    #[diagnostic::do_not_recommend]
    impl<T: Serialize + DeserializeOwned> Serializable for T {}
}

impl<T: Serializable> Adapter<T> for Serde {
    type Stored = Self;

    fn shape(schema: &mut SchemaBuilder) -> ShapeId {
        // Nothing says that a `T` cannot be changed through a shared reference.
        schema.note_cell();
        let deserialize = |source: &mut dyn Source| reader::read::<T>(source).map(drop);
        let repair: Repair = |document, cx| repair::repair(document, cx.rng(), &rewritten::<T>);
        describe(schema, type_name::<T>(), &deserialize, repair, |node| {
            <Self as Adapter<T>>::build(node).is_ok()
        })
    }

    fn store(value: &T, out: &mut Writer<'_>) {
        if Document::has_shape(out.expected()) {
            return match document_of(value) {
                Some(document) => document.__store(out),
                None => out.fail(format!(
                    "this `{}` has a key or a number that JSON could not hold",
                    type_name::<T>()
                )),
            };
        }
        let read_back = |node: Node<'_>| serializer::tree_of(&<Self as Adapter<T>>::build(node).ok()?).ok();
        write(serializer::tree_of(value), type_name::<T>(), &read_back, out);
    }

    fn build(node: Node<'_>) -> Result<T, Rejected> {
        match Document::has_shape(node.shape()) {
            true => decode(&mut DocumentSource::new(&Document::__build(node)?)),
            false => decode(&mut tape::Tape::new(node)),
        }
    }
}

type Repair = fn(&mut Document, &mut Context);

fn decode<T: DeserializeOwned>(source: &mut dyn Source) -> Result<T, Rejected> {
    decoders::call(|| reader::read(source).map_err(|_| Rejected))
}

/// The document as the type writes it. One that makes the type panic needs no repair: it is a finding as it is.
fn rewritten<T: Serializable>(document: &Document) -> Option<Document> {
    match decoders::watching(|| decode::<T>(&mut DocumentSource::new(document))) {
        (Ok(value), _) => document_of(&value),
        (Err(_), has_panicked) => has_panicked.then(|| document.clone()),
    }
}

fn document_of<T: Serialize>(value: &T) -> Option<Document> {
    Document::of(&serializer::readable_tree_of(value).ok()?)
}

fn describe(
    schema: &mut SchemaBuilder,
    name: &'static str,
    deserialize: probe::Deserialize<'_>,
    repair: Repair,
    accepts: fn(Node<'_>) -> bool,
) -> ShapeId {
    let learnt = match learn::learn(deserialize) {
        Ok(learnt) => learnt,
        Err(Obstacle::SelfDescribing) => {
            let shape = Document::__shape(schema);
            return schema.constrain(shape, Rules::<Document>::default().post(repair).finish(), name);
        }
        Err(Obstacle::Other(reason)) => {
            schema.fail(format!("`{name}` cannot be fuzzed with `#[chaos(serde)]`: {reason}"));
            return schema.reserve();
        }
    };
    let shape = declare::declare(&learnt, schema);
    // A rejected value never reaches the target. Where that is known to be common, validation asks too,
    // so that generation and mutation try again.
    if !learnt.has_rejected {
        return shape;
    }
    let mut constraints = Constraints::default();
    constraints.hooks.check = Some(accepts);
    schema.constrain(shape, constraints, name)
}

fn write(
    tree: Result<Tree, Refusal>,
    name: &str,
    read_back: &dyn Fn(Node<'_>) -> Option<Tree>,
    out: &mut Writer<'_>,
) {
    // Written apart, since a mismatch may show only half way.
    let mut value = Value::empty(out.schema());
    let written = tree.map_err(|refusal| refusal.to_string()).and_then(|tree| {
        let is_certain = tree::write(&tree, &mut Writer::new(&mut value, out.expected_id()))?;
        let is_same = || read_back(value.root()).is_some_and(|again| again.has_variants_of(&tree));
        if is_certain || is_same() { Ok(()) } else { Err("it has a variant that `Deserialize` lacks".into()) }
    });
    match written {
        Ok(()) => out.copy(value.root()),
        Err(reason) => out.fail(format!("this `{name}` cannot be stored with `#[chaos(serde)]`: {reason}")),
    }
}
