//! The best input so far, and the checks that every candidate passes on its way to the target.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::collections::hash_map::DefaultHasher;
use std::hash::{BuildHasher, BuildHasherDefault};
use std::ops::Range;
use std::rc::Rc;

use super::Shrinker;
use super::edit::Edit;
use super::order::{self, Complexity};
use super::slot::{self, Slot};
use crate::schema::ShapeId;
use crate::{Context, Node, Rng, Value, Writer, unwind, validate};

/// A failing input. Passes edit a copy of it, so its indices hold whatever they find meanwhile.
pub struct Base {
    pub value: Value,
    pub defaults: Vec<Option<Node<'static>>>,
    /// Whether each node is inside one that has `with` or `one_of`.
    sealed: Vec<bool>,
    slots: OnceCell<Vec<Slot>>,
    complexity: Complexity,
}

impl Base {
    fn new(value: Value) -> Self {
        let (defaults, mut sealed) = (order::defaults(&value), vec![false; value.node_count()]);
        for node in value.nodes().filter(|node| node.shape().is_opaque) {
            sealed[node.index() + 1..node.extent().end].fill(true);
        }
        Self {
            complexity: Complexity::of(&value, &defaults),
            value,
            defaults,
            sealed,
            slots: OnceCell::new(),
        }
    }

    pub fn is_free(&self, at: usize) -> bool {
        !self.sealed[at] && !self.value.node(at).shape().is_opaque
    }

    pub fn is_opaque(&self, at: usize) -> bool {
        !self.sealed[at] && self.value.node(at).shape().is_opaque
    }

    /// The free nodes among these.
    pub fn free_nodes(&self, indices: Range<usize>) -> impl Iterator<Item = Node<'_>> {
        indices.filter(|&index| self.is_free(index)).map(|index| self.value.node(index))
    }

    /// The node at `at`, and the later ones of its type that are equal to it.
    pub fn twins(&self, at: usize) -> Vec<Node<'_>> {
        let node = self.value.node(at);
        let is_twin = |other: &Node<'_>| {
            other.shape().family == node.shape().family
                && other.cell().tag == node.cell().tag
                && other.extent().len() == node.extent().len()
                && other.compare(node).is_eq()
        };
        self.free_nodes(at..self.value.node_count()).filter(is_twin).collect()
    }

    /// Every scalar that may be edited, in order.
    pub fn slots(&self) -> &[Slot] {
        let nodes = self.free_nodes(0..self.value.node_count());
        self.slots.get_or_init(|| nodes.flat_map(|it| Slot::all_of(it, self.defaults[it.index()])).collect())
    }

    pub fn slots_after(&self, slot: &Slot) -> &[Slot] {
        &self.slots()[self.slots().partition_point(|it| (it.at, it.position) <= (slot.at, slot.position))..]
    }
}

pub struct Session<'s, 'a> {
    shrinker: &'s mut Shrinker<'a>,
    best: Rc<Base>,
    /// The hashes of the candidates that have been run.
    tried: HashSet<u64>,
    cx: Context,
    improvements: usize,
    is_stopped: bool,
}

impl<'s, 'a> Session<'s, 'a> {
    pub fn new(shrinker: &'s mut Shrinker<'a>, value: Value) -> Self {
        let (best, cx) = (Rc::new(Base::new(value)), Context::new(0));
        Self { shrinker, best, tried: HashSet::new(), cx, improvements: 0, is_stopped: false }
    }

    pub fn best(&self) -> Rc<Base> {
        Rc::clone(&self.best)
    }

    /// The best input, unless a `post` hook or the order of a set has put another node at `at`.
    pub fn best_if_free(&self, at: usize, shape: ShapeId) -> Option<Rc<Base>> {
        let is_there = at < self.best.value.node_count() && self.best.value.node(at).shape_id() == shape;
        (is_there && self.best.is_free(at)).then(|| self.best())
    }

    pub fn improvements(&self) -> usize {
        self.improvements
    }

    pub fn is_stopped(&mut self) -> bool {
        self.is_stopped = self.is_stopped || (self.shrinker.stop)();
        self.is_stopped
    }

    /// Whether `base` with these edits, each of another node, is the new best.
    pub fn attempt(&mut self, base: &Base, edits: impl IntoIterator<Item = (usize, Edit)>) -> bool {
        self.edited(&base.value, edits).is_some_and(|candidate| self.consider(candidate))
    }

    /// [`attempt`](Self::attempt) with new bits for some slots, which are in order.
    pub fn attempt_slots(&mut self, base: &Base, changes: &[(&Slot, u128)]) -> bool {
        let are_allowed = changes.iter().all(|(slot, bits)| slot.number.allows(*bits));
        are_allowed && !self.is_stopped && self.attempt(base, slot::assign(&base.value, changes))
    }

    /// Makes a valid `candidate` the best, if it is simpler and fails.
    pub fn consider(&mut self, candidate: Value) -> bool {
        let Some(candidate) = self.if_promising(candidate) else { return false };
        let found = match self.fails(&candidate.value) {
            true => Some(candidate),
            false => self.repaired(candidate.value).filter(|repaired| self.fails(&repaired.value)),
        };
        self.improvements += usize::from(found.is_some());
        found.map(|found| self.best = Rc::new(found)).is_some()
    }

    fn if_promising(&mut self, candidate: Value) -> Option<Base> {
        let is_new = self.tried.insert(BuildHasherDefault::<DefaultHasher>::default().hash_one(&candidate));
        is_new.then(|| Base::new(candidate)).filter(|candidate| candidate.complexity < self.best.complexity)
    }

    fn repaired(&mut self, mut candidate: Value) -> Option<Base> {
        let is_valid =
            self.shrinker.repair.as_mut()?(&mut candidate) && validate::check(candidate.root()).is_ok();
        is_valid.then(|| self.if_promising(candidate))?
    }

    pub fn fails(&mut self, candidate: &Value) -> bool {
        (self.shrinker.fails)(candidate)
    }

    /// A valid copy of `value` with these edits. A hook that panics only costs the candidate.
    pub fn edited(&mut self, value: &Value, edits: impl IntoIterator<Item = (usize, Edit)>) -> Option<Value> {
        if self.is_stopped() {
            return None;
        }
        let (mut value, mut edits) = (value.clone(), Vec::from_iter(edits));
        // From the last node backwards, so that no edit or repair moves a node that is yet to be edited.
        edits.sort_by_key(|(at, _)| *at);
        self.with_hooks(|cx| {
            while let Some((at, edit)) = edits.pop() {
                let is_valid = apply(&mut value, at, edit, cx)
                    && match edits.last() {
                        Some((earlier, _)) => validate::settle_beside(&mut value, at, *earlier, cx),
                        None => validate::settle(&mut value, at, cx),
                    };
                if !is_valid {
                    return None;
                }
            }
            Some(value)
        })
    }

    /// A new value of `shape`, from what `write` writes, with all inside it admitted.
    pub fn fragment(&mut self, shape: ShapeId, write: impl FnOnce(&mut Writer<'_>)) -> Option<Value> {
        let mut fragment = Value::empty(self.best.value.schema());
        write(&mut Writer::new(&mut fragment, shape));
        self.with_hooks(|cx| validate::admits_inside(&mut fragment, cx).then_some(fragment))
    }

    /// A copy of `node` for a place of this shape, if it is of the same type and may stand there.
    pub fn refitted(&mut self, node: Node<'_>, shape: ShapeId) -> Option<Value> {
        if node.shape_id() == shape {
            return Some(node.to_value());
        }
        can_stand_for(node, shape).then(|| self.fragment(shape, |out| out.copy(node)))?
    }

    fn with_hooks<T>(&mut self, body: impl FnOnce(&mut Context) -> Option<T>) -> Option<T> {
        self.cx.rng = Rng::new(0);
        unwind::catch_hooks(|| body(&mut self.cx)).map_err(|_| self.shrinker.hook_panicked = true).ok()?
    }
}

/// Whether `node` is of the type of `shape`, and would bring no value under a `with` that did not make it.
pub fn can_stand_for(node: Node<'_>, shape: ShapeId) -> bool {
    let schema = node.value().schema();
    if node.shape_id() == shape || node.shape().family != schema[shape].family || !schema.has_opaque {
        return node.shape().family == schema[shape].family;
    }
    let mut copy = Value::empty(schema);
    Writer::new(&mut copy, shape).copy(node);
    let sources = node.extent().map(|index| node.value().node(index).shape_id());
    let sources = sources.map(Some).chain(std::iter::repeat(None));
    let mut pairs = copy.nodes().zip(sources);
    pairs.all(|(it, source)| it.shape().hooks().with.is_none() || Some(it.shape_id()) == source)
}

fn apply(value: &mut Value, at: usize, edit: Edit, cx: &mut Context) -> bool {
    match edit {
        Edit::Bits(bits) => value.set_bits(at, bits),
        Edit::Bytes(bytes) => value.set_bytes(at, &bytes),
        Edit::Replace(fragment) => value.replace(at, fragment.root()),
        Edit::Splice(positions, items) => value.splice(at, positions, &items),
        Edit::Hook(seed) => {
            const ROOM: usize = 8;
            cx.rng = Rng::new(seed);
            cx.set_limit(value.size() + ROOM);
            let hook = value.node(at).shape().hooks().with.as_ref();
            return hook.is_some_and(|hook| validate::apply_with(value, at, hook, cx));
        }
    }
    true
}
