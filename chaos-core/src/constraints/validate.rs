//! The validation that every change passes, so that no route gives the target an invalid value.
//!
//! Generation, mutation, crossover, the solver, the shrinker and the file loader all end in
//! [`admit`], for a new value, or [`settle`], for an edit of a valid one. Both work from the inside
//! out: they put sets and maps in order, run post-processors and check constraints.

use std::fmt;

use super::hooks::Rewrite;
use crate::decoders;
use crate::loans::Loans;
use crate::schema::{Flavor, Kind, Len, Shape};
use crate::unwind::{HookKind, in_hook};
use crate::{Context, Node, Value, Writer};

/// A constraint that a value breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The field, such as `rows[2].id`; empty for the value as a whole.
    pub path: String,
    pub reason: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "`{}`: ", self.path)?;
        }
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Violation {}

#[derive(Clone, Copy)]
enum Fault {
    Range,
    Length(Len),
    Encoding,
    Pattern,
    SkippedVariant,
    Unlisted,
    Refused,
    TooDeep,
}

impl Fault {
    #[cold]
    fn at(self, node: Node<'_>) -> Violation {
        let shape = node.shape();
        let reason = match (self, &shape.kind) {
            (Self::Range, Kind::Number(number)) => {
                let [min, max] = [number.min, number.max].map(|rank| number.show(number.at_rank(rank)));
                format!("{node:?} is not in {min}..={max}{}", if number.nonzero { " without 0" } else { "" })
            }
            (Self::Length(Len { min, max: usize::MAX }), _) => {
                format!("its length {} is below {min}", node.len())
            }
            (Self::Length(Len { min, max }), _) => {
                format!("its length {} is not in {min}..={max}", node.len())
            }
            (Self::Encoding, Kind::Bytes(bytes)) if bytes.flavor == Flavor::Text => "it is not UTF-8".into(),
            (Self::Encoding, _) => "it holds a NUL byte".into(),
            (Self::Pattern, Kind::Bytes(bytes)) => {
                format!("{node:?} does not match `{}`", bytes.pattern.as_ref().map_or("", |p| p.source()))
            }
            (Self::SkippedVariant, _) => {
                format!("the variant `{}` is skipped", node.variant().map_or("", |variant| variant.name))
            }
            (Self::Unlisted, _) => format!("{node:?} is not one of {:?}", shape.one_of()),
            (Self::TooDeep, _) => {
                format!("it is nested over {} levels deep", node.value().schema().max_height())
            }
            _ => format!("`{}` does not accept it", shape.name),
        };
        Violation { path: node.path(), reason }
    }
}

/// What is wrong with `node` itself, whatever is under it.
#[inline]
fn fault(node: Node<'_>) -> Option<Fault> {
    let shape = node.shape();
    let fault = match &shape.kind {
        Kind::Number(number) => (!number.allows(node.bits())).then_some(Fault::Range),
        Kind::Bytes(limits) => {
            let bytes = node.bytes();
            match limits.flavor {
                _ if !limits.len.allows(bytes.len()) => Some(Fault::Length(limits.len)),
                Flavor::Text if !bytes.is_ascii() && std::str::from_utf8(bytes).is_err() => {
                    Some(Fault::Encoding)
                }
                Flavor::CString if bytes.contains(&0) => Some(Fault::Encoding),
                _ => {
                    limits.pattern.as_ref().filter(|pattern| !pattern.matches(bytes)).map(|_| Fault::Pattern)
                }
            }
        }
        Kind::List(list) => (!list.len.allows(node.len())).then_some(Fault::Length(list.len)),
        Kind::Choice(variants) => (variants[node.cell().data as usize].weight == 0 && !shape.is_scripted())
            .then_some(Fault::SkippedVariant),
        Kind::Record(_) => None,
    };
    if fault.is_some() || !node.value().schema().has_dependents {
        return fault;
    }
    let listed = shape.one_of();
    if !listed.is_empty() && !shape.lists(node) {
        return Some(Fault::Unlisted);
    }
    let accepts = shape.hooks().check?;
    let ask = || Loans::within(node.value().schema().has_references, || accepts(node));
    let (is_accepted, has_decoder_panicked) = decoders::watching(ask);
    (!is_accepted && !has_decoder_panicked).then_some(Fault::Refused)
}

/// Children come first, so that a check that builds the Rust value sees only valid parts.
fn first_fault(node: Node<'_>) -> Option<(usize, Fault)> {
    node.extent().rev().find_map(|index| Some((index, fault(node.value().node(index))?)))
}

/// Whether a subtree obeys every constraint. It changes nothing and runs no post-processor.
pub fn check(node: Node<'_>) -> Result<(), Violation> {
    match first_fault(node) {
        Some((index, fault)) => Err(fault.at(node.value().node(index))),
        None if is_too_deep(node.value(), node.index()) => Err(Fault::TooDeep.at(node)),
        None => Ok(()),
    }
}

#[inline]
fn is_too_deep(value: &Value, at: usize) -> bool {
    let (limit, node) = (value.schema().max_height(), value.node(at));
    value.schema().can_be_too_deep
        && value.node_count() > limit
        && value.height_bound() > limit
        && node.ancestors().count() + node.height() > limit
}

/// Repairs and checks all of a new value.
pub fn admit(value: &mut Value, cx: &mut Context) -> Result<(), Violation> {
    if is_too_deep(value, 0) {
        return Err(Fault::TooDeep.at(value.root()));
    }
    repair_all(value, cx).map_err(|(index, fault)| fault.at(value.node(index)))
}

/// [`admit`] for the top-level values of a fragment that is to go into another value.
#[inline]
pub fn admits(fragment: &mut Value, cx: &mut Context) -> bool {
    repair_all(fragment, cx).is_ok()
}

/// [`admits`] for all but the root of a fragment, which [`settle`] sees once it is in its place.
#[inline]
pub fn admits_inside(fragment: &mut Value, cx: &mut Context) -> bool {
    (1..fragment.node_count()).rev().all(|index| repair(fragment, index, cx).is_ok())
}

/// Whether a fragment that was generated, or copied from valid values, needs no admission.
#[inline]
pub(crate) fn is_valid_as_made(fragment: &Value) -> bool {
    let is_free = !fragment.schema().is_constrained;
    debug_assert!(!is_free || fragment.nodes().all(|node| fault(node).is_none()));
    is_free
}

fn repair_all(value: &mut Value, cx: &mut Context) -> Result<(), (usize, Fault)> {
    // A repair moves only the cells from its node on, which are done by then.
    (0..value.node_count()).rev().try_for_each(|index| repair(value, index, cx))
}

/// Repairs and checks the node at `at` and those above it, after an edit there that put in only
/// admitted parts. On `false` the value is invalid and must be dropped or reverted.
#[inline]
pub fn settle(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    if is_too_deep(value, at) {
        return false;
    }
    if !value.schema().has_dependents {
        return fault(value.node(at)).is_none();
    }
    let is_alone = !value.node(at).shape().is_under_dependent;
    repair_upwards(value, if is_alone { at } else { 0 }, at, cx)
}

/// [`settle`] after a mutation of a number or a string, which keeps to that node's range, length, encoding and pattern.
#[inline]
pub(crate) fn settle_leaf(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    let concerns_hooks = |shape: &Shape| shape.is_under_dependent || shape.attached.is_some();
    if value.schema().has_dependents && concerns_hooks(value.node(at).shape()) {
        return settle(value, at, cx);
    }
    debug_assert!(fault(value.node(at)).is_none());
    true
}

/// [`settle`] for the later of two edited nodes, up to but without the nodes that hold both.
pub(crate) fn settle_beside(value: &mut Value, at: usize, earlier: usize, cx: &mut Context) -> bool {
    let branch = value.node(at).ancestors().map(Node::index).find(|&index| index > earlier).unwrap_or(at);
    !is_too_deep(value, at) && repair_upwards(value, branch, at, cx)
}

fn repair_upwards(value: &mut Value, from: usize, at: usize, cx: &mut Context) -> bool {
    let toward = (from < at).then(|| value.node(from).child_holding(at)).flatten().map(Node::index);
    toward.map_or(true, |child| repair_upwards(value, child, at, cx)) && repair(value, from, cx).is_ok()
}

#[inline]
fn repair(value: &mut Value, at: usize, cx: &mut Context) -> Result<(), (usize, Fault)> {
    let shape = value.node(at).shape();
    if shape.is_keyed() {
        value.sort_items(at);
    }
    if let Some(fault) = fault(value.node(at)) {
        return Err((at, fault));
    }
    shape.hooks().post.iter().try_for_each(|post| rewrite(value, at, post, HookKind::Post, cx))
}

/// Passes the node at `at` through a `with` hook, and checks what comes back.
pub(crate) fn apply_with(value: &mut Value, at: usize, hook: &Rewrite, cx: &mut Context) -> bool {
    if rewrite(value, at, hook, HookKind::With, cx).is_err() {
        return false;
    }
    // The hook may have changed anything inside. The caller settles the node itself.
    value.node(at).extent().skip(1).rev().all(|index| repair(value, index, cx).is_ok())
}

fn rewrite(
    value: &mut Value,
    at: usize,
    hook: &Rewrite,
    kind: HookKind,
    cx: &mut Context,
) -> Result<(), (usize, Fault)> {
    cx.with_fragment(value.schema(), |result, cx| {
        let node = value.node(at);
        let mut writer = Writer::new(result, node.shape_id());
        let call = || {
            Loans::within(value.schema().has_references, || {
                cx.with_size(value.size(), |cx| {
                    in_hook(kind, node.shape().place, || hook(node, &mut writer, cx))
                })
            })
        };
        let (outcome, has_decoder_panicked) = decoders::watching(call);
        // The hook cannot be given such a value, and the execution will report it.
        if outcome.is_err() && has_decoder_panicked {
            return Ok(());
        }
        if outcome.is_err() || writer.finish().is_err() {
            return Err((at, Fault::Refused));
        }
        result.sort_keys();
        value.replace(at, result.root());
        if is_too_deep(value, at) {
            return Err((at, Fault::TooDeep));
        }
        match kind {
            HookKind::Post => first_fault(value.node(at)).map_or(Ok(()), Err),
            _ => Ok(()),
        }
    })
}
