//! An iterator that may lie about its length, and a use of iterators that may leak them.

use super::acts::callback;

#[derive(Clone)]
pub struct Iter<T> {
    items: std::vec::IntoIter<T>,
    claimed: Option<u8>,
}

impl<T> Iter<T> {
    /// `claimed` is the length that it reports in place of its own.
    pub fn new(items: Vec<T>, claimed: Option<u8>) -> Self {
        Self { items: items.into_iter(), claimed }
    }

    fn advance(&mut self) -> &mut std::vec::IntoIter<T> {
        callback();
        self.claimed = self.claimed.map(|it| it.saturating_sub(1));
        &mut self.items
    }
}

impl<T> Iterator for Iter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.advance().next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.claimed.map_or(self.items.len(), usize::from);
        let (least, most) = (if callback() { 0 } else { len }, if callback() { 0 } else { len });
        (least, (!callback()).then_some(most))
    }
}

impl<T> DoubleEndedIterator for Iter<T> {
    fn next_back(&mut self) -> Option<T> {
        self.advance().next_back()
    }
}

impl<T> ExactSizeIterator for Iter<T> {
    fn len(&self) -> usize {
        self.size_hint().0
    }
}

/// Takes `count` items, and then drops or forgets the iterator.
pub fn take(mut items: impl Iterator, count: u8, forgets: bool) {
    items.by_ref().take(count.into()).for_each(drop);
    if forgets {
        std::mem::forget(items);
    }
}
