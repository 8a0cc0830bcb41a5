//! The schema of a grammar's tapes. Terms with one layout share a shape, so crossover works between them.

use std::collections::HashMap;

use chaos_core::constraints::SchemaBuilder;
use chaos_core::regex;
use chaos_core::schema::{self, Bytes, Field, Flavor, Kind, Len, ListStyle, Number, ShapeId, Style};
use chaos_core::scripts::UNNAMED;

use super::{Grammar, List, Selector, Term, TermId, Variant};

/// For how many values without spare bytes one is generated with them.
const WITHOUT_SPARE: u32 = 15;

/// Stands for the kind of a shape, which cannot be compared.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Layout {
    Number(Number),
    Bytes { is_text: bool, min: usize, max: usize, regex: Option<String> },
    List { item: ShapeId, min: usize, max: usize },
    Record(Vec<ShapeId>),
    Choice(Vec<Vec<ShapeId>>),
}

#[derive(Clone, Copy)]
enum Progress {
    Unmet,
    /// It has an id already if it has been met again within itself.
    Open(Option<ShapeId>),
    Done(ShapeId),
}

struct Shapes<'a> {
    terms: &'a [Term],
    schema: &'a mut SchemaBuilder,
    progress: Vec<Progress>,
    known: HashMap<Layout, ShapeId>,
}

impl Grammar {
    /// The kind of the root of its tapes.
    pub fn describe(&self, schema: &mut SchemaBuilder) -> Kind {
        let progress = vec![Progress::Unmet; self.terms.len()];
        let mut shapes = Shapes { terms: &self.terms, schema, progress, known: HashMap::new() };
        let drawn = shapes.of(self.root);
        // It has a shape of its own, so that no field is taken for it.
        let script = Layout::Bytes { is_text: false, min: 0, max: usize::MAX, regex: None }.kind();
        let script = schema.add(UNNAMED, script);
        let variants = [(&[script][..], 0), (&[drawn], WITHOUT_SPARE), (&[drawn, script], 1)];
        Kind::Choice(variants.map(|(fields, weight)| variant(fields).weighted(weight)).into())
    }
}

fn variant(fields: &[ShapeId]) -> schema::Variant {
    let fields = fields.iter().map(|&shape| Field { name: UNNAMED, shape, type_name: UNNAMED });
    let style = if fields.len() == 0 { Style::Unit } else { Style::Tuple };
    schema::Variant::new(UNNAMED, style, fields.collect())
}

impl Layout {
    fn kind(&self) -> Kind {
        match *self {
            Self::Number(number) => Kind::Number(number),
            Self::Bytes { is_text, min, max, ref regex } => Kind::Bytes(Bytes {
                flavor: match is_text {
                    true => Flavor::Text,
                    false if min == max => Flavor::Array,
                    false => Flavor::Binary,
                },
                len: Len { min, max },
                pattern: regex.as_ref().and_then(|source| regex::compile(source, is_text).ok()),
            }),
            Self::List { item, min, max } => {
                let style = if min == max { ListStyle::Array } else { ListStyle::Sequence };
                Kind::List(schema::List { style, item, len: Len { min, max } })
            }
            Self::Record(ref fields) => Kind::Record(variant(fields)),
            Self::Choice(ref variants) => {
                Kind::Choice(variants.iter().map(|fields| variant(fields)).collect())
            }
        }
    }
}

impl Shapes<'_> {
    fn of(&mut self, id: TermId) -> ShapeId {
        if let Term::Parts { parts, nodes: 1, .. } = &self.terms[id] {
            return self.fields(parts)[0];
        }
        match &mut self.progress[id] {
            Progress::Done(shape) => return *shape,
            Progress::Open(shape) => return *shape.get_or_insert_with(|| self.schema.reserve()),
            unmet => *unmet = Progress::Open(None),
        }
        let layout = self.layout(id);
        let shape = match self.progress[id] {
            Progress::Open(Some(reserved)) => {
                self.schema.fill(reserved, UNNAMED, layout.kind());
                self.known.insert(layout, reserved);
                reserved
            }
            _ => self.shared(layout),
        };
        self.progress[id] = Progress::Done(shape);
        shape
    }

    fn shared(&mut self, layout: Layout) -> ShapeId {
        *self.known.entry(layout).or_insert_with_key(|layout| self.schema.add(UNNAMED, layout.kind()))
    }

    fn fields(&mut self, parts: &[TermId]) -> Vec<ShapeId> {
        parts.iter().filter(|&&part| self.terms[part].has_node()).map(|&part| self.of(part)).collect()
    }

    fn layout(&mut self, id: TermId) -> Layout {
        match &self.terms[id] {
            term if !term.has_node() => Layout::Record(Vec::new()),
            Term::Number(domain) => Layout::Number(domain.number),
            Term::Bytes(run, _) => {
                Layout::Bytes { is_text: run.is_text, min: run.min, max: run.max, regex: run.regex.clone() }
            }
            Term::Parts { parts, .. } => Layout::Record(self.fields(parts)),
            &Term::List(List { byte: Some(_), min, max, .. }) => {
                Layout::Bytes { is_text: false, min, max, regex: None }
            }
            &Term::List(List { item, min, max, .. }) => Layout::List { item: self.of(item), min, max },
            Term::Choice(selector, variants) => Layout::Choice(
                variants.iter().map(|variant| self.variant_fields(selector, variant)).collect(),
            ),
        }
    }

    fn variant_fields(&mut self, selector: &Selector, variant: &Variant) -> Vec<ShapeId> {
        let own = match selector {
            Selector::Number { lead, .. } if variant.first < variant.last => {
                Some(self.shared(Layout::Number(lead.domain.part(variant.first, variant.last))))
            }
            _ => None,
        };
        own.into_iter().chain(self.fields(&variant.parts)).collect()
    }
}
