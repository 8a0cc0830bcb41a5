//! How a result is looked at: for memory that must not be read, or for comparison with another revision's.

use crate::api::ty::{BOX, HOSTILE, Head, ITERATOR, OPTION, RESULT, STRING, Ty, VEC};
use crate::api::{Api, Form};
use crate::generics::{find_impl, normalize};

/// How many types deep public fields are followed.
const MAX_DEPTH: usize = 4;
/// How many items of an iterator are compared. It may have no end.
const COMPARED_ITEMS: usize = 64;

/// Rust that reads all of the value `$this` and gives it back, if it has anything to read.
pub fn look(ty: &Ty) -> Option<String> {
    let is_text = |ty: &Ty| matches!(ty.referent().name(), "str" | STRING);
    let is_opaque = |it: &Ty| match &it.head {
        Head::Named(name) if name.starts_with(HOSTILE) => !name.ends_with("Item"),
        Head::Named(name) => {
            it.is_float() || !(it.is_scalar() || is_text(it) || [VEC, BOX, OPTION].contains(&&**name))
        }
        Head::Const(_)
        | Head::Ref
        | Head::RefMut
        | Head::StaticRef
        | Head::Slice
        | Head::Array
        | Head::Tuple => false,
        _ => true,
    };
    match (ty.name(), ty.args.first()) {
        _ if is_text(ty) && ty.depth() < 3 => Some("caller::text($this)".to_owned()),
        (OPTION | RESULT, Some(inner)) => {
            Some(format!("$this.map(|it| {})", look(inner)?.replace("$this", "it")))
        }
        _ if *ty == Ty::unit() || ty.find(&is_opaque).is_some() => None,
        _ => Some("caller::look($this)".to_owned()),
    }
}

/// Rust whose `Debug` text shows what users can see of the value that `place` refers to. Private fields are no part of
/// that, so a derived `Debug` serves only a type without any.
pub fn view(api: &Api, ty: &Ty, place: &str) -> Option<String> {
    let inner = |ty: &Ty| view(api, ty, "it").unwrap_or_else(|| "{ let _ = it; }".to_owned());
    let has = |name: &str| find_impl(api, ty, &Ty::named(name));
    Some(match (&ty.head, ty.name(), ty.args.as_slice()) {
        _ if *ty == Ty::unit() => return None,
        _ if is_transparent(api, ty, MAX_DEPTH) => place.to_owned(),
        (Head::Ref | Head::RefMut | Head::StaticRef, ..) | (_, BOX | "std::borrow::Cow", [_]) => {
            view(api, &ty.args[0], &format!("(&**{place})"))?
        }
        (_, OPTION, [item]) => format!("{place}.as_ref().map(|it| {})", inner(item)),
        (_, RESULT, [ok, error]) => {
            format!("{place}.as_ref().map(|it| {}).map_err(|it| {})", inner(ok), inner(error))
        }
        (Head::Slice | Head::Array, _, [item, ..]) | (_, VEC, [item]) => {
            format!("{place}.iter().map(|it| {}).collect::<Vec<_>>()", inner(item))
        }
        (Head::Tuple, _, items) => {
            let views =
                items.iter().enumerate().filter_map(|(at, it)| view(api, it, &format!("(&{place}.{at})")));
            format!("({},)", views.reduce(|all, next| format!("{all}, {next}"))?)
        }
        (_, name, _) if name.starts_with("std::") && name.ends_with("Error") => {
            format!("{place}.to_string()")
        }
        _ if has("std::fmt::Display").is_some() => format!("{place}.to_string()"),
        _ if has("std::fmt::Debug").is_some_and(|it| !it.is_derived) && has(ITERATOR).is_none() => {
            place.to_owned()
        }
        _ => return None,
    })
}

/// Whether `ty` is `Debug`, and has public data alone.
fn is_transparent(api: &Api, ty: &Ty, depth: usize) -> bool {
    const STANDARD: [&str; 16] = [
        "String", "Vec", "Option", "Result", "Box", "Cow", "Cursor", "Duration", "Ordering", "Range",
        "NonZero", "BTreeMap", "BTreeSet", "VecDeque", "Ipv4Addr", "Ipv6Addr",
    ];
    let is_public = || {
        let builds =
            |it: &&crate::api::Function| matches!(it.form, Form::Fields(_)) && it.output.head == ty.head;
        let mut fields =
            api.functions.iter().filter(builds).flat_map(|it| &it.inputs).map(|it| normalize(api, &it.1));
        // An error is what it says.
        let is_error = find_impl(api, ty, &Ty::named("std::error::Error")).is_some();
        !is_error
            && find_impl(api, ty, &Ty::named("std::fmt::Debug")).is_some()
            && (depth == 0 || fields.all(|it| it.head == ty.head || is_transparent(api, &it, depth - 1)))
    };
    let is_itself = match (&ty.head, api.types.get(ty.name())) {
        (_, Some(definition)) => !definition.has_private_fields && is_public(),
        (Head::Named(name), _) if name.starts_with("std::") => STANDARD.contains(&ty.short_name()),
        (Head::Named(name), _) => ty.is_scalar() || name == "str",
        (
            Head::Closure
            | Head::FnPointer
            | Head::Dyn
            | Head::Opaque
            | Head::Projection(_)
            | Head::Unsupported(_),
            _,
        ) => false,
        _ => true,
    };
    is_itself && ty.args.iter().all(|it| is_transparent(api, it, depth))
}

/// Rust that collects the first items of the iterator `code` of the type `ty`, and the type of the list.
pub fn collected(api: &Api, ty: &Ty, code: &str) -> Option<(String, Ty)> {
    let bounds = ty.args.first().filter(|_| ty.name() == BOX).unwrap_or(ty);
    let item = match bounds.head {
        Head::Opaque | Head::Dyn => bounds.args.iter().find_map(|it| it.binding("Item"))?.clone(),
        _ => normalize(api, &Ty::new(Head::Projection("Item".into()), [ty.clone(), Ty::named(ITERATOR)])),
    };
    Some((format!("Iterator::take({code}, {COMPARED_ITEMS}).collect::<Vec<_>>()"), Ty::generic(VEC, [item])))
}
