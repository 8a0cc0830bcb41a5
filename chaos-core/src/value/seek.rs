//! Finding a child of a node without walking over all that come before it.

use std::ops::Range;

use super::journal::Edit;
use super::{Cell, Children, Node, Tag, Value};
use crate::schema::Kind;

/// The items from one signpost to the next. Walking over so many costs about what finding a signpost does.
const SPACING: u32 = 16;

/// Where a child begins, or the last one ends.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub cell: u32,
    pub position: u32,
}

impl Place {
    pub const NOWHERE: Self = Self { cell: u32::MAX, position: u32::MAX };
}

impl Cell {
    #[inline]
    pub(super) fn is_long_list(self) -> bool {
        (self.tag == Tag::List) & (self.data > 4 * u64::from(SPACING))
    }
}

/// Some places in each long list of a base whose items differ in size, after the index of that list.
#[derive(Default)]
pub(super) struct Signposts(Vec<(u32, Place)>);

impl Signposts {
    pub fn put_up(&mut self, base: &Value) {
        self.0.clear();
        for list in base.nodes().filter(|node| node.cell().is_long_list() && node.nodes_per_item().is_none())
        {
            let places = (0..).zip(list.children()).step_by(SPACING as usize);
            let places = places.map(|(position, item)| Place { cell: item.index() as u32, position });
            self.0.extend(places.map(|place| (list.index() as u32, place)));
        }
    }

    /// The last one that is not beyond `goal`, in the list that is at `list` after the `edits`.
    fn before(&self, goal: Place, list: u32, edits: &[Edit]) -> Option<Place> {
        let list = edits.iter().rev().try_fold(list, |at, edit| edit.cells.inverse().follow(at))?;
        let passed = self.0.partition_point(|&(of, place)| {
            let is_passed = |now: Place| now.cell <= goal.cell && now.position <= goal.position;
            of < list || (of == list && is_passed(follow(place, list, edits)))
        });
        let &(of, place) = self.0[..passed].last()?;
        (of == list).then(|| follow(place, list, edits))
    }
}

/// Where a place in `list` is after the `edits`, which spare the list itself. If its item is gone, that is the gap.
fn follow(mut place: Place, mut list: u32, edits: &[Edit]) -> Place {
    for &Edit { change, cells } in edits {
        let shifted = place.cell.wrapping_sub(cells.removed).wrapping_add(cells.added);
        match (change.part.filter(|_| change.at == list), cells.shift(list)) {
            (Some(items), _) => match items.shift(place.position) {
                Some(position) => place = Place { cell: shifted, position },
                None if place.position > items.start => {
                    place = Place { cell: cells.start, position: items.start }
                }
                None => {}
            },
            (None, Some(moved)) => (list, place.cell) = (moved, shifted),
            (None, None) if (list..place.cell).contains(&change.at) => place.cell = shifted,
            (None, None) => {}
        }
    }
    place
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn first_place(self) -> Place {
        Place { cell: self.index() as u32 + 1, position: 0 }
    }

    /// The last place from `from` on that is not beyond `goal` in either respect. One of those must be in this node.
    #[inline(always)]
    pub(super) fn seek(self, from: Place, goal: Place) -> Place {
        let mut place = if self.cell().is_long_list() { self.leap(from, goal) } else { from };
        while place.position < goal.position {
            let next = place.cell + self.value().cells[place.cell as usize].span;
            if next > goal.cell {
                break;
            }
            place = Place { cell: next, position: place.position + 1 };
        }
        place
    }

    #[inline(never)]
    fn leap(self, from: Place, goal: Place) -> Place {
        if let Some(nodes) = self.nodes_per_item() {
            let items = ((goal.cell - from.cell) / nodes as u32).min(goal.position - from.position);
            return Place { cell: from.cell + items * nodes as u32, position: from.position + items };
        }
        let is_near = (goal.cell - from.cell).min(goal.position - from.position) <= SPACING;
        let history = self.value().history.as_ref().filter(|_| !is_near);
        let signpost = history.and_then(|it| it.signposts.before(goal, self.index() as u32, &it.edits));
        signpost.filter(|place| place.position > from.position).unwrap_or(from)
    }

    /// For a list whose items all have the same number of nodes, that number.
    fn nodes_per_item(self) -> Option<usize> {
        let Kind::List(list) = &self.shape().kind else { return None };
        self.value().schema[list.item].fixed_nodes
    }

    /// The child that is or holds the node at `index`, which comes after this one.
    #[inline]
    pub(crate) fn child_holding(self, index: usize) -> Option<Node<'a>> {
        let goal = (index < self.extent().end).then_some(Place { cell: index as u32, ..Place::NOWHERE })?;
        Some(self.value().node(self.seek(self.first_place(), goal).cell as usize))
    }

    /// The cells of the items at `positions` of a list.
    #[inline]
    pub(crate) fn item_cells(self, positions: Range<usize>) -> Range<usize> {
        let goal = |position: usize| Place { position: position as u32, ..Place::NOWHERE };
        let start = self.seek(self.first_place(), goal(positions.start));
        start.cell as usize..self.seek(start, goal(positions.end)).cell as usize
    }

    pub(crate) fn item(self, position: usize) -> Option<Node<'a>> {
        (position < self.len()).then(|| self.value().node(self.item_cells(position..position).start))
    }

    /// The items at `positions` of a list.
    #[inline]
    pub(crate) fn items(self, positions: Range<usize>) -> Children<'a> {
        let cells = self.item_cells(positions);
        Children::new(self.value(), cells.start, cells.end)
    }
}
