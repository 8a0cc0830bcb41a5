//! Matching the fields in the text with those of a struct, tuple or variant.

use chaos_core::generate;
use chaos_core::schema::{Kind, Style, Variant};

use super::{Author, Binder, Outcome, Step, bare, is_newtype, is_option, likely_meant};
use crate::error::Problem;
use crate::syntax::{Form, Term};

/// The fields that the text gives.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    InOrder(&'a [Term]),
    ByName(&'a [(Term, Term)]),
}

impl<'a> Given<'a> {
    pub const NOTHING: Self = Self::InOrder(&[]);

    pub fn only(term: &'a Term) -> Self {
        Self::InOrder(std::slice::from_ref(term))
    }

    pub fn of(term: &'a Term) -> Option<Self> {
        match &term.form {
            Form::Tuple(_, items) | Form::List(items) => Some(Self::InOrder(items)),
            Form::Struct(_, entries) | Form::Map(entries) => Some(Self::ByName(entries)),
            _ => None,
        }
    }
}

/// How an error message asks for `variant`.
pub fn spelling(variant: &Variant) -> String {
    match variant.name {
        "" => format!("a tuple of {}", variant.fields.len()),
        name => format!("the fields of `{name}`"),
    }
}

impl Binder<'_> {
    /// Writes `variant` from what is between the parentheses of `term`.
    pub(super) fn contents(&mut self, index: usize, variant: &'static Variant, term: &Term) -> Outcome {
        let given = Given::of(term).unwrap_or(Given::NOTHING);
        if is_newtype(variant) && self.belong_to_inner(variant, given) {
            let form = match given {
                Given::InOrder(items) => Form::Tuple(String::new(), items.to_vec()),
                Given::ByName(entries) => Form::Struct(String::new(), entries.to_vec()),
            };
            return self.fields(index, variant, Given::only(&Term { line: term.line, form }), term);
        }
        self.fields(index, variant, given, term)
    }

    /// Whether the text leaves out the parentheses of what a newtype holds, as in `Move(x: 1, y: 2)`.
    fn belong_to_inner(&self, newtype: &Variant, given: Given<'_>) -> bool {
        let Kind::Record(inner) = &self.out.schema()[newtype.fields[0].shape].kind else { return false };
        match given {
            Given::ByName(entries) => entries.iter().any(|(key, _)| position_of(inner, key).is_some()),
            Given::InOrder(items) => items.len() > 1 && !self.source.is_spelled_in_full(),
        }
    }

    pub(super) fn fields(
        &mut self,
        index: usize,
        variant: &'static Variant,
        given: Given<'_>,
        whole: &Term,
    ) -> Outcome {
        let terms = match given {
            // One too many is as likely a decimal comma as a field that has gone.
            Given::InOrder(items)
                if items.len() > variant.fields.len() && self.source.author == Author::Person =>
            {
                return Err(self.problem(whole, too_many(variant, items.len())));
            }
            Given::InOrder(items) => self.in_order(variant, items.iter().collect()),
            Given::ByName(entries) if variant.style == Style::Tuple && !has_numbered_keys(entries) => {
                self.names_removed(variant, entries, whole)?
            }
            Given::ByName(entries) => self.by_name(variant, entries)?,
        };
        self.out.open(index);
        for (field, term) in variant.fields.iter().zip(terms) {
            match term {
                Some(term) => self.child(Step::Field(field.name), term)?,
                None => self.default_for(&label(variant, field.name), whole),
            }
        }
        self.out.close();
        Ok(())
    }

    pub(super) fn default_for(&mut self, label: &str, whole: &Term) {
        let shape = self.out.expected();
        // People, like serde, leave out what is `None`.
        if self.source.is_spelled_in_full() || !is_option(shape) || shape.default().is_some() {
            self.changed(whole, format!("{label} is missing and takes its default"));
        }
        self.defaulted.get_or_insert_with(|| label.to_owned());
        generate::write_simplest(&mut self.out);
    }

    fn in_order<'t>(&mut self, variant: &Variant, items: Vec<&'t Term>) -> Vec<Option<&'t Term>> {
        // Text from before a field was marked `skip` still has it, and the others keep their numbers.
        let has_extra = items.len() > variant.fields.len();
        let numbered = variant.fields.iter().enumerate();
        let positions: Vec<usize> = numbered
            .map(|(position, field)| field.name.parse().ok().filter(|_| has_extra).unwrap_or(position))
            .collect();
        if let Some(position) = (0..items.len()).find(|position| !positions.contains(position)) {
            self.dropped(&label(variant, &position.to_string()), items[position]);
        }
        positions.iter().map(|&position| items.get(position).copied()).collect()
    }

    fn names_removed<'t>(
        &mut self,
        variant: &Variant,
        entries: &'t [(Term, Term)],
        whole: &Term,
    ) -> Result<Vec<Option<&'t Term>>, Problem> {
        if !self.source.is_spelled_in_full() || entries.len() != variant.fields.len() {
            return Err(self.problem(whole, format!("expected {} without names", spelling(variant))));
        }
        self.changed(whole, format!("{} have lost their names and are read in order", spelling(variant)));
        Ok(entries.iter().map(|(_, term)| Some(term)).collect())
    }

    fn by_name<'t>(
        &mut self,
        variant: &Variant,
        entries: &'t [(Term, Term)],
    ) -> Result<Vec<Option<&'t Term>>, Problem> {
        let (mut terms, mut unknown) = (vec![None; variant.fields.len()], Vec::new());
        for (key, term) in entries {
            let name = key.as_name().ok_or_else(|| self.mismatch(key, "the name of a field"))?;
            self.check_length(name, key)?;
            match position_of(variant, key) {
                Some(position) if terms[position].replace(term).is_some() => {
                    return Err(self.problem(key, format!("the field `{name}` is given twice")));
                }
                Some(_) => {}
                None => unknown.push((name, key)),
            }
        }
        for &(name, key) in &unknown {
            let missing = variant.fields.iter().zip(&terms).filter(|(_, term)| term.is_none());
            let meant = likely_meant(name, missing.map(|(field, _)| bare(field.name)));
            // Text that shares no field with the type is more likely another type than an older one.
            let is_foreign = unknown.len() == entries.len() && !variant.fields.is_empty();
            let is_mistake = match self.source.author {
                Author::Person => meant.is_some() || is_foreign,
                Author::ChaosThenPerson => meant.is_some(),
                Author::Chaos => false,
            };
            if is_mistake {
                let hint = match meant {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => format!("it has `{}`", names(variant).join("`, `")),
                };
                return Err(self.problem(key, format!("`{}` has no field `{name}`; {hint}", variant.name)));
            }
            self.dropped(&label(variant, name), key);
        }
        Ok(terms)
    }

    pub(super) fn dropped(&mut self, label: &str, term: &Term) {
        self.lost.get_or_insert_with(|| Problem::at(term.line, label));
        self.changed(term, format!("{label} does not exist and is dropped"));
    }
}

fn too_many(variant: &Variant, given: usize) -> String {
    let owner = if variant.name.is_empty() { "the tuple".into() } else { format!("`{}`", variant.name) };
    let plural = if variant.fields.len() == 1 { "" } else { "s" };
    format!("{owner} has {} field{plural}, and the file gives {given}", variant.fields.len())
}

fn names(variant: &Variant) -> Vec<&str> {
    variant.fields.iter().map(|field| bare(field.name)).collect()
}

fn position_of(variant: &Variant, key: &Term) -> Option<usize> {
    variant.fields.iter().position(|field| Some(bare(field.name)) == key.as_name())
}

fn has_numbered_keys(entries: &[(Term, Term)]) -> bool {
    entries.iter().all(|(key, _)| key.as_name().is_some_and(|name| name.parse::<usize>().is_ok()))
}

fn label(variant: &Variant, field: &str) -> String {
    match variant.name {
        "" => format!("the field `{field}` of a tuple"),
        name => format!("the field `{name}.{}`", bare(field)),
    }
}
