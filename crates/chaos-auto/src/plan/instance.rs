//! A function with its parameters filled, and the call that it becomes.

use super::inspect::{collected, look, view};
use super::model::{Access, Call, Caller, Kind, Outcome, Step, Yield};
use super::objects::{Objects, parts, steps_to_iterator};
use super::panics;
use super::rejections::Rejections;
use super::shape::ObjectId;
use crate::api::ty::{Head, OPTION, RESULT, Substitution, Ty, VEC};
use crate::api::{Api, Form, Function};
use crate::generics::{calls_back, choose, normalize};
use crate::names;

/// A method of one of these names would lose to the prelude's, which takes `self` by value.
const SHADOWED: [&str; 12] = [
    "min",
    "max",
    "clamp",
    "into",
    "try_into",
    "into_iter",
    "count",
    "last",
    "take",
    "skip",
    "cmp",
    "peekable",
];

#[derive(Clone)]
pub struct Instance<'a> {
    pub function: &'a Function,
    pub caller: Caller,
    pub owner: Option<Ty>,
    pub inputs: Vec<Ty>,
    pub output: Ty,
    /// The function's path, with all that it needs of generic arguments.
    path: String,
    turbofish: String,
}

/// The part that a call plays.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Entry,
    Method(ObjectId),
    Maker(ObjectId),
}

impl<'a> Instance<'a> {
    /// `given` has the parameters that are settled, and `element` is the first choice for the others.
    pub fn new(
        api: &Api,
        function: &'a Function,
        given: Substitution,
        caller: Caller,
        element: &Ty,
    ) -> Result<Self, String> {
        let values =
            choose(api, &function.generics, given, element).ok_or("no type in the pool meets its bounds")?;
        let resolve = |ty: &Ty| normalize(api, &ty.substitute(&values));
        let spell =
            |ty: &Ty| api.spell(ty).ok_or_else(|| format!("a type cannot be named: {}", api.describe(ty)));
        let owner = function.owner.as_ref().map(resolve);
        let arguments = function.turbofish.iter().map(|name| spell(&resolve(&Ty::param(name))));
        let turbofish = match arguments.collect::<Result<Vec<_>, _>>()?.join(", ") {
            none if none.is_empty() => none,
            all => format!("::<{all}>"),
        };
        let path = match (&function.form, &owner, &function.of_trait) {
            (Form::Free(path), ..) => path.clone(),
            (Form::Constant(path) | Form::Fields(path), owner, _) => {
                // The fields may not show every parameter.
                let spelled =
                    owner.iter().flat_map(|it| &it.args).map(spell).collect::<Result<Vec<_>, _>>()?;
                if spelled.is_empty() { path.clone() } else { format!("{path}::<{}>", spelled.join(", ")) }
            }
            (_, Some(owner), Some(of_trait)) => {
                format!("<{} as {}>::{}", spell(owner)?, spell(&resolve(of_trait))?, function.ident)
            }
            (_, Some(owner), None) => {
                format!("{}::{}", spell(owner)?.replacen('<', "::<", 1), function.ident)
            }
            (_, None, _) => function.ident.clone(),
        };
        let inputs = function.inputs.iter().map(|(_, ty)| resolve(ty)).collect();
        Ok(Self { function, caller, owner, inputs, output: resolve(&function.output), path, turbofish })
    }

    /// How it takes a value of `ty` as `self`, if it does.
    pub fn receiver(&self, ty: &Ty) -> Option<Access> {
        let first = self.inputs.first().filter(|_| self.function.has_receiver())?;
        match first.head {
            _ if first == ty => Some(Access::Owned),
            Head::Ref if first.args[0] == *ty => Some(Access::Shared),
            Head::RefMut if first.args[0] == *ty => Some(Access::Mutable),
            _ => None,
        }
    }

    /// Where its result holds a value of `object`.
    pub fn yields(&self, objects: &Objects<'_>, object: ObjectId) -> Option<Yield> {
        let mut parts = parts(objects.api, &self.output)
            .into_iter()
            .filter(|_| objects.all[object].caller == self.caller);
        let part = parts.find(|it| it.ty == objects.all[object].ty && !it.steps.contains(&Step::Borrow))?;
        Some(Yield { steps: part.steps, object, access: part.access })
    }

    pub fn call(&self, objects: &mut Objects<'_>, role: Role) -> Result<Call, String> {
        let function = self.function;
        let receiver = if let Role::Method(id) = role { self.receiver(&objects.all[id].ty) } else { None };
        let made = if let Role::Maker(id) = role { objects.all[id].spelled.as_str() } else { "" };
        let key = format!("{}{} {made} {:?}", self.path, self.turbofish, self.caller);
        objects.caller = self.caller;
        if let Some(message) = objects.rejections.dropped(&key) {
            return Err(format!("its call does not compile: {message}"));
        }
        let inputs = self.inputs.iter().skip(usize::from(receiver.is_some()));
        let arguments = inputs.map(|ty| objects.argument(ty)).collect::<Result<Vec<_>, _>>()?;
        let outcome = match role {
            Role::Maker(id) => Outcome::Make(self.yields(objects, id).ok_or("its result cannot be kept")?),
            _ if objects.rejections.discards_result(&key) => Outcome::Discard,
            _ => self.outcome(objects, role, receiver),
        };
        let is_list_of_any = |ty: &Ty| {
            (ty.head == Head::Slice || ty.name() == VEC) && matches!(ty.args[0].head, Head::Param(_))
        };
        let mut call = Call {
            key,
            name: function.name.clone(),
            ident: function.ident.clone(),
            variant: names::camel(if role == Role::Entry { &function.name } else { &function.ident }),
            public_name: function.public_name.clone(),
            code: self.code(receiver.is_some(), arguments.len()),
            receiver,
            arguments,
            parameters: function
                .inputs
                .iter()
                .skip(usize::from(receiver.is_some()))
                .map(|it| it.0.clone())
                .collect(),
            outcome,
            kind: match (function.is_call(), function.is_derived) {
                (false, _) => Kind::Literal,
                (true, true) => Kind::Derived,
                (true, false) => Kind::Function,
            },
            panics: panics::expected(objects.api, function),
            is_limited: panics::asks_for_amount(function),
            docs: function.docs.clone(),
            takes_items: function.inputs.iter().any(|(_, ty)| ty.find(&is_list_of_any).is_some()),
            has_unsafe: function.has_unsafe,
            is_fallible: [OPTION, RESULT].contains(&self.output.name())
                || ["saturating", "wrapping", "overflowing"].iter().any(|it| function.ident.contains(it)),
            has_owner: function.owner.is_some(),
            location: function.location.clone(),
            last_line: function.last_line,
            ..Call::default()
        };
        if self.caller.is_hostile() {
            self.make_hostile(&mut call, objects)?;
        }
        if !objects.rejections.discards_result(&Rejections::of_inspection(&call.key)) {
            match self.caller {
                Caller::Honest => {}
                Caller::Comparing => self.add_view(&mut call, objects.api),
                _ => call.look = look(&self.output),
            }
        }
        Ok(call)
    }

    fn make_hostile(&self, call: &mut Call, objects: &mut Objects<'_>) -> Result<(), String> {
        call.takes_act = self.function.is_call() && self.owner.iter().chain(&self.inputs).any(calls_back);
        // An iterator without a name, such as one that holds a closure, has to be used within the call's act.
        if matches!(&call.outcome, Outcome::Drain(steps) if steps.is_empty()) {
            let first = call.arguments.len();
            call.code = format!("caller::take({}, ${first}, ${})", call.code, first + 1);
            call.arguments
                .extend([objects.argument(&Ty::named("u8"))?, objects.argument(&Ty::named("bool"))?]);
            call.takes_act |= call.receiver == Some(Access::Mutable);
        }
        if matches!(call.outcome, Outcome::Drain(_) | Outcome::Require) {
            call.outcome = Outcome::Discard;
        }
        Ok(())
    }

    /// What a call writes to its arguments is a result too.
    fn add_view(&self, call: &mut Call, api: &Api) {
        let mut output = self.output.clone();
        if let Outcome::Drain(steps) = &call.outcome {
            if let Some(list) = collected(api, &output, &call.code).filter(|_| steps.is_empty()) {
                (call.code, output) = list;
            }
            call.outcome = Outcome::Discard;
        }
        let inputs = self.inputs.iter().skip(usize::from(call.receiver.is_some())).enumerate();
        let written = inputs.filter(|(_, ty)| ty.head == Head::RefMut && !api.has_lifetime(&output));
        let written = written.filter_map(|(at, ty)| view(api, &ty.args[0], &format!("${at}")));
        let views: Vec<_> = view(api, &output, "$this").into_iter().chain(written).collect();
        call.view =
            if views.len() > 1 { Some(format!("({})", views.join(", "))) } else { views.into_iter().next() };
    }

    fn outcome(&self, objects: &mut Objects<'_>, role: Role, receiver: Option<Access>) -> Outcome {
        let of_trait = self.function.trait_name();
        // An iterator may do anything once it has ended.
        let advances = of_trait.starts_with("std::iter::") && self.output.short_name() == "Option";
        let Some(result) = objects.first_yield(&self.output) else {
            let drain = steps_to_iterator(objects.api, &self.output).map(Outcome::Drain);
            return drain.unwrap_or(if advances { Outcome::Require } else { Outcome::Discard });
        };
        if role != Role::Method(result.object) {
            return Outcome::Follow(result);
        }
        let is_independent = !objects.all[result.object].borrows && of_trait != "std::clone::Clone";
        match (receiver, result.access) {
            (Some(Access::Owned), Access::Owned) => Outcome::Replace(result),
            (Some(Access::Shared), Access::Owned) if is_independent => Outcome::Replace(result),
            // A builder's method gives its receiver back.
            (_, Access::Mutable) if result.steps.is_empty() => Outcome::Discard,
            _ => Outcome::Follow(result),
        }
    }

    fn code(&self, has_receiver: bool, arguments: usize) -> String {
        let Self { function, path, turbofish, .. } = self;
        let places: Vec<_> = (0..arguments).map(|index| format!("${index}")).collect();
        let list = places.join(", ");
        match &function.form {
            Form::Constant(_) | Form::AssociatedConstant => path.clone(),
            Form::Fields(_) if function.inputs.first().is_some_and(|(name, _)| name == "0") => {
                format!("{path}({list})")
            }
            Form::Fields(_) => {
                let fields =
                    function.inputs.iter().zip(&places).map(|((name, _), place)| format!("{name}: {place}"));
                format!("{path} {{ {} }}", fields.collect::<Vec<_>>().join(", "))
            }
            _ if !has_receiver => format!("{path}{turbofish}({list})"),
            _ if function.of_trait.is_none() && !SHADOWED.contains(&function.ident.as_str()) => {
                format!("$this.{}{turbofish}({list})", function.ident)
            }
            _ => format!("{path}{turbofish}($this{}{list})", if list.is_empty() { "" } else { ", " }),
        }
    }
}
