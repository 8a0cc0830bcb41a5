//! An item that owns heap memory, is over-aligned, and knows whether it is alive.

use std::cmp::Ordering;
use std::fmt;
use std::hash::Hash;
use std::hash::Hasher;
use std::sync::Mutex;

use super::acts::callback;
use super::verdict::violation;

/// Whether the item with each serial number is alive.
static ALIVE: Mutex<Vec<bool>> = Mutex::new(Vec::new());

#[repr(align(64))]
pub struct Item {
    serial: usize,
    /// The serial number's complement, which memory that never held an item is unlikely to have.
    seal: usize,
    value: Option<Box<u8>>,
}

impl Item {
    pub fn new(value: u8) -> Self {
        let mut alive = ALIVE.lock().unwrap();
        alive.push(true);
        Self { serial: alive.len() - 1, seal: !(alive.len() - 1), value: Some(Box::new(value)) }
    }

    fn is_alive(&self, or_else: &'static str) -> bool {
        let state = ALIVE.lock().unwrap().get(self.serial).copied().filter(|_| self.seal == !self.serial);
        match state {
            None => violation("an item that was never made is used or dropped"),
            Some(false) => violation(or_else),
            Some(true) if std::hint::black_box(self as *const Self as usize) & 63 != 0 => {
                violation("an item lies at an address that is not aligned for it")
            }
            Some(true) => {}
        }
        state == Some(true)
    }

    /// Its value, or another if this callback lies.
    fn answer(&self) -> u8 {
        let is_alive = self.is_alive("an item is used after it was dropped");
        let value = self.value.as_ref().filter(|_| is_alive).map_or(0, |it| **it);
        if callback() { !value } else { value }
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        if self.is_alive("an item is dropped twice") {
            ALIVE.lock().unwrap()[self.serial] = false;
            callback();
        } else {
            std::mem::forget(self.value.take());
        }
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        Self::new(self.answer())
    }
}

impl Default for Item {
    fn default() -> Self {
        Self::new(callback().into())
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.answer())
    }
}

impl Hash for Item {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u8(self.answer());
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        self.answer().cmp(&other.answer())
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.answer() == other.answer()
    }
}

impl Eq for Item {}
