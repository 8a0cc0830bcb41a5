//! Leading a patch to what has changed since the typed value was loaded.
//!
//! A node that is handed to a patch knows the first change at or under it, or that the tape has only a range for
//! them. Any other node counts as wholly new.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::journal::Change;
use super::node::{ALL_NEW, IN_RANGE};
use super::{Children, Node, Value};

impl Value {
    /// The root, for a patch of the typed value that holds `ticket`. `None` if that is up to date.
    #[inline]
    pub(crate) fn begin_load(&self, ticket: u64) -> Option<Node<'_>> {
        if ticket != self.ticket.load(Relaxed) || self.schema.has_cells {
            return Some(self.root());
        }
        match self.history.as_ref().map(|history| history.since_load.known()) {
            _ if self.is_loaded.load(Relaxed) => None,
            None => Some(Node::changed(self, 0, IN_RANGE)),
            Some(None) => Some(self.root()),
            Some(Some(changes)) => Some(self.root().with_change(0, *changes.first()?)),
        }
    }

    #[inline]
    pub(crate) fn end_load(&self, ticket: u64) {
        self.is_loaded.store(true, Relaxed);
        self.ticket.store(ticket, Relaxed);
    }

    #[inline]
    pub(super) fn stale_cells(&self) -> Range<usize> {
        self.since_load.range(self.node_count())
    }

    #[inline]
    pub(super) fn changes(&self) -> &[Change] {
        self.history.as_ref().and_then(|history| history.since_load.known()).unwrap_or_default()
    }

    /// Moves `number` on to the first change from the cell `from` on, and gives that.
    #[inline]
    pub(super) fn change_from(&self, number: &mut u32, from: usize) -> Option<Change> {
        loop {
            match self.changes().get(*number as usize)? {
                change if change.at as usize >= from => return Some(*change),
                _ => *number += 1,
            }
        }
    }
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn with_change(self, number: u32, change: Change) -> Self {
        let is_replaced = change.at as usize == self.index() && change.part.is_none();
        Self::changed(self.value(), self.index(), if is_replaced { ALL_NEW } else { number })
    }

    /// This node, for a patch that can rely on nothing in the old value.
    #[inline(never)]
    pub(crate) fn all_new(self) -> Self {
        self.value().node(self.index())
    }

    /// The parts of a string that have changed, from the first on, or `None` if it is wholly new. Each is a range
    /// of the old string, once that has had the parts before, and the bytes to put there.
    #[inline]
    pub(crate) fn changed_bytes(self) -> Option<impl Iterator<Item = (Range<usize>, &'a [u8])>> {
        let changes = (self.first_change() < IN_RANGE).then(|| self.value().changes())?;
        let own = changes[self.first_change() as usize..]
            .iter()
            .take_while(move |it| it.at as usize == self.index());
        Some(
            own.filter_map(|it| it.part).map(move |part| (part.old_range(), &self.bytes()[part.new_range()])),
        )
    }
}

impl<'a> Children<'a> {
    /// The next field, if it has changed since the typed value was loaded.
    #[inline(never)]
    pub fn field_if_stale(&mut self) -> Option<Node<'a>> {
        let index = self.next()?.index();
        match self.first_change {
            ALL_NEW => Some(self.value.node(index)),
            IN_RANGE => {
                let stale = self.value.stale_cells();
                let is_stale = (self.next > stale.start) & (index < stale.end);
                is_stale.then(|| Node::changed(self.value, index, IN_RANGE))
            }
            _ => self.if_changed(index),
        }
    }

    #[inline]
    fn if_changed(&mut self, index: usize) -> Option<Node<'a>> {
        let change = self.value.change_from(&mut self.first_change, index)?;
        ((change.at as usize) < self.next)
            .then(|| self.value.node(index).with_change(self.first_change, change))
    }
}
