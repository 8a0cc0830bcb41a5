//! Putting what has been learnt into the schema, in the shapes that the derive would give it.

use std::sync::Arc;

use super::forms::{Form, Learnt, ROOT};
use super::source::Ask;
use super::tree;
use chaos_core::Chaos;
use chaos_core::constraints::{Constraints, SchemaBuilder};
use chaos_core::schema::{Bytes, Class, Field, Flavor, Kind, Len, List, ListStyle, ShapeId, Style, Variant};

pub(super) fn declare(learnt: &Learnt, schema: &mut SchemaBuilder) -> ShapeId {
    let mut declarer = Declarer { learnt, schema, pending: Vec::new() };
    let root = declarer.place(ROOT);
    while let Some((id, form)) = declarer.pending.pop() {
        let (name, kind) = declarer.describe(form);
        declarer.schema.fill(id, name, kind);
    }
    root
}

struct Declarer<'a> {
    learnt: &'a Learnt,
    schema: &'a mut SchemaBuilder,
    pending: Vec<(ShapeId, &'a Form)>,
}

impl<'a> Declarer<'a> {
    fn form_at(&self, place: usize) -> &'a Form {
        &self.learnt.forms[self.learnt.places[place].form]
    }

    fn place(&mut self, place: usize) -> ShapeId {
        let (form, sample) = (self.form_at(place), &self.learnt.places[place].sample);
        let plain = self.shape(form);
        let Some(sample) = sample.as_ref().filter(|sample| sample.is_needed) else { return plain };
        let (mut constraints, default) = (Constraints::default(), sample.tree.clone());
        constraints.hooks.default = Some(Arc::new(move |out| {
            tree::write(&default, out).expect("a sample has the shape that it was made for");
        }));
        self.schema.constrain(plain, constraints, form.request.makes)
    }

    /// Shapes are shared with the rest of the input where they can be, so that crossover joins them.
    fn shape(&mut self, form: &'a Form) -> ShapeId {
        match form.request.ask {
            Ask::Number(class, width) => number(class, width)(self.schema),
            Ask::Bytes(Flavor::Text) => String::__shape(self.schema),
            Ask::Bytes(_) => Vec::<u8>::__shape(self.schema),
            _ => {
                let (id, is_new) = self.schema.reserve_once(format!("{:?}", form.request));
                self.pending.extend(is_new.then_some((id, form)));
                id
            }
        }
    }

    fn describe(&mut self, form: &Form) -> (&'static str, Kind) {
        let head = form.request.makes.split('<').next().unwrap_or_default();
        let head = head.rsplit("::").next().unwrap_or_default();
        match form.request.ask {
            Ask::Option => {
                let some = Variant::new("Some", Style::Tuple, self.fields(form));
                ("Option", Kind::Choice(vec![Variant::new("None", Style::Unit, Vec::new()), some]))
            }
            Ask::Sequence if matches!(head, "HashSet" | "BTreeSet") => {
                (head, self.list(form, ListStyle::Set, Len::ANY))
            }
            Ask::Sequence => (head, self.list(form, ListStyle::Sequence, Len::ANY)),
            Ask::Map => {
                let entry = Kind::Record(Variant::new("", Style::Tuple, self.fields(form)));
                let item = self.schema.add("tuple", entry);
                (head, Kind::List(List { style: ListStyle::Map, item, len: Len::ANY }))
            }
            Ask::Record { len, .. } if form.is_array() => {
                ("array", self.list(form, ListStyle::Array, Len::exactly(len)))
            }
            Ask::Record { name, .. } if !name.is_empty() => (name, Kind::Record(self.variant(name, form))),
            Ask::Enum { name, .. } => {
                let variants =
                    form.parts.iter().map(|&(name, place)| self.variant(name, self.form_at(place)));
                (name, Kind::Choice(variants.collect()))
            }
            _ => ("tuple", Kind::Record(self.variant("", form))),
        }
    }

    fn list(&mut self, form: &Form, style: ListStyle, len: Len) -> Kind {
        let item = self.place(form.parts[0].1);
        match style {
            _ if item != u8::__shape(self.schema) => Kind::List(List { style, item, len }),
            ListStyle::Array => Kind::Bytes(Bytes { flavor: Flavor::Array, len, pattern: None }),
            ListStyle::Sequence => Kind::Bytes(Bytes { flavor: Flavor::Binary, len, pattern: None }),
            _ => Kind::List(List { style, item, len }),
        }
    }

    fn variant(&mut self, name: &'static str, form: &Form) -> Variant {
        let style = match form.request.ask {
            Ask::Record { style: Style::Unit, .. } => Style::Unit,
            _ if form.takes_names => Style::Named,
            _ => Style::Tuple,
        };
        Variant::new(name, style, self.fields(form))
    }

    fn fields(&mut self, form: &Form) -> Vec<Field> {
        let field = |(index, &(name, place)): (usize, &(&'static str, usize))| Field {
            // A schema lives as long as the process.
            name: if form.takes_names { name } else { index.to_string().leak() },
            shape: self.place(place),
            type_name: self.form_at(place).request.makes,
        };
        form.parts.iter().enumerate().map(field).collect()
    }
}

fn number(class: Class, width: u32) -> fn(&mut SchemaBuilder) -> ShapeId {
    match (class, width) {
        (Class::Bool, _) => bool::__shape,
        (Class::Char, _) => char::__shape,
        (Class::Float, 32) => f32::__shape,
        (Class::Float, _) => f64::__shape,
        (Class::Unsigned, 8) => u8::__shape,
        (Class::Unsigned, 16) => u16::__shape,
        (Class::Unsigned, 32) => u32::__shape,
        (Class::Unsigned, 64) => u64::__shape,
        (Class::Unsigned, _) => u128::__shape,
        (Class::Signed, 8) => i8::__shape,
        (Class::Signed, 16) => i16::__shape,
        (Class::Signed, 32) => i32::__shape,
        (Class::Signed, 64) => i64::__shape,
        (Class::Signed, _) => i128::__shape,
    }
}
