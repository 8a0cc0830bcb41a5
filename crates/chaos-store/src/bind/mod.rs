//! Fits parsed text to the input type as it is today.
//!
//! Fields and variants are matched by name, so their order does not matter. A field that the text lacks
//! takes its default, and one that the type lacks is dropped; both are noted. What could be read in two
//! ways, or not at all, is an error.

mod addresses;
mod arguments;
mod fields;
mod lists;
mod scalars;

use chaos_core::schema::{Bytes, Flavor, Kind, Len, Shape, Style, Variant};
use chaos_core::{Schema, Value, Writer, scripts};

use crate::error::Problem;
use crate::syntax::{Dialect, Form, Term};
use crate::typos::likely_meant;
pub use arguments::Arguments;
use fields::Given;

type Outcome = Result<(), Problem>;

/// The most bytes in the name of a field or a variant. A longer one is not from any type.
const LONGEST_NAME: usize = 256;
/// Further kinds of change in one file go unnoted, as a file can hold a million unknown fields.
const MOST_CHANGES: usize = 32;

/// Who wrote the text, and in what.
#[derive(Clone, Copy)]
pub struct Source {
    pub dialect: Dialect,
    pub author: Author,
    /// Whether an item of a collection is left out if it holds a variant that is gone. Most of a corpus
    /// entry is better than none, but most of a finding is not the finding.
    pub may_lose_items: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// The text has no header, and may use short spellings.
    Person,
    /// It has Chaos's header but not the name that Chaos gave it, so it may hold a typo.
    ChaosThenPerson,
    Chaos,
}

impl Source {
    pub const OWN: Self = Self { dialect: Dialect::Ron, author: Author::Chaos, may_lose_items: false };

    fn is_spelled_in_full(self) -> bool {
        self.author != Author::Person
    }
}

/// A value that has not passed validation yet.
pub struct Bound {
    pub value: Value,
    /// The line that each node came from.
    pub lines: Vec<u32>,
    /// What had to be adapted.
    pub changes: Vec<Problem>,
    /// Set if a value was dropped while another took its default, which is how a rename looks.
    pub rename: Option<Problem>,
}

pub fn bind(
    schema: &'static Schema,
    term: &Term,
    source: Source,
    arguments: Arguments<'_>,
) -> Result<Bound, Problem> {
    let mut value = Value::empty(schema);
    let out = Writer::new(&mut value, schema.root());
    let mut binder = Binder::new(out, source);
    binder.arguments(term, arguments)?;
    let Binder { starts, changes, lost, defaulted, .. } = binder;
    let rename = lost.zip(defaulted).map(|(Problem { line, reason: lost }, defaulted)| Problem {
        line,
        reason: format!(
            "{lost} is gone and {defaulted} is new, so this may no longer be the input that failed; \
             in this file, give the value its new name, or remove it if it has none"
        ),
    });
    let lines = lines_of_nodes(&value, &starts);
    Ok(Bound { value, lines, changes, rename })
}

/// A node that no term began, such as a default, has the line of the last one before it.
fn lines_of_nodes(value: &Value, starts: &[(usize, u32)]) -> Vec<u32> {
    let mut offset = 0;
    let line_of = |node: chaos_core::Node<'_>| {
        let begun = starts.partition_point(|&(start, _)| start <= offset);
        offset += 1 + node.bytes().len();
        starts[..begun].last().map_or(1, |&(_, line)| line)
    };
    value.nodes().map(line_of).collect()
}

#[derive(Clone, Copy)]
enum Step {
    Field(&'static str),
    Item(usize),
}

struct Binder<'a> {
    out: Writer<'a>,
    source: Source,
    path: Vec<Step>,
    /// How much had been written when each term began, and its line.
    starts: Vec<(usize, u32)>,
    changes: Vec<Problem>,
    /// The first field or argument whose value has no sure place in the type.
    lost: Option<Problem>,
    /// The first one that the text has no value for.
    defaulted: Option<String>,
    depth: usize,
    /// A variant in the text that is gone or skipped.
    gone: Option<String>,
    /// Whether it only looks for such a variant, and so passes over collections.
    is_trial: bool,
}

impl<'a> Binder<'a> {
    fn new(out: Writer<'a>, source: Source) -> Self {
        Self {
            out,
            source,
            path: Vec::new(),
            starts: Vec::new(),
            changes: Vec::new(),
            lost: None,
            defaulted: None,
            depth: 0,
            gone: None,
            is_trial: false,
        }
    }

    fn value(&mut self, term: &Term) -> Outcome {
        let limit = self.out.schema().max_height();
        if self.depth > limit {
            return Err(Problem::at(term.line, format_args!("it is nested over {limit} levels deep")));
        }
        self.depth += 1;
        self.starts.push((self.out.written(), term.line));
        let shape = self.out.expected();
        let spelled_out = addresses::spell_out(shape, term).map_err(|reason| self.problem(term, reason))?;
        let term = spelled_out.as_ref().unwrap_or(term);
        match (&shape.kind, wrapped(term, shape)) {
            (_, Some(inner)) => {
                self.changed(term, format!("{} is no longer wrapped in {}", shape.name, term.describe()));
                self.value(inner)
            }
            _ if shape.is_scripted() => {
                let any = Bytes { flavor: Flavor::Binary, len: Len::ANY, pattern: None };
                let bytes = scalars::bytes(&any, term).map_err(|(at, why)| self.problem(at, why));
                bytes.map(|bytes| scripts::store(&mut self.out, &bytes))
            }
            (Kind::Number(number), _) => {
                let bits = scalars::number(number, shape.name, term).map_err(|why| self.problem(term, why));
                bits.map(|bits| self.out.number(bits))
            }
            (Kind::Bytes(limits), _) => {
                let bytes = scalars::bytes(limits, term).map_err(|(at, why)| self.problem(at, why));
                bytes.map(|bytes| self.out.bytes(&bytes))
            }
            (Kind::List(list), _) => self.list(list, term),
            (Kind::Record(variant), _) => self.record(variant, term),
            (Kind::Choice(variants), _) if is_option(shape) => self.option(variants, term),
            (Kind::Choice(_), _) => self.choice(shape, term),
        }?;
        self.depth -= 1;
        Ok(())
    }

    fn child(&mut self, step: Step, term: &Term) -> Outcome {
        self.path.push(step);
        self.value(term)?;
        self.path.pop();
        Ok(())
    }

    fn record(&mut self, variant: &'static Variant, term: &Term) -> Outcome {
        let given = match (&term.form, self.source.dialect) {
            (_, Dialect::Json) if is_newtype(variant) => Given::only(term),
            (Form::Word(word), _) if variant.fields.is_empty() && word == "null" => Given::NOTHING,
            (Form::Word(word), _) if word == variant.name => Given::NOTHING,
            (Form::Tuple(name, _) | Form::Struct(name, _), _)
                if is_newtype(variant) && !name.is_empty() && self.holds_variant(variant, name) =>
            {
                Given::only(term)
            }
            (Form::Tuple(..) | Form::Struct(..), _) => return self.contents(0, variant, term),
            _ if is_newtype(variant) => Given::only(term),
            _ => Given::of(term).ok_or_else(|| self.mismatch(term, &fields::spelling(variant)))?,
        };
        self.fields(0, variant, given, term)
    }

    /// Whether the only field of `newtype` is an enum with a variant of this name.
    fn holds_variant(&self, newtype: &Variant, name: &str) -> bool {
        let inner = &self.out.schema()[newtype.fields[0].shape];
        name != newtype.name && inner.variants().iter().any(|variant| variant.name == name)
    }

    fn option(&mut self, variants: &'static [Variant], term: &Term) -> Outcome {
        let absent = if self.source.dialect == Dialect::Json { "null" } else { "None" };
        match &term.form {
            Form::Word(word) if word == absent => self.fields(0, &variants[0], Given::NOTHING, term),
            Form::Tuple(name, _) | Form::Struct(name, _) if name == "Some" => {
                self.contents(1, &variants[1], term)
            }
            _ => {
                if self.source.is_spelled_in_full() {
                    self.changed(term, "a value is now wrapped in `Some`".into());
                }
                self.fields(1, &variants[1], Given::only(term), term)
            }
        }
    }

    fn choice(&mut self, shape: &'static Shape, term: &Term) -> Outcome {
        let (name, payload) = match &term.form {
            Form::Word(name) | Form::Text(name) | Form::Tuple(name, _) | Form::Struct(name, _) => {
                (name.as_str(), None)
            }
            Form::Map(entries) if entries.len() == 1 => {
                (entries[0].0.as_name().unwrap_or_default(), Some(&entries[0].1))
            }
            _ => ("", None),
        };
        self.check_length(name, term)?;
        let variants = shape.variants();
        let index = variants.iter().position(|variant| bare(variant.name) == name);
        if !name.is_empty() && index.map_or(true, |index| variants[index].weight == 0) {
            self.gone = Some(format!("{}::{name}", shape.name));
        }
        let Some(index) = index else {
            return Err(match name {
                "" => self.mismatch(term, &format!("a variant of `{}`", shape.name)),
                _ => self.problem(term, unknown_variant(shape, name)),
            });
        };
        let variant = &variants[index];
        let given = match payload {
            None => return self.contents(index, variant, term),
            Some(payload) if is_newtype(variant) => Given::only(payload),
            Some(payload) if payload.as_name() == Some("null") => Given::NOTHING,
            Some(payload) => Given::of(payload).unwrap_or(Given::only(payload)),
        };
        self.fields(index, variant, given, term)
    }

    fn check_length(&self, name: &str, term: &Term) -> Outcome {
        if name.len() <= LONGEST_NAME {
            return Ok(());
        }
        let reason = format!("the name `{name:.40}...` is longer than the limit of {LONGEST_NAME} bytes");
        Err(self.problem(term, reason))
    }

    fn changed(&mut self, term: &Term, change: String) {
        if self.changes.len() < MOST_CHANGES && !self.changes.iter().any(|known| known.reason == change) {
            self.changes.push(Problem::at(term.line, change));
        }
    }

    fn mismatch(&self, term: &Term, wanted: &str) -> Problem {
        self.problem(term, expected(wanted, term))
    }

    fn problem(&self, term: &Term, reason: String) -> Problem {
        let steps = self.path.iter().map(|step| match step {
            Step::Field(name) => format!(".{name}"),
            Step::Item(index) => format!("[{index}]"),
        });
        match steps.collect::<String>().trim_start_matches('.') {
            "" => Problem::at(term.line, reason),
            path => Problem::at(term.line, format_args!("`{path}`: {reason}")),
        }
    }
}

fn expected(wanted: &str, term: &Term) -> String {
    format!("expected {wanted}, found {}", term.describe())
}

/// What is inside a `Some(..)` or a newtype's `(..)` that the type no longer has.
fn wrapped<'a>(term: &'a Term, shape: &Shape) -> Option<&'a Term> {
    let Form::Tuple(name, items) = &term.form else { return None };
    let is_gone = match (name.as_str(), &shape.kind) {
        ("Some", Kind::Record(variant)) => !is_newtype(variant) && variant.name != "Some",
        ("Some", _) => shape.variants().iter().all(|variant| variant.name != "Some"),
        ("", Kind::Number(_) | Kind::Choice(_)) => !is_option(shape),
        ("", Kind::Bytes(_)) => matches!(items[..], [Term { form: Form::Text(_) | Form::Bytes(_), .. }]),
        _ => false,
    };
    items.first().filter(|_| is_gone && items.len() == 1)
}

pub fn is_option(shape: &Shape) -> bool {
    shape.name == "Option"
        && matches!(shape.variants(), [none, some] if none.name == "None" && is_newtype(some))
}

/// Whether it has a name and one unnamed field. A tuple of one is not a newtype.
fn is_newtype(variant: &Variant) -> bool {
    variant.style == Style::Tuple && variant.fields.len() == 1 && !variant.name.is_empty()
}

/// A name without the `r#` that lets a keyword be one.
pub fn bare(name: &str) -> &str {
    name.strip_prefix("r#").unwrap_or(name)
}

fn unknown_variant(shape: &Shape, name: &str) -> String {
    let names = shape.variants().iter().map(|variant| bare(variant.name));
    let hint = likely_meant(name, names).map(|meant| format!("; did you mean `{meant}`?"));
    format!("`{}` has no variant `{name}`{}", shape.name, hint.unwrap_or_default())
}
