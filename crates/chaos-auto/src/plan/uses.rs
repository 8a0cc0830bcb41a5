//! What a hostile or a comparing caller does with a value, besides calling its methods. They check no laws.

use super::inspect::{collected, view};
use super::laws::{DEBUG, another};
use super::model::{Access, Call, Outcome};
use super::objects::Objects;
use super::shape::ObjectId;
use crate::api::ty::{ITERATOR, Ty};
use crate::generics::{calls_back, find_impl};

pub fn hostile(objects: &Objects<'_>, id: ObjectId) -> Vec<Call> {
    let (api, object) = (objects.api, &objects.all[id]);
    let of = |name: &str| find_impl(api, &object.ty, &Ty::named(name));
    let destructor = of("std::ops::Drop");
    let using = |title, code: &str, access| Call {
        location: destructor.and_then(|it| it.location.clone()),
        ..Call::of_value(title, &api.describe(&object.ty), object, code, access)
    };
    let mut calls = Vec::new();
    if calls_back(&object.ty) {
        calls.push(Call { takes_act: true, ..using("drop", "drop($this)", Access::Owned) });
    }
    if object.borrows {
        let forget = using("mem::forget", "std::mem::forget($this)", Access::Owned);
        calls.push(Call { is_hostile: destructor.is_some(), ..forget });
    }
    if let Some(debug) = of("std::fmt::Debug") {
        let call = using("Debug", DEBUG, Access::Shared);
        calls.push(Call { outcome: Outcome::Statements, location: debug.location.clone(), ..call });
    }
    calls
}

pub fn compared(objects: &Objects<'_>, id: ObjectId) -> Vec<Call> {
    let (api, object) = (objects.api, &objects.all[id]);
    let shown = Some("$this".to_owned());
    let using = |of_trait: &str, code: &str, access, view: Option<String>| {
        let found = find_impl(api, &object.ty, &Ty::generic(of_trait, [object.ty.clone()]))?;
        let call =
            Call::of_value(found.of_trait.short_name(), &api.describe(&object.ty), object, code, access);
        let arguments = code.contains("$0").then(|| another(objects, id)).into_iter().collect();
        Some(Call { arguments, view: Some(view?), location: found.location.clone(), ..call })
    };
    let items = collected(api, &object.ty, "$this");
    let calls = [
        using("std::fmt::Display", "ToString::to_string($this)", Access::Shared, shown.clone()),
        using("std::cmp::PartialEq", "PartialEq::eq($this, $0)", Access::Shared, shown.clone()),
        using("std::cmp::PartialOrd", "PartialOrd::partial_cmp($this, $0)", Access::Shared, shown),
        items.and_then(|(code, list)| using(ITERATOR, &code, Access::Owned, view(api, &list, "$this"))),
    ];
    calls.into_iter().flatten().collect()
}
