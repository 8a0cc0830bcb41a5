//! What the standard library's types implement, which a crate's documentation does not say.

use crate::api::ty::{BOX, CURSOR, Head, OPTION, STRING, Ty, VEC};

pub const INTO_ITER: &str = "std::vec::IntoIter";
pub const SLICE_ITER: &str = "std::slice::Iter";
pub const BOUND: &str = "std::ops::Bound";
pub const HASHER: &str = "std::hash::DefaultHasher";
pub const BUILD_HASHER: &str = "std::hash::BuildHasherDefault";

/// Whether `ty` implements `bound`, where `holds` answers the same for its parts.
pub fn implements(ty: &Ty, bound: &Ty, holds: &dyn Fn(&Ty, &Ty) -> bool) -> bool {
    let (name, argument) = (ty.name(), bound.positional().next());
    let is_number = ty.is_integer() || ty.is_float();
    let is_text = matches!(ty.referent().name(), "str" | STRING);
    let is_bytes = element(ty.referent()).is_some_and(|it| it.name() == "u8");
    let parts = || {
        let is_container = matches!(name, VEC | OPTION | BOX | CURSOR | INTO_ITER | BOUND | BUILD_HASHER)
            || matches!(ty.head, Head::Tuple | Head::Array | Head::Slice | Head::Ref | Head::StaticRef);
        let mut parts = ty.args.iter().filter(|it| !matches!(it.head, Head::Const(_)));
        ty.is_scalar() || is_text || name == HASHER || (is_container && parts.all(|it| holds(it, bound)))
    };
    if !bound.name().starts_with("std::") {
        return match (bound.name().split("::").next().unwrap_or_default(), bound.short_name()) {
            ("serde" | "serde_core", "Serialize" | "Deserialize" | "DeserializeOwned") => parts(),
            ("equivalent", _) => argument == Some(ty),
            ("num_traits", "Float" | "FloatCore" | "FloatConst" | "Real") => ty.is_float(),
            ("num_traits", "Unsigned") => ty.is_integer() && name.starts_with('u'),
            ("num_traits", "Signed") => is_number && !name.starts_with('u'),
            ("num_integer", _) | ("num_traits", "PrimInt") => ty.is_integer(),
            ("num_traits", it) => ty.is_integer() || (ty.is_float() && !it.starts_with("Checked")),
            _ => false,
        };
    }
    match (bound.name().trim_start_matches("std::"), argument) {
        ("clone::Clone", _) => matches!(ty.head, Head::Ref | Head::Closure) || name == SLICE_ITER || parts(),
        ("marker::Copy", _) => {
            matches!(ty.head, Head::Ref | Head::StaticRef) || (!matches!(name, STRING | VEC | BOX) && parts())
        }
        ("cmp::PartialEq" | "cmp::PartialOrd", other) => other.is_none_or(|it| it == ty) && parts(),
        ("cmp::Eq" | "cmp::Ord" | "hash::Hash", _) => !ty.is_float() && parts(),
        ("fmt::Debug" | "default::Default", _) => parts(),
        ("fmt::Display" | "string::ToString" | "str::FromStr", _) => ty.is_scalar() || is_text,
        ("fmt::Write", _) => name == STRING,
        ("error::Error", _) => matches!(name, "std::fmt::Error" | "std::io::Error"),
        ("convert::AsRef" | "borrow::Borrow", Some(to)) if to.name() == "str" => is_text,
        ("convert::AsRef", Some(to)) if is_text => element(to).is_some_and(|it| it.name() == "u8"),
        ("convert::AsRef" | "convert::AsMut" | "borrow::Borrow" | "borrow::BorrowMut", Some(to)) => {
            to.head == Head::Slice && element(ty.referent()) == element(to)
        }
        ("convert::From" | "convert::TryFrom", Some(from)) => {
            (is_number && from.name() == "u8") || (name == STRING && from.referent().name() == "str")
        }
        ("io::Read" | "io::BufRead", _) => name == CURSOR || (ty.head == Head::Ref && is_bytes),
        ("io::Write", _) => name == CURSOR || *ty == Ty::bytes(),
        ("io::Seek", _) => name == CURSOR,
        ("hash::Hasher", _) => name == HASHER,
        ("hash::BuildHasher", _) => matches!(name, BUILD_HASHER | "std::hash::RandomState"),
        ("iter::FromIterator" | "iter::Extend", Some(item)) => name == VEC && ty.args[0] == *item,
        ("iter::IntoIterator", _) => associated(ty, "Item").is_some(),
        ("iter::Sum" | "iter::Product", _) => is_number,
        (it, _) if it.starts_with("iter::") => matches!(name, INTO_ITER | SLICE_ITER),
        ("ops::Fn" | "ops::FnMut" | "ops::FnOnce", _) => ty.head == Head::Closure,
        ("ops::RangeBounds", _) => ty.head == Head::Tuple && ty.args.iter().all(|it| it.name() == BOUND),
        ("ops::Deref" | "ops::DerefMut", _) => associated(ty, "Target").is_some(),
        ("ops::Neg", _) => is_number && !name.starts_with('u'),
        (it, other) if it.starts_with("ops::") => {
            is_number
                && !it.starts_with("ops::Index")
                && other.is_none_or(|it| it.referent() == ty || bound.short_name().starts_with("Sh"))
        }
        (it, _) if it.starts_with("fmt::") => ty.is_integer(),
        _ => false,
    }
}

/// The associated type `name` of a standard type.
pub fn associated(ty: &Ty, name: &str) -> Option<Ty> {
    match (name, ty.name()) {
        ("Item", VEC | INTO_ITER) => ty.args.first().cloned(),
        ("Item", SLICE_ITER) => Some(ty.args.first()?.clone().within(Head::Ref)),
        ("Item", _) if ty.head == Head::Ref => Some(element(&ty.args[0])?.clone().within(Head::Ref)),
        ("IntoIter", VEC | INTO_ITER) => Some(Ty::generic(INTO_ITER, ty.args.clone())),
        ("Output", _) if ty.head == Head::Closure => Some(ty.args[1].clone()),
        ("Output" | "Owned", _) if ty.is_scalar() => Some(ty.clone()),
        ("Owned", "str" | STRING) => Some(Ty::named(STRING)),
        ("Owned", _) => Some(Ty::generic(VEC, [element(ty)?.clone()])),
        ("Target", STRING) => Some(Ty::named("str")),
        ("Target", VEC) => Some(element(ty)?.clone().within(Head::Slice)),
        ("Target", BOX) => ty.args.first().cloned(),
        _ => None,
    }
}

fn element(ty: &Ty) -> Option<&Ty> {
    ty.args.first().filter(|_| ty.name() == VEC || matches!(ty.head, Head::Slice | Head::Array))
}
