//! The steps of a model test as Rust statements, for the module that the test is in.

// Only the macro uses these.
#![allow(missing_docs)]

use std::fmt;

use chaos_core::{Chaos, Node, Schema, Value};
use chaos_store::Loader;
pub use chaos_store::report::Scope;
use chaos_store::report::{is_ambiguous, ron_literal};

/// A method, or the test itself.
pub struct Signature {
    pub name: &'static str,
    /// The path of the function that makes its arguments from RON.
    pub reader: &'static str,
    /// Each one's name and its type as written.
    pub arguments: &'static [(&'static str, &'static str)],
    pub is_generic: bool,
}

/// The parts of a model test that a report quotes.
pub struct Source {
    pub scope: Scope,
    pub start: Signature,
    /// The statements that make the two sides.
    pub setup: &'static [&'static str],
    /// In the order of the variants of the step type.
    pub methods: &'static [Signature],
}

/// The value that a listing has given as RON.
#[track_caller]
pub fn from_ron<T: Chaos>(ron: &str) -> T {
    let schema = Schema::of::<T>().unwrap_or_else(|error| panic!("{error}"));
    let value = Loader::for_schema(schema).parse(ron).unwrap_or_else(|error| panic!("{error}"));
    T::__build(value.root()).unwrap_or_else(|_| panic!("an argument's type does not accept this value"))
}

pub(crate) struct Listing {
    source: &'static Source,
    lines: Vec<String>,
}

impl Listing {
    /// Begins with the test's own arguments and its set-up.
    pub fn new(source: &'static Source, start: &impl Chaos) -> Self {
        let mut listing = Self { source, lines: Vec::new() };
        if let Some(start) = listing.stored(start) {
            let values = listing.arguments(&source.start, start.root());
            for (argument, value) in source.start.arguments.iter().zip(values) {
                listing.bind(argument, value);
            }
        }
        listing.lines.extend(source.setup.iter().map(|statement| statement.to_string()));
        listing
    }

    /// Adds a step, and gives its call.
    pub fn add(&mut self, step: &impl Chaos) -> String {
        let Some(value) = self.stored(step) else { return format!("{step:?}") };
        let method = &self.source.methods[value.root().variant_index()];
        let values = self.arguments(method, value.root());
        let call = format!("{}({})", method.name, values.join(", "));
        // The real method may be generic even if it is not listed so, and would then leave a type open.
        let values = match method.is_generic || is_ambiguous(value.root()) {
            true => method.arguments.iter().zip(values).map(|(it, value)| self.bind(it, value)).collect(),
            false => values,
        };
        self.lines.push(format!("tested.{}({});", method.name, values.join(", ")));
        call
    }

    /// A value that came from `Arbitrary` has lost its bytes, and is only mentioned.
    fn stored(&mut self, arguments: &impl Chaos) -> Option<Value> {
        let value = Value::of(arguments).ok();
        if value.is_none() {
            let text = format!("{arguments:?}").replace(['\n', '\r'], " ");
            self.lines.push(format!("// {text} cannot be written in Rust; the regression test has it."));
        }
        value
    }

    /// An expression for each. Where one has no literal, a statement is added that reads them all from RON.
    fn arguments(&mut self, signature: &Signature, node: Node<'_>) -> Vec<String> {
        let written = signature.arguments.iter().map(|(_, written)| *written);
        let spelled = self.source.scope.spell_fields(node, written);
        if spelled.is_some() || signature.arguments.is_empty() {
            return spelled.unwrap_or_default();
        }
        let (patterns, values): (Vec<_>, _) = (signature.arguments.iter())
            .map(|(name, written)| match written {
                _ if written.starts_with("&mut ") => (format!("mut {name}"), format!("&mut {name}")),
                _ if written.starts_with('&') => (name.to_string(), format!("&{name}")),
                _ => (name.to_string(), name.to_string()),
            })
            .unzip();
        let pattern =
            if patterns.len() == 1 { patterns.concat() } else { format!("({})", patterns.join(", ")) };
        self.lines.push(format!("let {pattern} = {}({});", signature.reader, ron_literal(node)));
        values
    }

    /// Gives `value` the argument's name and type.
    fn bind(&mut self, (name, written): &(&str, &str), value: String) -> String {
        if value != *name {
            self.lines.push(format!("let {name}: {written} = {value};"));
        }
        name.to_string()
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = self.lines.join("\n    ");
        self.source.scope.import_for(&code).iter().try_for_each(|import| writeln!(f, "    {import}"))?;
        write!(f, "    {code}")
    }
}
