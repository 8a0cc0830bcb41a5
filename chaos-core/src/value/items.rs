//! The steps that turn a typed list into the one on the tape.

use std::ops::Range;

use super::Node;
use super::journal::Splice;
use super::node::IN_RANGE;
use super::seek::Place;

/// One step in patching a typed list.
pub(crate) enum Step<'a> {
    /// Patch the item at this position, or add it if that is the end.
    Patch(usize, Node<'a>),
    /// Add this item at the end, for a later `Insert`.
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
    /// The old items beyond so many are to be dropped before the first step.
    pub kept: usize,
    list: Node<'a>,
    place: Place,
    /// Where the items end that may have changed.
    end: u32,
    /// The part that is being worked on. It takes over the memory of as many old items as it can.
    part: Splice,
    /// The numbers of the next change to the list itself, and of the next one inside an item.
    next_part: u32,
    next_inside: u32,
}

impl<'a> Node<'a> {
    #[inline(never)]
    pub(crate) fn changed_items(self) -> ChangedItems<'a> {
        let (first, mut place, mut end) = (self.first_change(), self.first_place(), self.extent().end as u32);
        if first == IN_RANGE {
            let stale = self.value().stale_cells();
            end = end.min(stale.end as u32);
            if (place.cell + 1..end).contains(&(stale.start as u32)) {
                place = self.seek(place, Place { cell: stale.start as u32, ..Place::NOWHERE });
            }
        }
        let kept = if first < IN_RANGE { usize::MAX } else { self.len() };
        ChangedItems {
            kept,
            list: self,
            place,
            end,
            part: Splice::default(),
            next_part: first,
            next_inside: first,
        }
    }
}

impl<'a> ChangedItems<'a> {
    #[inline(never)]
    pub fn next_step(&mut self) -> Option<Step<'a>> {
        let first = self.list.first_change();
        if first < IN_RANGE {
            return self.next_by_journal();
        }
        let (position, item) = (self.place.cell < self.end).then(|| self.take_item())?;
        Some(Step::Patch(position, Node::changed(item.value(), item.index(), first)))
    }

    #[inline(never)]
    fn next_by_journal(&mut self) -> Option<Step<'a>> {
        loop {
            let (old, new) = (self.part.old_range(), self.part.new_range());
            if (self.place.position as usize) < new.end {
                let (position, item) = self.take_item();
                return Some(if position < old.end { Step::Patch(position, item) } else { Step::Push(item) });
            }
            self.part = Splice::default();
            if new.end < old.end {
                return Some(Step::Remove(new.end..old.end));
            } else if new.end > old.end {
                return Some(Step::Insert { position: old.end, count: new.end - old.end });
            }
            let value = self.list.value();
            let own =
                value.changes().get(self.next_part as usize).filter(|it| it.at as usize == self.list.index());
            let part = own.and_then(|change| change.part);
            let inside = value.change_from(&mut self.next_inside, self.place.cell as usize);
            let inside = inside.filter(|change| change.at < self.end);
            if part.is_none() && inside.is_none() {
                return None;
            }
            let (cell, position) =
                (inside.map_or(u32::MAX, |it| it.at), part.map_or(u32::MAX, |it| it.start));
            self.place = self.list.seek(self.place, Place { cell, position });
            let Some(part) = part.filter(|_| self.place.position == position) else {
                let (position, item) = self.take_item();
                return Some(Step::Patch(position, item.with_change(self.next_inside, inside?)));
            };
            (self.part, self.next_part) = (part, self.next_part + 1);
        }
    }

    #[inline]
    fn take_item(&mut self) -> (usize, Node<'a>) {
        let (position, item) = (self.place.position, self.list.value().node(self.place.cell as usize));
        self.place = Place { cell: item.extent().end as u32, position: position + 1 };
        (position as usize, item)
    }
}
