//! Which functions are worth a call. Macros can write thousands of near copies, and each costs build time.

use std::collections::BTreeMap;

use super::harm::harm;
use crate::api::ty::{Head, Ty};
use crate::api::{Api, Function};
use crate::sources::Effects;

/// The traits that the laws cover, and those whose methods are not to be called.
const NOT_CALLED: [&str; 9] = ["Drop", "Error", "Hash", "Ord", "Eq", "Any", "Future", "Borrow", "BorrowMut"];

/// The functions to call, constructors first. `left_out` gets the reasons for the public ones that are not.
pub fn select<'a>(
    api: &'a Api,
    effects: Effects,
    left_out: &mut BTreeMap<String, String>,
) -> Vec<&'a Function> {
    let mut all: Vec<_> = api.functions.iter().filter(|it| is_of_interest(it)).collect();
    all.sort_by_key(|it| oddness(it));
    let mut copies = BTreeMap::new();
    all.retain(|function| {
        let refusal = harm(function, effects).or(function.is_async.then_some("it is async"));
        left_out.extend(function.public_name.clone().zip(refusal.map(String::from)));
        let (group, most) = group(api, function);
        let count = copies.entry(group).or_insert(0);
        *count += usize::from(refusal.is_none());
        refusal.is_none() && *count <= most
    });
    // The first function of a generic type settles its parameters.
    all.sort_by_key(|it| (it.has_receiver(), !it.is_call(), it.of_trait.is_some(), it.generics.params.len()));
    all
}

fn is_of_interest(function: &Function) -> bool {
    let Some(of_trait) = function.of_trait.as_ref().filter(|it| it.name().starts_with("std::")) else {
        return true;
    };
    let owner = function.owner.as_ref();
    match (of_trait.short_name(), function.ident.as_str()) {
        ("PartialEq" | "PartialOrd", ident) => {
            matches!(ident, "eq" | "partial_cmp") && of_trait.args.first().is_some_and(|it| Some(it) != owner)
        }
        ("Clone", _) => !function.is_derived,
        (_, "size_hint") | ("ExactSizeIterator", _) => false,
        (name, _) => {
            !NOT_CALLED.contains(&name) && (name == "Write" || !of_trait.name().starts_with("std::fmt::"))
        }
    }
}

/// The group of near copies that `function` is in, and how many of them are called.
fn group(api: &Api, function: &Function) -> (String, usize) {
    let is_own = |ty: &Ty| api.types.contains_key(ty.referent().name());
    let owner = function.owner.as_ref().filter(|it| is_own(it)).map_or("", |it| it.referent().name());
    let (ident, of_trait) = (&function.ident, function.trait_name());
    match of_trait {
        _ if !function.is_call() && function.inputs.is_empty() => {
            (format!("constant {}", function.output.referent().name()), 48)
        }
        "" => (function.name.clone(), usize::MAX),
        _ if !of_trait.starts_with("std::") => (format!("{of_trait} {ident} {}", owner.is_empty()), 6),
        _ if of_trait.starts_with("std::convert::") => (format!("{owner} {ident}"), 6),
        _ => (format!("{owner} {of_trait} {ident}"), 2),
    }
}

/// Low for the copies whose arguments have the most values, and for those that leave their receiver.
fn oddness(function: &Function) -> usize {
    let of_type = |ty: &Ty| match ty.referent().name() {
        "str" => 0,
        "f64" | "i64" => 2,
        "u64" | "usize" | "i128" => 3,
        _ if ty.referent().is_scalar() => 5,
        _ if ty.referent().head == Head::Slice => 0,
        _ => 1,
    };
    let arguments = function.of_trait.iter().flat_map(|it| &it.args);
    let is_repeated = |ty: &&Ty| ty.is_reference() && function.trait_name().starts_with("std::ops::");
    let types: Vec<_> = arguments.chain(&function.owner).collect();
    types.iter().map(|it| of_type(it)).sum::<usize>() + 4 * types.into_iter().filter(is_repeated).count()
}
