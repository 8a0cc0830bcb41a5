//! The types of the hostile caller: what they implement, and for which bounds they are tried first.

use super::standard::BOUND;
use crate::api::ty::{HOSTILE, Head, STRING, Ty, VEC};

pub const ITEM: &str = "caller::Item";
pub const EMPTY: &str = "caller::Empty";
pub const ITER: &str = "caller::Iter";
pub const STREAM: &str = "caller::Stream";
pub const FICKLE: &str = "caller::Fickle";

/// Whether the hostile `ty` implements `bound`, where `holds` answers the same for its parts.
pub fn implements(ty: &Ty, bound: &Ty, holds: &dyn Fn(&Ty, &Ty) -> bool) -> bool {
    let Some((_, name)) = bound.name().strip_prefix("std::").and_then(|it| it.split_once("::")) else {
        return bound.name().starts_with("equivalent::") && bound.args.first() == Some(ty);
    };
    match (ty.name(), name) {
        (ITEM | EMPTY, "Clone" | "Default" | "Debug" | "Hash" | "Eq" | "Ord") => true,
        (ITEM | EMPTY, "PartialEq" | "PartialOrd") => bound.args.iter().all(|it| it == ty),
        (ITER, "Iterator" | "DoubleEndedIterator" | "ExactSizeIterator") => true,
        (STREAM, "Read" | "BufRead" | "Write" | "Seek") => bound.name().starts_with("std::io::"),
        (ITER, "Clone") | (FICKLE, "AsRef" | "AsMut" | "Borrow" | "RangeBounds") => holds(&ty.args[0], bound),
        _ => false,
    }
}

pub fn associated(ty: &Ty, name: &str) -> Option<Ty> {
    match (ty.name(), name) {
        (ITER, "Item") => ty.args.first().cloned(),
        (ITER, "IntoIter") => Some(ty.clone()),
        _ => None,
    }
}

/// The hostile type that can stand where `honest` is suggested for `bound`.
pub fn counterpart(honest: &Ty, bound: &Ty) -> Option<Ty> {
    let is_range = honest.head == Head::Tuple && honest.args.iter().all(|it| it.name() == BOUND);
    match bound.name().strip_prefix("std::")?.split_once("::")? {
        ("io", _) => Some(Ty::named(STREAM)),
        ("iter", name) if name.ends_with("Iterator") && name != "FromIterator" => {
            Some(Ty::generic(ITER, [super::standard::associated(honest, "Item")?]))
        }
        (_, "AsRef" | "AsMut" | "Borrow" | "RangeBounds")
            if is_range || matches!(honest.name(), STRING | VEC) =>
        {
            Some(Ty::generic(FICKLE, [honest.clone()]))
        }
        _ => None,
    }
}

/// Whether a value of `ty` runs code of the hostile caller's.
pub fn calls_back(ty: &Ty) -> bool {
    ty.find(&|it| {
        it.name().starts_with(HOSTILE) || matches!(it.head, Head::Closure | Head::FnPointer | Head::Dyn)
    })
    .is_some()
}
