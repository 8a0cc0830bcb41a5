//! Keeping the items of sets and maps in one order, with no key twice.

use std::cmp::Ordering;

use super::journal::Edit;
use super::{Cell, Tag, Value};
use crate::schema::{Kind, ListStyle, Number, little_endian};

/// An item, with enough of its key to decide most comparisons.
#[derive(Clone, Copy)]
struct Item {
    /// Never greater than that of a greater key.
    prefix: u64,
    start: usize,
}

impl Value {
    /// Puts every set and map in order and drops repeated keys.
    pub fn sort_keys(&mut self) {
        if self.schema.has_dependents {
            for index in (0..self.node_count()).rev() {
                if self.node(index).shape().is_keyed() {
                    self.sort_items(index);
                }
            }
        }
    }

    /// Orders the set or map at `at`. Of two items with one key the later stays, as when a map is collected.
    pub fn sort_items(&mut self, at: usize) {
        let list = self.node(at);
        if list.len() < 2 {
            return;
        }
        let key = usize::from(matches!(&list.shape().kind, Kind::List(list) if list.style == ListStyle::Map));
        let number = self.node(at + 1 + key).shape().number();
        if let Some(number) = number.filter(|number| key == 0 && number.width <= 64) {
            return self.sort_numbers(at, number);
        }
        let mut items = Vec::with_capacity(list.len());
        let starts = list.children().map(|item| item.index());
        items.extend(starts.map(|start| Item { prefix: self.prefix(start + key, number), start }));
        let order = |a: &Item, b: &Item| match a.prefix.cmp(&b.prefix) {
            Ordering::Equal => self.compare_cells(a.start + key, b.start + key),
            decided => decided,
        };
        let Some(last_sorted) = items.windows(2).position(|pair| order(&pair[0], &pair[1]).is_ge()) else {
            return;
        };
        sort_nearly_sorted(&mut items, last_sorted, order);
        items.dedup_by(|later, kept| {
            let is_repeat = order(later, kept).is_eq();
            if is_repeat {
                *kept = *later;
            }
            is_repeat
        });
        self.arrange(at, &items);
    }

    /// Each item of a set of numbers is one cell, so they are sorted where they are.
    fn sort_numbers(&mut self, at: usize, number: &Number) {
        let items = at + 1..self.node(at).extent().end;
        let (cells, rank) =
            (self.cells.run_mut(items.clone()), |cell: &Cell| number.rank(cell.data.into()) as u64);
        sort_nearly_sorted(cells, 0, |a, b| rank(a).cmp(&rank(b)));
        let mut kept = 1;
        for next in 1..cells.len() {
            cells[kept] = cells[next];
            kept += usize::from(cells[next].data != cells[kept - 1].data);
        }
        if kept < items.len() {
            self.resize_list(at, kept.wrapping_sub(items.len()), kept);
            self.cells.splice(items.start + kept..items.end, 0);
        }
        self.record(Edit::whole(at..items.end, 1 + kept));
    }

    #[inline(never)]
    fn compare_cells(&self, first: usize, second: usize) -> Ordering {
        self.node(first).compare(self.node(second))
    }

    #[inline]
    fn prefix(&self, key: usize, number: Option<&Number>) -> u64 {
        let cell = self.cells[key];
        match (cell.tag, number) {
            (Tag::Narrow, Some(number)) => number.rank(cell.data.into()) as u64,
            (Tag::Bytes, _) => match &self.arena[cell.arena_range()] {
                [a, b, c, d, e, f, g, h, ..] => u64::from_be_bytes([*a, *b, *c, *d, *e, *f, *g, *h]),
                short => (little_endian(short) as u64).swap_bytes(),
            },
            (Tag::Wide, _) => 0,
            _ => cell.data,
        }
    }

    /// Makes `items` the items of the list at `at`. Their strings stay where they are in the arena.
    fn arrange(&mut self, at: usize, items: &[Item]) {
        let old = at + 1..self.node(at).extent().end;
        let mut kept = Vec::with_capacity(old.len());
        kept.extend(
            items.iter().flat_map(|item| self.node(item.start).extent()).map(|index| self.cells[index]),
        );
        if kept.len() < old.len() {
            self.payload -=
                self.payload_of(old.clone()) - kept.iter().map(|cell| cell.payload()).sum::<usize>();
            self.resize_list(at, kept.len().wrapping_sub(old.len()), items.len());
        }
        self.cells.splice(old.clone(), kept.len()).copy_from_slice(&kept);
        self.record(Edit::whole(at..old.end, 1 + kept.len()));
    }
}

/// A stable sort. One mutation leaves few items out of place, and inserting those beats the general sort.
fn sort_nearly_sorted<T: Copy>(items: &mut [T], last_sorted: usize, order: impl Fn(&T, &T) -> Ordering) {
    let mut moves_left = 8 * items.len();
    for next in last_sorted + 1..items.len() {
        let (item, mut place) = (items[next], next);
        while place > 0 && order(&item, &items[place - 1]).is_lt() {
            items[place] = items[place - 1];
            place -= 1;
        }
        items[place] = item;
        match moves_left.checked_sub(next - place) {
            Some(rest) => moves_left = rest,
            None => return items.sort_by(order),
        }
    }
}
