//! Cutting an excerpt out of a large input, and putting a changed one back.
//!
//! ```text
//! whole     Message { id: 7, body: b"..20 KB..<name>Ada</name>..20 KB..", rows: [..900 rows..] }
//! excerpt   Message { id: 7, body: b"<name>Ada</name>", rows: [] }
//! ```

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use chaos_core::schema::{Flavor, Kind};
use chaos_core::text::char_start;
use chaos_core::{Context, Node, Value};
use chaos_runtime::trace::Gate;

use super::field::{self, Field};
use super::{LARGE, Lane, Place, SMALL, Subject, digest};

/// A string or list of this size stays whole in an excerpt. The items around a place may take as much.
const SHORT: usize = SMALL / 2;

/// A long string or list, and the bytes or items of it that the excerpt has.
#[derive(Hash)]
struct Cut {
    node: usize,
    window: Range<usize>,
    /// The node of the first item in the window.
    first_item: usize,
}

/// How the target's comparisons depend on the window.
#[derive(Clone, Default)]
pub struct View {
    pub gate: Gate,
    /// The sites that compare a checksum of the window with one that is stored.
    pub seals: Vec<u32>,
}

pub struct Frame {
    pub whole: Arc<Value>,
    /// What the window was laid around.
    pub place: Place,
    /// In the order of their nodes.
    cuts: Vec<Cut>,
    /// The lengths and offsets, in the string at `place`, that count the window.
    pub fields: Vec<Field>,
    /// It takes a few runs, and so waits until the frame is first used.
    pub view: OnceCell<View>,
    pub(super) digest: u64,
}

impl Frame {
    /// The excerpt that has `window` of the string at `place`, or else the items around it. `None` if the input cannot
    /// be made small that way.
    pub fn cut(
        whole: &Arc<Value>,
        place: Place,
        window: Range<usize>,
        mut fields: Vec<Field>,
        lane: Lane,
    ) -> Option<Subject> {
        fields.retain(|field| field.span.start <= window.start && window.end <= field.span.end);
        let mut cuts = Vec::new();
        choose_cuts(whole.root(), place, &window, lane, &mut cuts);
        let mut excerpt = Value::clone(whole);
        for Cut { node, window, .. } in cuts.iter().rev() {
            match whole.node(*node).as_bytes() {
                Some(bytes) => excerpt.set_bytes(*node, &bytes[window.clone()]),
                None => {
                    excerpt.remove(*node, window.end..whole.node(*node).len());
                    excerpt.remove(*node, 0..window.start);
                }
            }
        }
        (!cuts.is_empty() && excerpt.size() <= LARGE).then_some(())?;
        // A small field beside long ones has nothing around it that it could disturb.
        let is_inside = |cut: &Cut| whole.node(cut.node).extent().contains(&place.node);
        let lane = if cuts.iter().any(is_inside) { lane } else { Lane::Part };
        let digest = digest((&**whole, &cuts, fields.len()));
        let frame = Self { whole: whole.clone(), place, cuts, fields, view: OnceCell::new(), digest };
        Some(Subject { frame: Some(Rc::new(frame)), lane, ..Subject::whole(Arc::new(excerpt.clone())) })
    }

    /// The bytes of the string at `place` that the excerpt has.
    pub fn window(&self) -> Option<Range<usize>> {
        let cut = self.cut_of(self.place.node)?;
        self.whole.node(cut.node).as_bytes().map(|_| cut.window.clone())
    }

    fn cut_of(&self, node: usize) -> Option<&Cut> {
        self.cuts.binary_search_by_key(&node, |cut| cut.node).ok().map(|index| &self.cuts[index])
    }

    /// Makes `full`, a copy of the whole, the input that `excerpt` stands for. On `false` that is invalid.
    pub fn embed(&self, excerpt: &Value, full: &mut Value, cx: &mut Context) -> bool {
        full.revert(&self.whole);
        self.graft(self.whole.root(), excerpt.root(), full, cx)
    }

    /// It goes from the last node to the first, so that each is still where the whole has it.
    fn graft(&self, old: Node<'_>, new: Node<'_>, full: &mut Value, cx: &mut Context) -> bool {
        let (at, extent) = (old.index(), old.extent());
        let next_cut = self.cuts.get(self.cuts.partition_point(|cut| cut.node < at));
        let Some(next_cut) = next_cut.filter(|cut| extent.contains(&cut.node)) else {
            if old.compare(new).is_ne() {
                full.replace(at, new);
            }
            return true;
        };
        let cut = Some(next_cut).filter(|cut| cut.node == at);
        if cut.is_some() && !extent.contains(&self.place.node) {
            // It is not what the window is about, so a change to it is not worth a run.
            return new.is_empty();
        }
        let keeps_children = match (cut, &old.shape().kind) {
            (Some(cut), _) => old.as_bytes().is_none() && new.len() == cut.window.len(),
            (None, Kind::List(_)) => new.len() == old.len(),
            (None, _) => new.variant_index() == old.variant_index(),
        };
        if keeps_children {
            let mut next = cut.map_or(at + 1, |cut| cut.first_item);
            let pair = |child| {
                let old = self.whole.node(next);
                next = old.extent().end;
                (old, child)
            };
            let pairs: Vec<_> = new.children().map(pair).collect();
            return pairs.into_iter().rev().all(|(old, new)| self.graft(old, new, full, cx));
        }
        match (cut.map(|cut| cut.window.clone()), new.as_bytes()) {
            (None, _) => full.replace(at, new),
            (Some(window), None) => cx.with_fragment(full.schema(), |items, _| {
                items.push_items(new, 0..new.len());
                full.splice(at, window, items);
            }),
            (Some(window), Some(with)) if at == self.place.node && with.len() != window.len() => {
                cx.with_buffer(|bytes, _| {
                    bytes.extend_from_slice(old.bytes());
                    field::edit(bytes, &mut self.fields.clone(), window, with, true);
                    full.set_bytes(at, bytes);
                });
            }
            (Some(window), Some(with)) if old.bytes()[window.clone()] != *with => {
                full.splice_bytes(at, window, with)
            }
            (Some(_), Some(_)) => {}
        }
        old.shape().len_limits().is_none_or(|len| len.allows(full.node(at).len()))
    }
}

/// Only what no hook depends on is cut, and never below its least length. So an excerpt is a valid value itself.
fn choose_cuts(node: Node<'_>, place: Place, window: &Range<usize>, lane: Lane, cuts: &mut Vec<Cut>) {
    if !node.shape().is_independent() || node.size() <= SHORT {
        return;
    }
    let (at, len, holds_place) = (node.index(), node.len(), node.extent().contains(&place.node));
    let mut children: Vec<_> = node.children().collect();
    let kept = match &node.shape().kind {
        Kind::Bytes(limits) if holds_place => {
            let snap =
                |at: usize| if limits.flavor == Flavor::Text { char_start(node.bytes(), at) } else { at };
            snap(window.start.min(len))..snap(window.end.min(len))
        }
        Kind::List(_) if holds_place && place.node > at => {
            let item = children.partition_point(|child| child.extent().end <= place.node);
            let room = if lane == Lane::Part { 0 } else { SHORT.saturating_sub(children[item].size()) / 2 };
            let fitting = |neighbours: &mut dyn Iterator<Item = &Node<'_>>| {
                neighbours.scan(room, |room, it| room.checked_sub(it.size()).map(|left| *room = left)).count()
            };
            item - fitting(&mut children[..item].iter().rev())
                ..item + 1 + fitting(&mut children[item + 1..].iter())
        }
        _ => len..len,
    };
    if node.shape().len_limits().is_some_and(|limits| limits.min <= kept.len() && kept.len() < len) {
        children = children.get(kept.clone()).unwrap_or_default().to_vec();
        cuts.push(Cut { node: at, window: kept, first_item: children.first().map_or(at, |it| it.index()) });
    }
    children.into_iter().for_each(|child| choose_cuts(child, place, window, lane, cuts));
}

#[cfg(test)]
mod tests {
    use chaos_core::mutate::Draft;
    use chaos_core::validate;

    use super::*;
    use crate::window::field::Format;

    type Message = (u32, String, Vec<(u8, Vec<u8>)>);

    fn embedded(subject: &Subject, excerpt: &Value) -> Option<Value> {
        let (frame, mut full) = (subject.frame.as_ref().unwrap(), Value::empty(excerpt.schema()));
        full.copy_from(&frame.whole);
        frame.embed(excerpt, &mut full, &mut Context::new(0)).then_some(full)
    }

    #[test]
    fn an_excerpt_of_any_place_goes_back_as_it_was_and_its_mutants_are_valid() {
        let rows = (0..200).map(|id| (id, vec![id; if id == 90 { 2000 } else { 2 }])).collect();
        let whole = Arc::new(Value::of::<Message>(&(7, "né".repeat(700), rows)).unwrap());
        let mut cx = Context::new(1);
        for position in (0..whole.size()).step_by(97) {
            let place = Place::at(&whole, position);
            let subject =
                Frame::cut(&whole, place, place.offset..place.offset + 20, Vec::new(), Lane::Wide).unwrap();
            assert!(subject.value.size() <= SMALL && embedded(&subject, &subject.value).unwrap() == *whole);
            let mut draft = Draft::new(subject.value.clone());
            for _ in 0..20 {
                draft.mutate(&mut cx);
                let Some(full) = embedded(&subject, draft.value()) else { continue };
                assert!(validate::check(full.root()).is_ok() && full.build::<Message>().is_ok());
            }
        }
    }

    #[test]
    fn a_length_outside_the_window_follows_it() {
        let whole = Arc::new(Value::of(&[&[9; 500][..], &[2, 0], b"ab", &[9; 500]].concat()).unwrap());
        let fields = vec![Field { span: 502..504, ..Field::new(500..502, Format::LittleEndian) }];
        let subject = Frame::cut(&whole, Place::at(&whole, 502), 502..504, fields, Lane::Part).unwrap();
        let full = embedded(&subject, &Value::of(&vec![1u8; 300]).unwrap()).unwrap();
        assert_eq!((&full.root().bytes()[499..503], full.size()), (&[9, 44, 1, 1][..], 1302));
    }
}
