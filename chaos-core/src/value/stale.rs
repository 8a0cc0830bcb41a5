//! Leading a patch to what has changed since the typed value was loaded.
//!
//! A node that is handed to a patch knows the first change at or under it. Any other node counts as wholly new.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::journal::{Change, Splice};
use super::seek::Place;
use super::{Children, Node, Value};

/// Stands for the first change in a node that is wholly new.
pub(super) const ALL_NEW: u32 = u32::MAX;

impl Value {
    /// The root, for a patch of the typed value that holds `ticket`. `None` if that is up to date.
    #[inline]
    pub(crate) fn begin_load(&self, ticket: u64) -> Option<Node<'_>> {
        if ticket != self.ticket.load(Relaxed) || self.schema.has_cells {
            return Some(self.root());
        }
        let changes = self.history.as_ref().and_then(|history| history.since_load.known());
        let changes = (!self.is_loaded.load(Relaxed)).then_some(changes)?;
        changes.map_or(Some(self.root()), |changes| Some(self.root().with_change(0, *changes.first()?)))
    }

    #[inline]
    pub(crate) fn end_load(&self, ticket: u64) {
        self.is_loaded.store(true, Relaxed);
        self.ticket.store(ticket, Relaxed);
    }

    #[inline]
    fn changes(&self) -> &[Change] {
        self.history.as_ref().and_then(|history| history.since_load.known()).unwrap_or_default()
    }

    /// Moves `number` on to the first change from the cell `from` on, and gives that.
    #[inline]
    fn change_from(&self, number: &mut u32, from: usize) -> Option<Change> {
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
    fn with_change(self, number: u32, change: Change) -> Self {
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
        let changes = (self.first_change() != ALL_NEW).then(|| self.value().changes())?;
        let own = changes[self.first_change() as usize..]
            .iter()
            .take_while(move |it| it.at as usize == self.index());
        Some(
            own.filter_map(|it| it.part).map(move |part| (part.old_range(), &self.bytes()[part.new_range()])),
        )
    }

    /// The way to this list from a typed one of `len` items.
    #[inline(never)]
    pub(crate) fn changed_items(self, len: usize) -> ChangedItems<'a> {
        let first = self.first_change();
        let part = if first == ALL_NEW { Splice::new(0..len, self.len()) } else { Splice::default() };
        ChangedItems { list: self, place: self.first_place(), part, next_part: first, next_inside: first }
    }
}

impl<'a> Children<'a> {
    /// The next field, if it has changed since the typed value was loaded.
    #[inline(never)]
    pub fn field_if_stale(&mut self) -> Option<Node<'a>> {
        if self.first_change == ALL_NEW {
            return self.next();
        }
        let change = self.value.change_from(&mut self.first_change, self.next)?;
        let node = self.next()?;
        ((change.at as usize) < self.next).then(|| node.with_change(self.first_change, change))
    }
}

/// One step in patching a typed list.
pub(crate) enum Step<'a> {
    /// Patch the item at this position.
    Patch(usize, Node<'a>),
    /// Add this item at the end.
    Push(Node<'a>),
    /// Move the last `count` items to `position`.
    Insert {
        position: usize,
        count: usize,
    },
    Remove(Range<usize>),
}

/// Goes through a list once, stopping at the parts that are new and at the items that have a change inside.
pub(crate) struct ChangedItems<'a> {
    list: Node<'a>,
    place: Place,
    /// The part that is being worked on. It takes over the memory of as many old items as it can.
    part: Splice,
    next_part: u32,
    next_inside: u32,
}

impl<'a> ChangedItems<'a> {
    #[inline(never)]
    pub fn next_step(&mut self) -> Option<Step<'a>> {
        loop {
            let (position, old, new) =
                (self.place.position as usize, self.part.old_range(), self.part.new_range());
            if position < new.end {
                let item = self.take_item();
                return Some(if position < old.end { Step::Patch(position, item) } else { Step::Push(item) });
            }
            self.part = Splice::default();
            if new.end < old.end {
                return Some(Step::Remove(new.end..old.end));
            } else if new.end > old.end {
                return Some(Step::Insert { position: old.end, count: new.end - old.end });
            }
            let (value, extent) = (self.list.value(), self.list.extent());
            let own =
                value.changes().get(self.next_part as usize).filter(|it| it.at as usize == extent.start);
            let part = own.and_then(|change| change.part);
            let inside = value.change_from(&mut self.next_inside, self.place.cell as usize);
            let inside = inside.filter(|change| (change.at as usize) < extent.end);
            if part.is_none() && inside.is_none() {
                return None;
            }
            let (cell, position) =
                (inside.map_or(u32::MAX, |it| it.at), part.map_or(u32::MAX, |it| it.start));
            self.place = self.list.seek(self.place, Place { cell, position });
            match part.filter(|_| self.place.position == position) {
                Some(part) => (self.part, self.next_part) = (part, self.next_part + 1),
                None => {
                    let position = self.place.position as usize;
                    return Some(Step::Patch(
                        position,
                        self.take_item().with_change(self.next_inside, inside?),
                    ));
                }
            }
        }
    }

    #[inline]
    fn take_item(&mut self) -> Node<'a> {
        let item = self.list.value().node(self.place.cell as usize);
        self.place = Place { cell: item.extent().end as u32, position: self.place.position + 1 };
        item
    }
}
