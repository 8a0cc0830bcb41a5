//! Finding the parts of a failing input that make no difference to the failure.

use std::collections::HashSet;

use super::edit::Edit;
use super::session::{Base, Session};
use crate::{Context, generate};

/// How many other contents a node must fail with.
const TRIALS: usize = 32;

/// Only so many nodes are looked at. Nobody reads the marks on an input with more.
const MOST_NODES: usize = 256;

pub fn irrelevant(session: &mut Session<'_, '_>) -> Vec<usize> {
    let (base, mut found, mut at) = (session.best(), Vec::new(), 0);
    while at < base.value.node_count().min(MOST_NODES) {
        let is_irrelevant = always_fails(session, &base, at) && !session.is_stopped();
        found.extend(is_irrelevant.then_some(at));
        at = if is_irrelevant || base.is_opaque(at) { base.value.node(at).extent().end } else { at + 1 };
    }
    found
}

/// False for a node that can hold nothing else, such as one that a `post` hook computes.
fn always_fails(session: &mut Session<'_, '_>, base: &Base, at: usize) -> bool {
    let (mut cx, mut seen) = (Context::new(0), HashSet::from([base.value.clone()]));
    for trial in 0..4 * TRIALS {
        let edit = other_content(session, base, at, trial, &mut cx);
        let candidate = edit.and_then(|edit| session.edited(&base.value, [(at, edit)]));
        let Some(candidate) = candidate.filter(|candidate| !seen.contains(candidate)) else { continue };
        if !session.fails(&candidate) {
            return false;
        }
        seen.insert(candidate);
        if seen.len() > TRIALS {
            break;
        }
    }
    seen.len() > 1
}

fn other_content(
    session: &mut Session<'_, '_>,
    base: &Base,
    at: usize,
    trial: usize,
    cx: &mut Context,
) -> Option<Edit> {
    let node = base.value.node(at);
    let shape = node.shape();
    match (shape.number().filter(|_| !shape.is_opaque), trial) {
        (_, 0) => session.fragment(node.shape_id(), generate::write_simplest).map(Edit::Replace),
        _ if shape.hooks().with.is_some() => Some(Edit::Hook(trial as u64)),
        // A threshold shows at the ends of the range, and a shrunk number sits right beside its own.
        (Some(number), 1..=4) => {
            let rank = number.rank(node.bits());
            let ranks = [number.min, number.max, rank.saturating_sub(1), rank.saturating_add(1)];
            Some(Edit::Bits(number.at_rank(ranks[trial - 1].clamp(number.min, number.max))))
        }
        _ => {
            let budget = shape.min_size + trial % TRIALS;
            session
                .fragment(node.shape_id(), |out| generate::write_random(out, budget, cx))
                .map(Edit::Replace)
        }
    }
}
