//! How much of a value one mutation may add, remove or move.
//!
//! Changes whose size follows that of the value would take nearly all the time on a large one, and seldom find
//! anything there. So they get rarer as the value grows, and faster than their cost rises.

use crate::schema::DEFAULT_MAX_SIZE;
use crate::{Context, Node, Value};

/// The nodes that most changes to a large value stay within: a few dozen items, or a subtree of several levels.
const NEAR: usize = 128;

/// The most that one change adds, removes or moves.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    nodes: usize,
}

impl Reach {
    /// Up to the default size there is no bound. At ten times that, one change in a hundred has none.
    #[inline]
    pub fn draw(value: &Value, cx: &mut Context) -> Self {
        let odds = value.size().saturating_mul(value.size()) / DEFAULT_MAX_SIZE.pow(2);
        Self { nodes: if odds > 1 && !cx.rng.one_in(odds) { NEAR } else { usize::MAX } }
    }

    #[inline]
    pub fn covers(self, node: Node<'_>) -> bool {
        node.extent().len() <= self.nodes
    }

    /// How many items of `list`, by their mean size.
    #[inline]
    pub fn items(self, list: Node<'_>) -> usize {
        if self.covers(list) { list.len() } else { self.nodes * list.len() / list.extent().len() }
    }

    /// The part of `room` that new nodes may take.
    #[inline]
    pub fn room(self, room: usize) -> usize {
        room.min(self.nodes)
    }

    /// The same for the bytes of a string, which cost far less. They get what they would in a small value.
    #[inline]
    pub fn bytes(self, room: usize) -> usize {
        room.min(self.nodes.saturating_mul(DEFAULT_MAX_SIZE / NEAR))
    }
}
