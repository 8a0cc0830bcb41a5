//! Goes from function to type to function, until every type that turns up has its calls.

use std::collections::{BTreeMap, BTreeSet};

use super::arguments::no_value;
use super::instance::{Instance, Role};
use super::laws::laws;
use super::model::{Call, Caller, Kind, Outcome, Plan, Step};
use super::objects::{Objects, parts};
use super::rejections::Rejections;
use super::selection::select;
use super::shape::ObjectId;
use super::{targets, uses};
use crate::api::ty::{STRING, Substitution, Ty};
use crate::api::{Api, Function};
use crate::generics::hostile::EMPTY;
use crate::generics::normalize;
use crate::sources::Effects;

/// An API of fewer functions also gets the calls that seldom find anything.
const SMALL_API: usize = 300;
/// How many methods of other types serve to make a type that has no constructor.
const BORROWED_MAKERS: usize = 3;

/// A watchful caller is joined by the hostile ones.
pub fn plan(api: &Api, effects: Effects, caller: Caller, rejections: &Rejections) -> Plan {
    let mut left_out = BTreeMap::new();
    let functions = select(api, effects, &mut left_out);
    let mut planner = Planner {
        objects: Objects { api, rejections, caller, all: Vec::new() },
        is_thorough: functions.iter().filter(|it| it.is_call()).count() < SMALL_API,
        functions,
        placed: BTreeSet::new(),
        instances: Vec::new(),
        entries: Vec::new(),
        explored: 0,
        left_out,
    };
    planner.place_all(caller);
    if planner.is_thorough && caller != Caller::Comparing {
        planner.add_containers_of_strings();
    }
    if caller == Caller::Watchful {
        let left_out = planner.left_out.clone();
        planner.place_all(Caller::Hostile);
        if planner.is_thorough {
            planner.place_all(Caller::HostileWithoutSize);
        }
        planner.left_out = left_out;
    }
    planner.finish()
}

struct Planner<'a> {
    objects: Objects<'a>,
    is_thorough: bool,
    functions: Vec<&'a Function>,
    /// The functions that have a call.
    placed: BTreeSet<usize>,
    /// Those that may serve to make a type that has no constructor.
    instances: Vec<Instance<'a>>,
    entries: Vec<(Caller, Call)>,
    /// How many of the objects have their calls.
    explored: usize,
    left_out: BTreeMap<String, String>,
}

impl<'a> Planner<'a> {
    fn place_all(&mut self, caller: Caller) {
        self.objects.caller = caller;
        self.placed.clear();
        (0..self.functions.len()).for_each(|index| self.place(index));
    }

    /// Gives a function a call, unless a type that was met earlier has given it one.
    fn place(&mut self, index: usize) {
        if self.placed.contains(&index) || !self.functions[index].is_call() {
            return;
        }
        let Some(instance) = self.instantiate(index, Substitution::new()) else { return };
        // The other hostile caller has made all the calls that these items play no part in.
        let has_empty = |ty: &Ty| ty.find(&|it| it.name() == EMPTY).is_some();
        if instance.caller == Caller::HostileWithoutSize
            && !instance.owner.iter().chain(&instance.inputs).any(has_empty)
        {
            return;
        }
        if let Some(owner) = &instance.owner {
            self.objects.register(owner.referent());
        }
        self.explore();
        let takes_self = instance.owner.as_ref().is_some_and(|owner| {
            self.objects.api.types.contains_key(owner.referent().name())
                && instance.receiver(owner.referent()).is_some()
        });
        if !self.placed.contains(&index) && !takes_self {
            self.objects.first_yield(&instance.output);
            self.explore();
            if !self.placed.contains(&index) {
                self.add(index, instance, Role::Entry);
                self.explore();
            }
        }
    }

    /// Elements that own memory show the bugs of `unsafe` containers.
    fn add_containers_of_strings(&mut self) {
        for function in self.functions.clone().into_iter().filter(|it| it.is_call() && !it.has_receiver()) {
            let instance = Instance::new(
                self.objects.api,
                function,
                Substitution::new(),
                self.objects.caller,
                &Ty::named(STRING),
            );
            if let Some(owner) = instance.ok().and_then(|it| it.owner)
                && self.objects.all.iter().filter(|it| it.ty.head == owner.head).count() == 1
            {
                self.objects.register(&owner);
            }
        }
        self.explore();
    }

    fn explore(&mut self) {
        while self.explored < self.objects.all.len() {
            let id = self.explored;
            self.explored += 1;
            (0..self.functions.len()).for_each(|index| self.relate(index, id));
            let mut laws = match self.objects.caller {
                Caller::Honest | Caller::Watchful => laws(&self.objects, id, self.is_thorough),
                Caller::Hostile | Caller::HostileWithoutSize => uses::hostile(&self.objects, id),
                Caller::Comparing => uses::compared(&self.objects, id),
            };
            let rejections = self.objects.rejections;
            laws.retain(|law| !rejections.discards_result(&Rejections::of_inspection(&law.key)));
            laws.retain(|law| rejections.dropped(&law.key).is_none());
            self.objects.all[id].methods.extend(laws);
        }
    }

    /// Makes a function a method or a maker of an object, if it can be one.
    fn relate(&mut self, index: usize, id: ObjectId) {
        let (api, function, ty) = (self.objects.api, self.functions[index], self.objects.all[id].ty.clone());
        let could_be = |it: &Ty| it.head == ty.head || api.aliases.contains_key(it.name());
        let matching = |pattern: &Ty| {
            let mut values = Substitution::new();
            (pattern.head == ty.head && pattern.matches(&ty, &mut values)).then_some(values)
        };
        let owner = function.owner.as_ref().filter(|it| could_be(it.referent()));
        let as_owner = owner.and_then(|it| matching(normalize(api, it).referent()));
        if function.has_receiver() {
            if let Some(instance) = as_owner.and_then(|values| self.instantiate(index, values))
                && instance.receiver(&ty).is_some()
            {
                self.add(index, instance, Role::Method(id));
            }
            return;
        }
        let output = function.output.find(&could_be).map(|_| normalize(api, &function.output));
        let made = output.iter().flat_map(|it| parts(api, it)).filter(|it| !it.steps.contains(&Step::Err));
        if let Some(values) = made.take(1).find_map(|part| matching(&part.ty))
            && let Some(instance) = self.instantiate(index, values)
            && instance.yields(&self.objects, id).is_some()
        {
            self.add(index, instance, Role::Maker(id));
        }
    }

    fn instantiate(&mut self, index: usize, given: Substitution) -> Option<Instance<'a>> {
        let (function, caller) = (self.functions[index], self.objects.caller);
        let instance = Instance::new(self.objects.api, function, given, caller, &caller.element());
        instance.map_err(|reason| self.leave_out(function.public_name.as_ref(), reason)).ok()
    }

    fn add(&mut self, index: usize, instance: Instance<'a>, role: Role) {
        let call = match instance.call(&mut self.objects, role) {
            Ok(call) => call,
            Err(reason) => return self.leave_out(instance.function.public_name.as_ref(), reason),
        };
        self.placed.insert(index);
        self.instances.push(instance);
        match role {
            Role::Entry => self.entries.push((self.objects.caller, call)),
            Role::Method(id) => self.objects.all[id].methods.push(call),
            Role::Maker(id) => self.objects.all[id].makers.push(call),
        }
    }

    fn leave_out(&mut self, public_name: Option<&String>, reason: String) {
        if let Some(name) = public_name {
            self.left_out.entry(name.clone()).or_insert(reason);
        }
    }

    /// The objects of which a value can be made. Each gets a first maker that needs only earlier ones.
    fn makeable(&mut self) -> BTreeSet<ObjectId> {
        let mut makeable = BTreeSet::new();
        loop {
            let before = makeable.len();
            for (id, object) in self.objects.all.iter_mut().enumerate() {
                let is_possible = |call: &Call| call.needs().all(|it| makeable.contains(&it));
                if let Some(first) =
                    object.makers.iter().position(is_possible).filter(|_| !makeable.contains(&id))
                {
                    object.makers[..=first].rotate_right(1);
                    makeable.insert(id);
                }
            }
            if makeable.len() == before && !self.borrow_makers(&makeable) {
                return makeable;
            }
        }
    }

    /// Lets methods and errors make the types that nothing else does, and says whether there were any.
    fn borrow_makers(&mut self, makeable: &BTreeSet<ObjectId>) -> bool {
        let mut has_added = false;
        for id in (0..self.objects.all.len()).filter(|id| !makeable.contains(id)) {
            let sources = self.instances.iter().filter(|it| it.yields(&self.objects, id).is_some());
            let sources: Vec<_> = sources.cloned().collect();
            let calls = sources.iter().filter_map(|it| it.call(&mut self.objects, Role::Maker(id)).ok());
            let mut calls: Vec<_> =
                calls.filter(|call| call.needs().all(|it| makeable.contains(&it))).collect();
            calls.sort_by_key(|call| (!call.takes_data(), call.needs().count()));
            calls.truncate(BORROWED_MAKERS);
            has_added |= !calls.is_empty();
            self.objects.all[id].makers.extend(calls);
        }
        has_added
    }

    fn finish(mut self) -> Plan {
        let constructed: BTreeSet<_> =
            (0..self.objects.all.len()).filter(|&id| !self.objects.all[id].makers.is_empty()).collect();
        let makeable = self.makeable();
        let Self { objects: Objects { api, all: mut objects, .. }, mut entries, mut left_out, .. } = self;
        let names: Vec<_> = objects.iter().map(|it| api.describe(&it.ty)).collect();
        let mut is_possible = |call: &Call| {
            let missing = call.needs().find(|it| !makeable.contains(it));
            left_out.extend(call.public_name.clone().zip(missing.map(|id| no_value(&names[id]))));
            missing.is_none()
        };
        entries.retain(|it| is_possible(&it.1));
        for object in &mut objects {
            object.makers.retain(&mut is_possible);
            object.methods.retain(&mut is_possible);
        }
        let has_methods: Vec<_> = objects.iter().map(|it| !it.methods.is_empty()).collect();
        let mut followed = BTreeSet::new();
        for call in
            objects.iter_mut().flat_map(|it| &mut it.methods).chain(entries.iter_mut().map(|it| &mut it.1))
        {
            match &call.outcome {
                Outcome::Follow(result) if has_methods[result.object] => _ = followed.insert(result.object),
                Outcome::Follow(_) => call.outcome = Outcome::Discard,
                _ => {}
            }
        }
        let is_root = |&id: &ObjectId| {
            let mut calls = objects[id].makers.iter().chain(&objects[id].methods);
            calls.any(|it| matches!(it.kind, Kind::Function | Kind::Law))
                && (constructed.contains(&id) || !followed.contains(&id))
        };
        let roots = makeable.iter().copied().filter(is_root).collect();
        for (object, name) in objects.iter().zip(&names) {
            for public_name in object.methods.iter().filter_map(|it| it.public_name.clone()) {
                left_out.entry(public_name).or_insert_with(|| no_value(name));
            }
        }
        targets::arrange(objects, roots, entries, left_out)
    }
}
