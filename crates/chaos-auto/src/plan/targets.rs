//! Shares the calls out between targets, and removes those that no target can reach.

use std::collections::{BTreeMap, BTreeSet};

use super::model::{Call, Caller, Entry, Kind, Object, Outcome, Plan, Target};
use super::shape::ObjectId;
use crate::names;

/// How many entries get a target to themselves. Each target needs some of the time, whatever it finds.
const MAX_SINGLE: usize = 14;
const MAX_GROUPS: usize = 6;
/// The same two for a hostile caller, which leaves the parsers to the honest one.
const HOSTILE_LIMITS: (usize, usize) = (5, 2);
const GROUP_SIZE: usize = 12;
/// Items without size have no values to search through.
const SHARE_WITHOUT_SIZE: f64 = 0.25;

pub fn arrange(
    mut objects: Vec<Object>,
    mut roots: Vec<ObjectId>,
    mut calls: Vec<(Caller, Call)>,
    left_out: BTreeMap<String, String>,
) -> Plan {
    // Where a hostile caller can do nothing hostile, it would repeat the honest one.
    let is_open = |call: &Call| call.takes_act || call.is_hostile;
    let leads_there = |call: &Call| {
        is_open(call)
            || matches!(&call.outcome, Outcome::Follow(it) if objects[it.object].methods.iter().any(is_open))
    };
    roots.retain(|&id| {
        !objects[id].caller.is_hostile()
            || objects[id].makers.iter().chain(&objects[id].methods).any(leads_there)
    });
    calls.retain(|(caller, call)| !caller.is_hostile() || leads_there(call));
    prune(&mut objects, &roots, &calls);
    for object in &mut objects {
        name_variants(object.makers.iter_mut());
        name_variants(object.methods.iter_mut());
    }
    let calls = calls.into_iter().map(|(caller, call)| (caller, Entry::Call(Box::new(call))));
    let entries = roots.into_iter().map(|id| (objects[id].caller, Entry::Object(id))).chain(calls);
    let mut by_caller = BTreeMap::<_, Vec<_>>::new();
    entries.for_each(|(caller, entry)| by_caller.entry(caller).or_default().push(entry));
    let mut targets = Vec::new();
    by_caller.into_iter().for_each(|(caller, entries)| share_out(&objects, caller, entries, &mut targets));
    Plan { objects, targets, left_out }
}

fn share_out(objects: &[Object], caller: Caller, mut entries: Vec<Entry>, targets: &mut Vec<Target>) {
    let (max_single, max_groups) = match caller {
        Caller::Hostile => HOSTILE_LIMITS,
        Caller::HostileWithoutSize => (0, 1),
        _ => (MAX_SINGLE, MAX_GROUPS),
    };
    entries.sort_by_key(|entry| std::cmp::Reverse(weight(objects, entry)));
    let singles = entries.iter().take(max_single).take_while(|it| weight(objects, it) >= 8).count();
    let rest = entries.split_off(singles);
    let size = GROUP_SIZE.max(rest.len().div_ceil(max_groups));
    let mut groups: Vec<Vec<Entry>> = entries.into_iter().map(|entry| vec![entry]).collect();
    let mut rest = rest.into_iter().peekable();
    while rest.peek().is_some() {
        groups.push(rest.by_ref().take(size).collect());
    }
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
        let wanted = if caller.is_hostile() { format!("hostile_{wanted}") } else { wanted };
        let name = names::unique(&wanted, |name| {
            names::is_keyword(name) || targets.iter().any(|it| it.name == name)
        });
        targets.push(Target { name, entries, caller });
    }
}

impl Plan {
    /// How much time each target deserves. The hostile ones get at least half of it between them.
    pub fn shares(&self) -> Vec<f64> {
        let own = |target: &Target| {
            let size: usize = target.entries.iter().map(|it| weight(&self.objects, it).max(1)).sum();
            (size as f64).sqrt()
                * if target.caller == Caller::HostileWithoutSize { SHARE_WITHOUT_SIZE } else { 1.0 }
        };
        let total = |is_hostile| {
            self.targets.iter().filter(|it| it.caller.is_hostile() == is_hostile).map(own).sum::<f64>()
        };
        let boost = (total(false) / total(true)).max(1.0);
        self.targets.iter().map(|it| own(it) * if it.caller.is_hostile() { boost } else { 1.0 }).collect()
    }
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
        + 4 * first.iter().chain(methods).filter(|it| it.has_unsafe).count()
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

fn prune(objects: &mut [Object], roots: &[ObjectId], entries: &[(Caller, Call)]) {
    let (mut made, mut called) = (BTreeSet::new(), BTreeSet::new());
    let mut pending: Vec<&Call> = entries.iter().map(|it| &it.1).collect();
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
