//! What two revisions of an API have in common.

use std::collections::{BTreeMap, BTreeSet};

use super::model::{Api, Function};
use super::ty::{Head, Ty};

/// The public functions that cannot be compared.
#[derive(Default)]
pub struct Changes {
    pub changed: BTreeSet<String>,
    pub removed: BTreeSet<String>,
    pub added: BTreeSet<String>,
}

impl Api {
    /// Keeps the functions that `old` has with the same signature.
    pub fn keep_common(&mut self, old: &Self) -> Changes {
        let [before, now] = [old, self].map(|api| {
            let mut all = BTreeMap::<_, BTreeSet<_>>::new();
            api.functions
                .iter()
                .for_each(|it| _ = all.entry(it.name.clone()).or_default().insert(api.signature(it)));
            all
        });
        let missing = |one: &Self, other: &Self| {
            one.public.keys().filter(|it| !other.public.contains_key(*it)).cloned().collect()
        };
        let mut changes =
            Changes { removed: missing(old, self), added: missing(self, old), ..Changes::default() };
        for function in std::mem::take(&mut self.functions) {
            match before.get(&function.name) {
                Some(all) if all.contains(&self.signature(&function)) => self.functions.push(function),
                // One more impl of a trait is no change to the others.
                Some(all) if function.is_call() && !all.is_subset(&now[&function.name]) => {
                    changes.changed.insert(function.name);
                }
                _ => {}
            }
        }
        self.public.retain(|name, _| !changes.changed.contains(name) && !changes.added.contains(name));
        changes
    }

    /// A text that stays the same when items move between private modules, or parameters get other names.
    fn signature(&self, function: &Function) -> String {
        let inputs = function.inputs.iter().map(|it| &it.1);
        let types = function.owner.iter().chain(&function.of_trait).chain(inputs).chain([&function.output]);
        types.map(|ty| self.outline(ty, function)).collect()
    }

    fn outline(&self, ty: &Ty, function: &Function) -> String {
        if let Some((generics, meaning)) = self.aliases.get(ty.name()) {
            let values = generics.params.iter().enumerate();
            let values = values.filter_map(|(at, it)| {
                Some((it.name.clone(), ty.args.get(at).or(it.default.as_ref())?.clone()))
            });
            return self.outline(&meaning.substitute(&values.collect()), function);
        }
        let head = match &ty.head {
            // A type may gain a shorter path, and keep its old one.
            Head::Named(_) => ty.short_name().to_owned(),
            Head::Param(name) => {
                format!("{:?}", function.generics.params.iter().position(|it| it.name == *name))
            }
            other => format!("{other:?}"),
        };
        format!("{head}<{}>", ty.args.iter().map(|it| self.outline(it, function)).collect::<String>())
    }
}
