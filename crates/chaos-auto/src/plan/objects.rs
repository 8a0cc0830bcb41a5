//! The crate's types that have been met, and where a result holds one.

use super::model::{Access, Caller, Object, Step, Yield};
use super::rejections::Rejections;
use super::shape::ObjectId;
use crate::api::Api;
use crate::api::ty::{BOX, Head, ITERATOR, OPTION, RESULT, Ty, VEC};
use crate::generics::implements;
use crate::names;

/// How many instances of one generic type there may be. Some methods would make ever new ones.
const MAX_INSTANCES: usize = 3;
const MAX_DEPTH: usize = 5;

pub struct Objects<'a> {
    pub api: &'a Api,
    pub rejections: &'a Rejections,
    /// Whose calls are being planned. Each caller has objects of its own.
    pub caller: Caller,
    pub all: Vec<Object>,
}

impl Objects<'_> {
    /// The object of `ty`, if it is a public type of the crate.
    pub fn register(&mut self, ty: &Ty) -> Option<ObjectId> {
        if let Some(known) = self.all.iter().position(|it| it.ty == *ty && it.caller == self.caller) {
            return Some(known);
        }
        self.api.types.get(ty.name())?;
        let spelled =
            self.api.spell_with(ty, Some("'a")).filter(|it| self.rejections.dropped(it).is_none())?;
        let instances =
            self.all.iter().filter(|it| it.ty.head == ty.head && it.caller == self.caller).count();
        if instances == MAX_INSTANCES || ty.depth() > MAX_DEPTH {
            return None;
        }
        let wanted = names::camel(&self.api.describe(ty));
        let ident =
            names::unique(&wanted, |name| self.all.iter().any(|it| it.ident.eq_ignore_ascii_case(name)));
        let borrows = self.api.has_lifetime(ty);
        self.all.push(Object {
            ty: ty.clone(),
            caller: self.caller,
            ident,
            spelled,
            borrows,
            makers: Vec::new(),
            methods: Vec::new(),
        });
        Some(self.all.len() - 1)
    }

    /// The first value of one of the crate's types in `output`, errors aside.
    pub fn first_yield(&mut self, output: &Ty) -> Option<Yield> {
        let mut parts = parts(self.api, output).into_iter().filter(|part| !part.steps.contains(&Step::Err));
        parts
            .find_map(|Part { steps, ty, access }| Some(Yield { steps, object: self.register(&ty)?, access }))
    }
}

/// Something that can be taken out of a result.
pub struct Part {
    pub steps: Vec<Step>,
    pub ty: Ty,
    pub access: Access,
}

/// The parts of `ty` that hold no further ones.
pub fn parts(api: &Api, ty: &Ty) -> Vec<Part> {
    let inside = |step: Step, inner: &Ty| {
        let mut parts = parts(api, inner);
        parts.iter_mut().for_each(|part| part.steps.insert(0, step));
        parts
    };
    let leaf = |ty: &Ty, access| vec![Part { steps: Vec::new(), ty: ty.clone(), access }];
    let shared = |item: &Ty| item.clone().within(Head::Ref);
    match (&ty.head, ty.name(), ty.args.as_slice()) {
        (_, OPTION, [item]) => inside(Step::Some, item),
        (_, RESULT, [ok, error]) => {
            let is_debug =
                error.name().starts_with("std::") || implements(api, error, &Ty::named("std::fmt::Debug"));
            inside(Step::Ok(is_debug), ok).into_iter().chain(inside(Step::Err, error)).collect()
        }
        (_, VEC, [item]) => inside(Step::First, item),
        (_, BOX | "std::rc::Rc" | "std::sync::Arc" | "std::borrow::Cow", [item])
            if item.head != Head::Dyn =>
        {
            inside(Step::Borrow, &shared(item))
        }
        (Head::Tuple, _, items) => {
            items.iter().enumerate().flat_map(|(at, it)| inside(Step::Field(at), it)).collect()
        }
        (Head::Ref, _, [to]) if to.head == Head::Slice => inside(Step::First, &shared(&to.args[0])),
        (Head::Ref | Head::StaticRef, _, [to]) => leaf(to, Access::Shared),
        (Head::RefMut, _, [to]) => leaf(to, Access::Mutable),
        _ => leaf(ty, Access::Owned),
    }
}

/// The steps from a result to an iterator whose type has no name.
pub fn steps_to_iterator(api: &Api, output: &Ty) -> Option<Vec<Step>> {
    let is_iterator = |ty: &Ty| {
        let object = ty.args.first().filter(|_| ty.name() == BOX).unwrap_or(ty);
        let is_bound = |it: &Ty| it.name().starts_with("std::iter::") && it.name().ends_with("Iterator");
        match object.head {
            Head::Opaque | Head::Dyn => object.args.iter().any(is_bound),
            _ => api.types.contains_key(ty.name()) && implements(api, ty, &Ty::named(ITERATOR)),
        }
    };
    let mut parts = parts(api, output).into_iter();
    parts.find(|it| it.access == Access::Owned && is_iterator(&it.ty)).map(|it| it.steps)
}
