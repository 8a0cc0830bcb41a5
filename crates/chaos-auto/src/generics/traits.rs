//! Tells whether a type meets a bound, and what an alias or an associated type stands for.

use super::{hostile, standard};
use crate::api::ty::{HOSTILE, Head, ITERATOR, Substitution, Ty};
use crate::api::{Api, Impl};

/// How many impls deep a question is followed.
const MAX_DEPTH: usize = 6;

/// Whether `ty` implements `bound`. Both are normalized.
pub fn implements(api: &Api, ty: &Ty, bound: &Ty) -> bool {
    Solver { api, depth: 0 }.implements(ty, bound)
}

/// The crate's impl of `bound` for `ty`.
pub fn find_impl<'a>(api: &'a Api, ty: &Ty, bound: &Ty) -> Option<&'a Impl> {
    Some(Solver { api, depth: 0 }.find_impl(ty, bound)?.0)
}

/// `ty` with default arguments filled in, and without the aliases and associated types that are known.
pub fn normalize(api: &Api, ty: &Ty) -> Ty {
    Solver { api, depth: 0 }.normalize(ty)
}

#[derive(Clone, Copy)]
struct Solver<'a> {
    api: &'a Api,
    depth: usize,
}

impl<'a> Solver<'a> {
    fn deeper(self) -> Option<Self> {
        (self.depth < MAX_DEPTH).then_some(Self { depth: self.depth + 1, ..self })
    }

    fn implements(self, ty: &Ty, bound: &Ty) -> bool {
        let Some(inner) = self.deeper() else { return false };
        let holds = |ty: &Ty, bound: &Ty| inner.implements(ty, bound);
        let argument = bound.positional().next();
        let is_implied = match (bound.name(), argument) {
            ("std::marker::Sized", _) => ty.name() != "str" && !matches!(ty.head, Head::Slice | Head::Dyn),
            ("std::marker::Copy", _) => false,
            (name, _)
                if ["std::marker::", "std::panic::", "std::any::"].iter().any(|it| name.starts_with(it)) =>
            {
                true
            }
            ("std::convert::From" | "std::convert::TryFrom" | "std::borrow::Borrow", Some(other)) => {
                other == ty
            }
            ("std::convert::Into", Some(to)) => holds(to, &Ty::generic("std::convert::From", [ty.clone()])),
            ("std::convert::TryInto", Some(to)) => {
                holds(to, &Ty::generic("std::convert::TryFrom", [ty.clone()]))
            }
            ("std::iter::IntoIterator", _) => holds(ty, &Ty::named(ITERATOR)),
            ("std::borrow::ToOwned", _) => holds(ty, &Ty::named("std::clone::Clone")),
            (name, _) if bound.short_name() == "DeserializeOwned" => {
                holds(ty, &Ty::named(name.trim_end_matches("Owned")))
            }
            _ => false,
        };
        let agrees = |binding: &Ty| match &binding.head {
            Head::Binding(name) => inner.project(ty, bound, name).is_none_or(|it| it == binding.args[0]),
            _ => true,
        };
        // The impls of a sealed trait are not documented.
        let is_sealed = bound.name().starts_with("private::")
            || (bound.name().split("::").next() == Some(&self.api.name)
                && !self.api.paths.contains_key(bound.name())
                && self.api.impls_of(bound.name()).is_empty());
        (is_implied
            || is_sealed
            || inner.find_impl(ty, bound).is_some()
            || (ty.name().starts_with(HOSTILE) && hostile::implements(ty, bound, &holds))
            || standard::implements(ty, bound, &holds))
            && bound.args.iter().all(agrees)
    }

    fn find_impl(self, ty: &Ty, bound: &Ty) -> Option<(&'a Impl, Substitution)> {
        self.api.impls_of(bound.name()).iter().find_map(|candidate| {
            let (pattern, mut values) = (&candidate.for_type, Substitution::new());
            let could_match = pattern.head == ty.head
                || matches!(pattern.head, Head::Param(_))
                || self.api.aliases.contains_key(pattern.name());
            let mut arguments = candidate.of_trait.positional().zip(bound.positional());
            let matches = could_match
                && self.normalize(pattern).matches(ty, &mut values)
                && arguments.all(|(own, wanted)| self.normalize(own).matches(wanted, &mut values));
            let is_met = |(subject, bound): &(Ty, Ty)| {
                let [subject, bound] = [subject, bound].map(|it| self.normalize(&it.substitute(&values)));
                subject.has_params() || bound.has_params() || self.implements(&subject, &bound)
            };
            (matches && candidate.generics.bounds.iter().all(is_met)).then_some((candidate, values))
        })
    }

    fn project(self, base: &Ty, of_trait: &Ty, name: &str) -> Option<Ty> {
        let inner = self.deeper().filter(|_| !matches!(base.head, Head::Param(_)))?;
        let from = |bound: &Ty| {
            let (found, values) = inner.find_impl(base, bound)?;
            Some(inner.normalize(&found.associated.get(name)?.substitute(&values)))
        };
        // The type may be one of a supertrait, or of a trait that rustdoc does not name.
        let declaring = self.api.impls.iter().filter(|(_, all)| all[0].associated.contains_key(name));
        from(of_trait)
            .or_else(|| standard::associated(base, name).or_else(|| hostile::associated(base, name)))
            .or_else(|| declaring.into_iter().find_map(|(other, _)| from(&Ty::named(other))))
    }

    fn normalize(self, ty: &Ty) -> Ty {
        let mut ty =
            Ty { head: ty.head.clone(), args: ty.args.iter().map(|it| self.normalize(it)).collect() };
        let Some(inner) = self.deeper() else { return ty };
        if let Head::Projection(name) = &ty.head {
            return self.project(&ty.args[0], &ty.args[1], name).unwrap_or(ty);
        }
        let alias = self.api.aliases.get(ty.name());
        let Some(generics) = alias.map(|it| &it.0).or(self.api.types.get(ty.name()).map(|it| &it.generics))
        else {
            return ty;
        };
        let mut values = Substitution::new();
        for (index, param) in generics.params.iter().enumerate() {
            if ty.args.len() == index {
                ty.args.extend(param.default.as_ref().map(|it| inner.normalize(&it.substitute(&values))));
            }
            values.extend(ty.args.get(index).map(|it| (param.name.clone(), it.clone())));
        }
        alias.map_or(ty, |(_, meaning)| inner.normalize(&meaning.substitute(&values)))
    }
}
