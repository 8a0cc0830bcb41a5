//! Matching the arguments that an input was stored for with those that the target has today.

use super::{Binder, Outcome, Step};
use crate::error::Problem;
use crate::syntax::{Form, Term};

#[derive(Clone, Copy, Default)]
pub struct Arguments<'a> {
    /// The names in the file's header; none if it has no header.
    pub stored: &'a [&'a str],
    pub current: &'a [&'static str],
}

impl Binder<'_> {
    pub(super) fn arguments(&mut self, term: &Term, Arguments { stored, current }: Arguments<'_>) -> Outcome {
        let given: Vec<(&str, &Term)> = match (&term.form, stored) {
            _ if stored == current || current.is_empty() => return self.value(term),
            (_, [only]) => vec![(only, term)],
            (Form::Tuple(_, items), [_, ..]) if items.len() == stored.len() => {
                stored.iter().copied().zip(items).collect()
            }
            (Form::Struct(_, entries) | Form::Map(entries), []) if current.len() > 1 => {
                let named: Vec<_> =
                    entries.iter().filter_map(|(key, it)| Some((key.as_name()?, it))).collect();
                if let Some((key, _)) = entries.iter().find(|(key, _)| !names_one_of(key, current)) {
                    return Err(self.mismatch(key, &format!("one of `{}`", current.join("`, `"))));
                }
                named
            }
            _ => return self.value(term),
        };
        let terms = self.pair_up(&given, current);
        let is_tuple = current.len() > 1;
        if is_tuple {
            self.out.open(0);
        }
        for (name, given) in current.iter().zip(terms) {
            match given {
                Some(given) => self.child(Step::Field(name), given)?,
                None => self.default_for(&format!("the argument `{name}`"), term),
            }
        }
        if is_tuple {
            self.out.close();
        }
        Ok(())
    }

    /// An argument whose name is new takes the value in its position, if that one's name is gone.
    fn pair_up<'t>(&mut self, given: &[(&str, &'t Term)], current: &[&str]) -> Vec<Option<&'t Term>> {
        let source_of = |(position, name): (usize, &&str)| {
            let same_name = |&index: &usize| given[index].0 == *name && *name != "_";
            let was_renamed =
                given.get(position).is_some_and(|(old, _)| *old == "_" || !current.contains(old));
            (0..given.len()).find(same_name).or(was_renamed.then_some(position))
        };
        let sources: Vec<Option<usize>> = current.iter().enumerate().map(source_of).collect();
        for (index, (name, term)) in given.iter().enumerate() {
            if !sources.contains(&Some(index)) {
                self.dropped(&format!("the argument `{name}`"), term);
            }
        }
        // Beside an argument that is new, a position does not tell which of them has the old one's value.
        let renamed = given.iter().find(|(old, _)| !current.contains(old));
        if let Some((name, term)) = renamed.filter(|_| sources.contains(&None)) {
            self.lost.get_or_insert_with(|| Problem::at(term.line, format_args!("the argument `{name}`")));
        }
        sources.iter().map(|source| source.map(|index| given[index].1)).collect()
    }
}

fn names_one_of(key: &Term, names: &[&str]) -> bool {
    key.as_name().is_some_and(|name| names.contains(&name))
}
