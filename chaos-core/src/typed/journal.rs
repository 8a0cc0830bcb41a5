//! Storing values of a one-way adapter, such as that of `#[chaos(arbitrary)]`.
//!
//! Such a value cannot be turned back into bytes, yet a hook on what holds it must hand it back. So while a
//! hook runs, each value that is built is noted with its node, and is known again by its `Debug` text.

use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::fmt::Debug;

use crate::{Node, Value};

struct Entry {
    type_id: TypeId,
    text: String,
    source: Value,
    /// Whether it has been stored already. The hook may have made copies.
    is_claimed: bool,
}

thread_local! {
    static IS_OPEN: Cell<bool> = const { Cell::new(false) };
    static ENTRIES: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) };
}

/// Runs `body`, in which a value that has been built can be stored again even if its adapter is one-way.
#[inline]
pub fn round_trip<R>(body: impl FnOnce() -> R) -> R {
    let _scope = Scope::enter();
    body()
}

/// Inside [`round_trip`], notes that `value` was built from `node`.
pub fn note(type_id: TypeId, value: &dyn Debug, node: Node<'_>) {
    if IS_OPEN.get() {
        let entry = Entry { type_id, text: format!("{value:?}"), source: node.to_value(), is_claimed: false };
        ENTRIES.with_borrow_mut(|entries| entries.push(entry));
    }
}

/// The node of the value that prints as `text`. Values that print alike, as when `Debug` hides a field, are
/// recalled in the order they were built.
pub fn recall(type_id: TypeId, text: &str) -> Option<Value> {
    ENTRIES.with_borrow_mut(|entries| {
        let alike = entries.iter().enumerate().filter(|(_, it)| it.type_id == type_id && it.text == text);
        let (index, _) = alike.min_by_key(|(_, entry)| entry.is_claimed)?;
        let entry = Entry { is_claimed: true, ..entries.remove(index) };
        let source = entry.source.clone();
        entries.push(entry);
        Some(source)
    })
}

/// The entries are kept for as long as the outermost of these lives.
struct Scope {
    is_outermost: bool,
}

impl Scope {
    fn enter() -> Self {
        Self { is_outermost: !IS_OPEN.replace(true) }
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        if self.is_outermost {
            IS_OPEN.set(false);
            ENTRIES.with_borrow_mut(Vec::clear);
        }
    }
}
