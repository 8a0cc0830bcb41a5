//! An item without size. Such items cannot be told apart, so they are counted.

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use super::acts::callback;
use super::verdict::violation;

/// How many are alive.
pub static EMPTY_ITEMS: AtomicIsize = AtomicIsize::new(0);

#[derive(Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
pub struct Empty(());

impl Empty {
    pub fn new() -> Self {
        EMPTY_ITEMS.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Empty {
    fn drop(&mut self) {
        if EMPTY_ITEMS.fetch_sub(1, Relaxed) < 1 {
            violation("more items without size are dropped than were made");
        }
        callback();
    }
}

impl Default for Empty {
    fn default() -> Self {
        callback();
        Self::new()
    }
}

impl Clone for Empty {
    fn clone(&self) -> Self {
        Self::default()
    }
}
