//! The laws of the standard traits, as code that a test can hold too.

use super::model::{Access, Call, Kind, Outcome};
use super::objects::Objects;
use super::shape::{Argument, ObjectId, Reference, Shape};
use crate::api::ty::{ITERATOR, OPTION, Ty};
use crate::api::{Api, Form, Impl};
use crate::generics::find_impl;

/// How many types deep public fields are followed.
const FIELD_DEPTH: usize = 2;

pub const DEBUG: &str = r#"let _ = std::fmt::write(&mut String::new(), format_args!("{:?}", $this));"#;
const DISPLAY: &str = r#"let _ = std::fmt::write(&mut String::new(), format_args!("{}", $this));"#;

const PARSES: &str = r#"let text = ToString::to_string($this);
let Ok(parsed) = text.parse::<TYPE>() else { panic!("LAW: {text:?} does not parse") };"#;
const PARSES_EQUAL: &str = r#"
assert!(&parsed == $this || $this != $this, "LAW: {text:?} parses to a different value");"#;
const PARSES_ALIKE: &str = r#"
assert!(parsed.to_string() == text, "LAW: {text:?} parses to a value that is written differently");"#;
/// Where text cannot tell all values apart, only those count that have come from text.
const ONCE_PARSED: &str = r#"if let Ok(first) = &ToString::to_string($this).parse::<TYPE>() {
    CHECK
}"#;

/// JSON has no infinities, and a reader that limits nesting.
const DESERIALIZES: &str = r#"let json = serde_json::to_string($this).ok().filter(|it| !it.contains("null") && it.len() < 250);
if let Some(json) = json {
    let read: TYPE = serde_json::from_str(&json).unwrap_or_else(|error| panic!("LAW: {json}: {error}"));EQUAL
}"#;
const DESERIALIZES_EQUAL: &str = r#"
    assert!(&read == $this || $this != $this, "LAW: {json} is read as a different value");"#;

const CLONE: &str = r#"let copy: TYPE = Clone::clone($this);
assert!(&copy == $this, "LAW: a clone is not equal to its original");"#;

const HASH: &str = r#"let (a, b): (&TYPE, &TYPE) = ($this, $0);
let hasher = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default();
let hash = |it| std::hash::BuildHasher::hash_one(&hasher, it);
assert!(a != b || hash(a) == hash(b), "LAW: equal values have different hashes");"#;

const EQUALITY: &str = r#"let (a, b): (&TYPE, &TYPE) = ($this, $0);
assert!((a == b) == (b == a), "LAW: `a == b` differs from `b == a`");"#;

const ORDER: &str = r#"let (a, b, c): (&TYPE, &TYPE, &TYPE) = ($this, $0, $1);
let order = Ord::cmp(a, b);
assert!(order == Ord::cmp(b, a).reverse(), "LAW: `a.cmp(b)` is not the reverse of `b.cmp(a)`");
assert!(order.is_eq() == (a == b), "LAW: `cmp` and `==` differ");
assert!(PartialOrd::partial_cmp(a, b) == Some(order), "LAW: `cmp` and `partial_cmp` differ");
assert!(order != Ord::cmp(b, c) || order == Ord::cmp(a, c), "LAW: the order is not transitive");"#;

/// It takes no more items than a test should wait for, since an iterator may have no end.
const SIZE_HINT: &str = r#"let items = IntoIterator::into_iter($this);
let (least, most) = Iterator::size_hint(&items);EXACT
let count = Iterator::take(items, 5000).count();
let is_within = (least <= count || count == 5000) && most.is_none_or(|most| count <= most);
assert!(is_within, "LAW: the hint was {:?}, and {count} items came", (least, most));"#;
const EXACT: &str = r#"
assert!(most == Some(least), "ExactSizeIterator::len and size_hint disagree: the hint was {:?}", (least, most));
assert!(ExactSizeIterator::len(&items) == least, "ExactSizeIterator::len and size_hint disagree");"#;

/// Runs the iterator `$this` to its end, and checks its hint.
pub fn drain(is_exact: bool) -> String {
    SIZE_HINT
        .replace("EXACT", if is_exact { EXACT } else { "" })
        .replace("LAW", "Iterator::size_hint is wrong")
}

/// Whether a panic is that of [`drain`], and so none of the call that gave the iterator.
pub fn is_wrong_hint(message: &str) -> bool {
    ["Iterator::size_hint is wrong", "ExactSizeIterator::len and"].iter().any(|it| message.starts_with(it))
}

/// A reference to another value of an object's type.
pub fn another(objects: &Objects<'_>, id: ObjectId) -> Argument {
    let object = &objects.all[id];
    let to = Argument { spelled: objects.api.spell(&object.ty), shape: Shape::Object(id) };
    let reference =
        Reference { to, is_mutable: false, is_static: false, is_slice: false, borrows: object.borrows };
    Argument { spelled: None, shape: Shape::Reference(Box::new(reference)) }
}

/// Whether two values may well have one text: it is rounded for people to read, or public fields can be set to what no
/// text stands for.
fn may_print_less(api: &Api, ty: &Ty, depth: usize) -> bool {
    let Some(definition) = api.types.get(ty.name()) else { return false };
    let is_for_people = |docs: &String| docs.to_lowercase().replace('-', " ").contains("human readable");
    let literals =
        api.functions.iter().filter(|it| matches!(it.form, Form::Fields(_)) && it.output.head == ty.head);
    let is_loose = |fields: &Vec<(String, Ty)>| {
        let holds_one = |field: &Ty| field.find(&|it| may_print_less(api, it, depth - 1)).is_some();
        (fields.len() > 1 && fields.iter().any(|it| it.1.name() == OPTION))
            || (depth > 0 && fields.iter().any(|it| holds_one(&it.1)))
    };
    [&definition.docs, &api.docs].into_iter().any(is_for_people)
        || literals.map(|it| &it.inputs).any(is_loose)
}

/// The checks for the traits of an object. Those of derived impls rarely fail, so they need `is_thorough`.
pub fn laws(objects: &Objects<'_>, id: ObjectId, is_thorough: bool) -> Vec<Call> {
    let (api, object) = (objects.api, &objects.all[id]);
    let of = |name: &str| find_impl(api, &object.ty, &Ty::generic(name, [object.ty.clone()]));
    let serde = |name: &str| {
        let mut traits = api.impls.keys().filter(|it| it.starts_with("serde") && it.ends_with(name));
        traits.find_map(|it| of(it))
    };
    let [debug, display, from_str] = ["std::fmt::Debug", "std::fmt::Display", "std::str::FromStr"].map(of);
    let [equal, eq, partial, ord] =
        ["PartialEq", "Eq", "PartialOrd", "Ord"].map(|it| of(&format!("std::cmp::{it}")));
    let (clone, hash) = (of("std::clone::Clone"), of("std::hash::Hash"));
    let (spelled, name) = (api.spell(&object.ty).unwrap_or_default(), api.describe(&object.ty));
    let is_worth_deriving = is_thorough && api.types[object.ty.name()].has_private_fields;

    let mut calls = Vec::new();
    let mut law = |title: &str, impls: &[Option<&Impl>], code: &str| {
        let Some(impls) = impls.iter().copied().collect::<Option<Vec<_>>>() else { return };
        let written = impls.iter().find(|it| !it.is_derived || title.starts_with("Serialize"));
        if written.is_none() && !is_worth_deriving {
            return;
        }
        let code = code.replace("LAW", &format!("{title} disagree")).replace("TYPE", &spelled);
        let access = if title == "Iterator" { Access::Owned } else { Access::Shared };
        calls.push(Call {
            arguments: ["$0", "$1"]
                .iter()
                .filter(|it| code.contains(**it))
                .map(|_| another(objects, id))
                .collect(),
            outcome: Outcome::Statements,
            kind: if written.is_some() { Kind::Law } else { Kind::Derived },
            location: written.unwrap_or(&impls[0]).location.clone(),
            ..Call::of_value(title, &name, object, &code, access)
        });
    };
    law("Debug", &[debug], DEBUG);
    law("Display", &[display], DISPLAY);
    let mut parses = [PARSES, equal.map_or(PARSES_ALIKE, |_| PARSES_EQUAL)].concat();
    if may_print_less(api, &object.ty, FIELD_DEPTH) {
        parses = ONCE_PARSED.replace("CHECK", &parses.replace("$this", "first").replace('\n', "\n    "));
    }
    law("Display and FromStr", &[display, from_str], &parses);
    if !object.borrows {
        let code = DESERIALIZES.replace("EQUAL", equal.map_or("", |_| DESERIALIZES_EQUAL));
        law("Serialize and Deserialize", &[serde("::Serialize"), serde("::Deserialize")], &code);
    }
    // Without `Eq`, a value need not equal even itself.
    let reflexive = if eq.is_some() { "$this," } else { "$this || $this != $this," };
    law(
        if eq.is_some() { "Clone and Eq" } else { "Clone and PartialEq" },
        &[clone, equal],
        &CLONE.replace("$this,", reflexive),
    );
    law("Eq and Hash", &[equal.filter(|_| eq.is_some()), hash], HASH);
    law("Both sides of PartialEq", &[equal.filter(|it| !it.is_derived && ord.is_none())], EQUALITY);
    law("Ord, PartialOrd and Eq", &[ord, partial, equal], ORDER);
    law("Iterator", &[of(ITERATOR)], &drain(of("std::iter::ExactSizeIterator").is_some()));
    calls
}
