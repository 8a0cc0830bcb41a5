//! Holding the values of a sequence of calls.

use std::any::Any;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The value that calls are made on. A call that needs more access than there is ends the sequence.
pub enum Held<'r, T: ?Sized> {
    Owned(Box<T>),
    Mutable(&'r mut T),
    Shared(&'r T),
    Consumed,
}

impl<T: ?Sized> Held<'_, T> {
    pub fn get(&self) -> Option<&T> {
        match self {
            Self::Owned(value) => Some(value),
            Self::Mutable(value) => Some(value),
            Self::Shared(value) => Some(value),
            Self::Consumed => None,
        }
    }

    pub fn get_mut(&mut self) -> Option<&mut T> {
        match self {
            Self::Owned(value) => Some(value),
            Self::Mutable(value) => Some(value),
            _ => None,
        }
    }
}

impl<T> Held<'_, T> {
    pub fn new(value: T) -> Self {
        Self::Owned(Box::new(value))
    }

    pub fn take(&mut self) -> Option<T> {
        match std::mem::replace(self, Self::Consumed) {
            Self::Owned(value) => Some(*value),
            _ => None,
        }
    }
}

/// Keeps values alive to the end of a sequence, for calls that hold on to a reference.
pub trait Arena {
    #[allow(clippy::mut_from_ref, reason = "each value gets a slot of its own")]
    fn store(&self, value: Box<dyn Any>) -> Option<&mut dyn Any>;
}

impl Arena for Cell<&mut [Option<Box<dyn Any>>]> {
    fn store(&self, value: Box<dyn Any>) -> Option<&mut dyn Any> {
        let (slot, rest) = self.take().split_first_mut()?;
        self.set(rest);
        Some(&mut **slot.insert(value))
    }
}

impl dyn Arena + '_ {
    pub fn keep<T: 'static>(&self, value: T) -> Option<&mut T> {
        self.store(Box::new(value))?.downcast_mut()
    }

    pub fn lend<'a, T: ?Sized + 'static>(&'a self, held: Held<'a, T>) -> Option<&'a T> {
        match held {
            Held::Shared(value) => Some(value),
            other => Some(self.lend_mut(other)?),
        }
    }

    pub fn lend_mut<'a, T: ?Sized + 'static>(&'a self, held: Held<'a, T>) -> Option<&'a mut T> {
        match held {
            Held::Owned(value) => Some(self.keep(value)?),
            Held::Mutable(value) => Some(value),
            _ => None,
        }
    }
}

/// A `&'static` copy, for as long as all the copies stay far below the memory limit.
pub fn leak<T: ?Sized + ToOwned<Owned: Into<Box<T>>>>(value: &T) -> Option<&'static T> {
    static LEAKED: AtomicUsize = AtomicUsize::new(0);
    let is_affordable = LEAKED.fetch_add(size_of_val(value) + 32, Relaxed) < 128 << 20;
    is_affordable.then(|| &*Box::leak(value.to_owned().into()))
}
