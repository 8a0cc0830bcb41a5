//! Reading collections and maps.

use chaos_core::schema::{Class, Kind, List, ListStyle, Shape};
use chaos_core::{Value, Writer};

use super::{Binder, Outcome, Step, is_newtype, scalars};
use crate::syntax::{Dialect, Form, Term};

impl Binder<'_> {
    pub(super) fn list(&mut self, list: &List, term: &Term) -> Outcome {
        self.out.open_list();
        match &term.form {
            _ if self.is_trial => {}
            Form::Map(entries) if list.style == ListStyle::Map => {
                entries.iter().enumerate().try_for_each(|(index, entry)| self.entry(index, entry))?
            }
            Form::Map(entries) if entries.is_empty() && list.style == ListStyle::Set => {}
            Form::List(items) => self.items(items)?,
            Form::Tuple(name, items) if name.is_empty() => self.items(items)?,
            // A collection of bytes whose items have been widened.
            Form::Bytes(bytes) => self.items(&scalars::as_numbers(bytes, term.line))?,
            _ => {
                return Err(
                    self.mismatch(term, if list.style == ListStyle::Map { "a map" } else { "a list" })
                );
            }
        }
        self.out.close();
        Ok(())
    }

    fn items(&mut self, items: &[Term]) -> Outcome {
        for (index, item) in items.iter().enumerate() {
            match self.source.may_lose_items.then(|| self.gone_variant_in(item)).flatten() {
                Some(variant) => self
                    .changed(item, format!("`{variant}` is gone, and the items that held it are left out")),
                None => self.child(Step::Item(index), item)?,
            }
        }
        Ok(())
    }

    /// Finds out by a trial on another tape. Collections inside `item` lose their own items.
    fn gone_variant_in(&self, item: &Term) -> Option<String> {
        let mut scratch = Value::empty(self.out.schema());
        let out = Writer::new(&mut scratch, self.out.expected_id());
        let mut trial = Binder { depth: self.depth, is_trial: true, ..Binder::new(out, self.source) };
        let _ = trial.value(item);
        trial.gone
    }

    fn entry(&mut self, index: usize, (key, value): &(Term, Term)) -> Outcome {
        self.out.open(0);
        // JSON puts every key in quotes.
        let unquoted = match &key.form {
            Form::Text(text) if self.source.dialect == Dialect::Json && self.expects_unquoted() => {
                Some(Term { line: key.line, form: Form::Number(text.clone()) })
            }
            _ => None,
        };
        self.child(Step::Item(index), unquoted.as_ref().unwrap_or(key))?;
        self.child(Step::Item(index), value)?;
        self.out.close();
        Ok(())
    }

    /// Whether a number or a `bool` comes next, perhaps in newtypes.
    fn expects_unquoted(&self) -> bool {
        let schema = self.out.schema();
        let inner = |shape: &&Shape| match &shape.kind {
            Kind::Record(variant) if is_newtype(variant) => Some(&schema[variant.fields[0].shape]),
            _ => None,
        };
        let innermost = std::iter::successors(Some(self.out.expected()), inner).take(64).last();
        innermost.and_then(Shape::number).is_some_and(|it| it.class != Class::Char)
    }
}
