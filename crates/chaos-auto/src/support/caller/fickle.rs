//! A value that may turn into another between two looks at it.

use std::borrow::Borrow;
use std::ops::Bound;
use std::ops::RangeBounds;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::acts::callback;

pub struct Fickle<T> {
    first: T,
    later: Option<(u8, T)>,
    looks: AtomicUsize,
}

impl<T> Fickle<T> {
    /// `later` has a number of looks, and the value from then on.
    pub fn new(first: T, later: Option<(u8, T)>) -> Self {
        Self { first, later, looks: AtomicUsize::new(0) }
    }

    fn current(&self) -> &T {
        callback();
        let looks = self.looks.fetch_add(1, Relaxed);
        self.later.as_ref().filter(|it| looks > it.0.into()).map_or(&self.first, |it| &it.1)
    }
}

impl<T: AsRef<U>, U: ?Sized> AsRef<U> for Fickle<T> {
    fn as_ref(&self) -> &U {
        self.current().as_ref()
    }
}

impl<T: AsMut<U>, U: ?Sized> AsMut<U> for Fickle<T> {
    fn as_mut(&mut self) -> &mut U {
        let is_first = std::ptr::eq(self.current(), &self.first);
        self.later.as_mut().filter(|_| !is_first).map_or(&mut self.first, |it| &mut it.1).as_mut()
    }
}

impl Borrow<str> for Fickle<String> {
    fn borrow(&self) -> &str {
        self.current()
    }
}

impl<T> Borrow<[T]> for Fickle<Vec<T>> {
    fn borrow(&self) -> &[T] {
        self.current()
    }
}

impl<T> RangeBounds<T> for Fickle<(Bound<T>, Bound<T>)> {
    fn start_bound(&self) -> Bound<&T> {
        self.current().start_bound()
    }

    fn end_bound(&self) -> Bound<&T> {
        self.current().end_bound()
    }
}
