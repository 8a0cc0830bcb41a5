//! Picks a type for each generic parameter, from a small pool and from what its bounds suggest.

use std::cell::Cell;

use super::hostile::counterpart;
use super::standard::{BOUND, BUILD_HASHER, HASHER, INTO_ITER, SLICE_ITER};
use super::traits::{implements, normalize};
use crate::api::ty::{CURSOR, HOSTILE, Head, STRING, Substitution, Ty, VEC};
use crate::api::{Api, Generics, Param};

/// How many candidates are tried for one item.
const MAX_STEPS: usize = 400;
/// How many impls deep the search for an implementor goes.
const MAX_DEPTH: usize = 2;
/// The value of a const parameter: a capacity that a few calls fill.
const LENGTH: &str = "4";

/// Adds values for the other parameters to `given`, so that all bounds hold. `element` is the first choice
/// for a parameter whose bounds suggest nothing. If it is hostile, so are the other first choices.
pub fn choose(api: &Api, generics: &Generics, given: Substitution, element: &Ty) -> Option<Substitution> {
    Chooser { api, element, steps: &Cell::new(0), depth: 0 }.complete(generics, given)
}

/// A type that can stand for `dyn BOUNDS`.
pub fn implementor(api: &Api, bounds: &[Ty], element: &Ty) -> Option<Ty> {
    let generics = Generics {
        params: vec![Param { name: "dyn".into(), default: None, constant: None }],
        bounds: bounds.iter().map(|bound| (Ty::param("dyn"), bound.clone())).collect(),
    };
    choose(api, &generics, Substitution::new(), element)?.remove("dyn")
}

#[derive(Clone, Copy)]
struct Chooser<'a> {
    api: &'a Api,
    element: &'a Ty,
    steps: &'a Cell<usize>,
    depth: usize,
}

impl Chooser<'_> {
    fn complete(self, generics: &Generics, values: Substitution) -> Option<Substitution> {
        let resolve = |ty: &Ty| normalize(self.api, &ty.substitute(&values));
        let bounds: Vec<_> =
            generics.bounds.iter().map(|(ty, bound)| (resolve(ty), resolve(bound))).collect();
        let is_open =
            |ty: &Ty| ty.find(&|it| matches!(it.head, Head::Param(_) | Head::Projection(_))).is_some();
        if !bounds.iter().all(|(ty, bound)| is_open(ty) || is_open(bound) || implements(self.api, ty, bound))
        {
            return None;
        }
        let bounds_of = |param: &Param| -> Vec<&Ty> {
            bounds.iter().filter(|(ty, _)| *ty == Ty::param(&param.name)).map(|(_, bound)| bound).collect()
        };
        // `F: Fn(T)` can be filled only once `T` is.
        let waits = |param: &&Param| {
            let is_other = |it: &Ty| matches!(&it.head, Head::Param(name) if *name != param.name);
            bounds_of(param).iter().any(|bound| bound.find(&is_other).is_some())
        };
        let Some(param) =
            generics.params.iter().filter(|it| !values.contains_key(&it.name)).min_by_key(waits)
        else {
            return Some(values);
        };
        let mut candidates: Vec<_> = param.default.iter().map(resolve).collect();
        match &param.constant {
            Some(ty) => candidates
                .push(Ty::new(Head::Const(if ty.name() == "bool" { "true" } else { LENGTH }.into()), [])),
            None => {
                candidates.extend(bounds.iter().filter_map(|(ty, bound)| source(ty, bound, param)));
                for bound in bounds_of(param).into_iter().filter(|_| self.element.name().starts_with(HOSTILE))
                {
                    candidates.extend(self.suggested(bound).iter().filter_map(|it| counterpart(it, bound)));
                }
                candidates.extend(bounds_of(param).into_iter().flat_map(|bound| self.suggested(bound)));
                candidates.extend(self.pool());
                candidates.extend(bounds_of(param).into_iter().flat_map(|bound| self.implementors(bound)));
            }
        }
        let mut tried = Vec::new();
        for candidate in candidates.into_iter().filter(|it| !it.has_params()) {
            if tried.contains(&candidate) || self.steps.replace(self.steps.get() + 1) > MAX_STEPS {
                continue;
            }
            tried.push(candidate.clone());
            let mut more = values.clone();
            more.insert(param.name.clone(), candidate);
            if let Some(all) = self.complete(generics, more) {
                return Some(all);
            }
        }
        None
    }

    fn pool(self) -> Vec<Ty> {
        let array = Ty::new(Head::Array, [self.element.clone(), Ty::new(Head::Const(LENGTH.into()), [])]);
        let names = ["u8", "i64", STRING, "f64", "usize", "u32", "char"].map(Ty::named);
        let text = Ty::named("str").within(Head::Ref);
        let slice = Ty::named("u8").within(Head::Slice).within(Head::Ref);
        [self.element.clone()]
            .into_iter()
            .chain(names)
            .chain([array, text, slice, Ty::bytes(), Ty::unit()])
            .collect()
    }

    /// The types that `bound` is usually met with.
    fn suggested(self, bound: &Ty) -> Vec<Ty> {
        let argument = bound.positional().next().cloned();
        let items = || bound.binding("Item").map_or_else(|| self.pool(), |item| vec![item.clone()]);
        match (bound.name().trim_start_matches("std::"), argument) {
            ("ops::Fn" | "ops::FnMut" | "ops::FnOnce", Some(inputs)) => {
                vec![Ty::new(
                    Head::Closure,
                    [inputs, bound.binding("Output").cloned().unwrap_or_else(Ty::unit)],
                )]
            }
            ("convert::AsRef" | "convert::AsMut" | "borrow::Borrow", Some(to)) => match to.head {
                Head::Slice => vec![Ty::generic(VEC, to.args)],
                _ if to.name() == "str" => vec![Ty::named(STRING)],
                _ => vec![to],
            },
            ("convert::Into" | "convert::TryInto", Some(to)) => vec![to],
            ("iter::FromIterator" | "iter::Extend", Some(item)) => vec![Ty::generic(VEC, [item])],
            ("iter::IntoIterator", _) => items().into_iter().map(|item| Ty::generic(VEC, [item])).collect(),
            (name, _) if name.ends_with("Iterator") && bound.name().starts_with("std::") => {
                let iterator = |item: Ty| match item.head {
                    Head::Ref if item.args[0].is_scalar() => Ty::generic(SLICE_ITER, item.args),
                    _ => Ty::generic(INTO_ITER, [item]),
                };
                items().into_iter().map(iterator).collect()
            }
            ("io::Read" | "io::BufRead" | "io::Write" | "io::Seek", _) => {
                vec![Ty::generic(CURSOR, [Ty::bytes()])]
            }
            ("fmt::Write", _) => vec![Ty::named(STRING)],
            ("error::Error", _) => vec![Ty::named("std::fmt::Error")],
            ("hash::Hasher", _) => vec![Ty::named(HASHER)],
            ("hash::BuildHasher", _) => vec![Ty::generic(BUILD_HASHER, [Ty::named(HASHER)])],
            ("ops::RangeBounds", Some(index)) => {
                vec![Ty::new(Head::Tuple, vec![Ty::generic(BOUND, [index]); 2])]
            }
            // Arithmetic on a narrow type overflows through no fault of the generic code.
            (name, _) if ["ops::", "num_traits::", "num_integer::"].iter().any(|it| name.starts_with(it)) => {
                vec![Ty::named("f64"), Ty::named("i64")]
            }
            // A format's own type for any document takes its parser furthest.
            (name, _) if name.starts_with("serde") => {
                let values =
                    self.api.types.keys().filter(|it| it.ends_with("::Value")).map(|it| Ty::named(it));
                let list = Ty::generic(VEC, [Ty::named("i64")]);
                values.chain([Ty::new(Head::Tuple, [Ty::named(STRING), list, Ty::named("char")])]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The types for which the crate implements `bound`.
    fn implementors(self, bound: &Ty) -> Vec<Ty> {
        if self.depth == MAX_DEPTH || bound.name().starts_with("std::") {
            return Vec::new();
        }
        let inner = Self { depth: self.depth + 1, ..self };
        let concrete = self.api.impls_of(bound.name()).iter().take(24).filter_map(|it| {
            let values = inner.complete(&it.generics, Substitution::new())?;
            Some(normalize(self.api, &it.for_type.substitute(&values)))
        });
        let mut all: Vec<_> = concrete.filter(|it| self.api.spell(it).is_some()).collect();
        all.sort_by_key(Ty::depth);
        all
    }
}

/// The type that `Type: From<PARAM>` or `Type: Borrow<PARAM>` is sure to hold for.
fn source(ty: &Ty, bound: &Ty, param: &Param) -> Option<Ty> {
    let is_reflexive = matches!(bound.short_name(), "From" | "TryFrom" | "Borrow");
    (is_reflexive && bound.args.first() == Some(&Ty::param(&param.name))).then(|| ty.clone())
}
