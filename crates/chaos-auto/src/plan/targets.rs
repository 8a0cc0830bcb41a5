//! Shares the calls out between targets, and removes those that no target can reach.

use std::collections::{BTreeMap, BTreeSet};

use super::model::{Call, Entry, Kind, Object, ObjectId, Outcome, Plan, Target};
use crate::names;

/// How many entries get a target to themselves. Each target needs some of the time, whatever it finds.
const MAX_SINGLE: usize = 14;
const MAX_GROUPS: usize = 6;
const GROUP_SIZE: usize = 12;

pub fn arrange(
    mut objects: Vec<Object>,
    roots: Vec<ObjectId>,
    calls: Vec<Call>,
    left_out: BTreeMap<String, String>,
) -> Plan {
    prune(&mut objects, &roots, &calls);
    for object in &mut objects {
        name_variants(object.makers.iter_mut());
        name_variants(object.methods.iter_mut());
    }
    let calls = calls.into_iter().map(|call| Entry::Call(Box::new(call)));
    let mut entries: Vec<_> = roots.into_iter().map(Entry::Object).chain(calls).collect();
    entries.sort_by_key(|entry| std::cmp::Reverse(weight(&objects, entry)));
    let singles = entries.iter().take(MAX_SINGLE).take_while(|it| weight(&objects, it) >= 8).count();
    let rest = entries.split_off(singles);
    let size = GROUP_SIZE.max(rest.len().div_ceil(MAX_GROUPS));
    let mut groups: Vec<Vec<Entry>> = entries.into_iter().map(|entry| vec![entry]).collect();
    let mut rest = rest.into_iter().peekable();
    while rest.peek().is_some() {
        groups.push(rest.by_ref().take(size).collect());
    }
    let mut targets: Vec<Target> = Vec::new();
    for mut entries in groups {
        let mut taken: BTreeSet<_> = objects.iter().map(|it| it.ident.clone()).collect();
        for entry in &mut entries {
            if let Entry::Call(call) = entry {
                call.variant = names::unique(&call.variant, |name| taken.contains(name));
                taken.insert(call.variant.clone());
            }
        }
        let wanted = match entries.as_slice() {
            [Entry::Object(id)] => names::snake(&objects[*id].ident),
            [Entry::Call(call)] => names::snake(&call.name),
            _ => "others".to_owned(),
        };
        let name = names::unique(&wanted, |name| {
            names::is_keyword(name) || targets.iter().any(|it| it.name == name)
        });
        let is_parser = entries.iter().any(|entry| first_calls(&objects, entry).iter().any(Call::takes_data));
        targets.push(Target { name, entries, is_parser });
    }
    Plan { objects, targets, left_out }
}

fn first_calls<'a>(objects: &'a [Object], entry: &'a Entry) -> &'a [Call] {
    match entry {
        Entry::Object(id) => &objects[*id].makers,
        Entry::Call(call) => std::slice::from_ref(call),
    }
}

/// A guess at how much code is behind an entry.
fn weight(objects: &[Object], entry: &Entry) -> usize {
    let first = first_calls(objects, entry);
    let methods = if let Entry::Object(id) = entry { objects[*id].methods.as_slice() } else { &[] };
    let is_parser = |call: &Call| {
        call.takes_data()
            && ["parse", "decode", "from_", "read", "load", "open"].iter().any(|it| call.ident.contains(it))
    };
    let functions = first.iter().chain(methods).filter(|it| it.kind == Kind::Function).count();
    functions
        + 12 * usize::from(first.iter().any(Call::takes_data))
        + 12 * usize::from(first.iter().any(is_parser))
}

fn name_variants<'a>(calls: impl Iterator<Item = &'a mut Call>) {
    let mut taken = BTreeSet::new();
    for call in calls {
        call.variant = names::unique(&call.variant, |name| name == "Self" || taken.contains(name));
        taken.insert(call.variant.clone());
    }
}

fn prune(objects: &mut [Object], roots: &[ObjectId], entries: &[Call]) {
    let (mut made, mut called) = (BTreeSet::new(), BTreeSet::new());
    let mut pending: Vec<&Call> = entries.iter().collect();
    for &id in roots {
        made.insert(id);
        called.insert(id);
        pending.extend(objects[id].makers.iter().chain(&objects[id].methods));
    }
    while let Some(call) = pending.pop() {
        let followed = if let Outcome::Follow(result) = &call.outcome { Some(result.object) } else { None };
        for id in call.needs().filter(|&id| made.insert(id)) {
            pending.extend(&objects[id].makers);
        }
        for id in
            call.needs().filter(|&id| objects[id].has_state()).chain(followed).filter(|&id| called.insert(id))
        {
            pending.extend(&objects[id].methods);
        }
    }
    for (id, object) in objects.iter_mut().enumerate() {
        object.makers.retain(|_| made.contains(&id));
        object.methods.retain(|_| called.contains(&id));
    }
}
