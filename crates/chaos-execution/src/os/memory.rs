//! Memory shared with forked children. It has no name, so no other process can open it, and it goes away
//! with its last user however that one dies.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64, fence};
use std::{fmt, io};

use rustix::mm::{self, MapFlags, ProtFlags};
use rustix::process::{Resource, getrlimit};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Zeroed, shared address space. Only the pages that are touched take memory.
#[derive(Debug)]
pub struct Mapping {
    start: *mut u8,
    len: usize,
}

impl Mapping {
    pub fn new(len: usize) -> io::Result<Self> {
        let (access, flags) = (ProtFlags::READ | ProtFlags::WRITE, MapFlags::SHARED | MapFlags::NORESERVE);
        // SAFETY: the kernel picks an address that nothing uses.
        let start = unsafe { mm::mmap_anonymous(std::ptr::null_mut(), len, access, flags) }?;
        Ok(Self { start: start.cast(), len })
    }

    /// Maps `wanted` bytes, or fewer where address space is limited.
    pub fn up_to(wanted: usize) -> io::Result<Self> {
        let len = getrlimit(Resource::As).current.map_or(wanted, |limit| wanted.min((limit / 32) as usize));
        Self::new(len).or_else(|_| Self::new(len / 64))
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn size(&self) -> usize {
        self.len
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the range that `new` mapped, and what borrowed from it is gone.
        let _ = unsafe { mm::munmap(self.start.cast(), self.len) };
    }
}

/// A type that can live in a [`Shared`].
///
/// # Safety
///
/// It must consist of atomic integers alone.
pub unsafe trait Shareable {}

// SAFETY: it is an atomic integer.
unsafe impl Shareable for AtomicU64 {}

/// A `T` that starts as zeros and is the same in a process and its forks.
pub struct Shared<T>(Rc<Mapping>, PhantomData<T>);

impl<T: Shareable> Shared<T> {
    pub fn new() -> io::Result<Self> {
        Ok(Self(Rc::new(Mapping::new(size_of::<T>())?), PhantomData))
    }

    /// Keeps it mapped for as long as this process lives.
    pub fn leak(&self) -> &'static T {
        Box::leak(Box::new(self.clone()))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Rc::clone(&self.0), PhantomData)
    }
}

impl<T: Shareable> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the mapping is page-aligned and large enough, and `Shareable` allows any content.
        unsafe { &*self.0.start.cast() }
    }
}

/// The latest message, of up to `N` bytes, that one process has written for another.
///
/// Messages take turns in two buffers, so the last one stays whole even if the writer is killed in the next.
/// Writing takes no lock and does not allocate, so a signal handler may do it.
#[repr(C)]
pub struct Mailbox<const N: usize> {
    /// The number of writes in the upper half. The lower has the length plus one, or zero for no message.
    state: AtomicU64,
    buffers: [[AtomicU8; N]; 2],
}

// SAFETY: its fields are atomic integers.
unsafe impl<const N: usize> Shareable for Mailbox<N> {}

/// A message that is being written.
pub struct Draft<'a> {
    buffer: &'a [AtomicU8],
    len: usize,
}

impl<const N: usize> Mailbox<N> {
    /// Publishes what `write` gives, and says whether it fitted. If not, the box is left empty.
    pub fn fill(&self, write: impl FnOnce(&mut Draft<'_>)) -> bool {
        let number = (self.state.load(Acquire) >> 32) + 1;
        let mut draft = Draft { buffer: &self.buffers[number as usize % 2], len: 0 };
        fence(Release);
        write(&mut draft);
        let fits = draft.len <= N;
        self.state.store(number << 32 | if fits { draft.len as u64 + 1 } else { 0 }, Release);
        fits
    }

    pub fn put(&self, bytes: &[u8]) -> bool {
        self.fill(|draft| draft.push(bytes))
    }

    pub fn get(&self) -> Option<Vec<u8>> {
        loop {
            let state = self.state.load(Acquire);
            let buffer = &self.buffers[(state >> 32) as usize % 2];
            let message = buffer.get(..(state as u32).checked_sub(1)? as usize)?;
            let bytes = message.iter().map(|byte| byte.load(Relaxed)).collect();
            fence(Acquire);
            if self.state.load(Relaxed) == state {
                return Some(bytes);
            }
        }
    }

    pub fn send(&self, message: &impl Serialize) -> bool {
        self.fill(|draft| _ = postcard::to_extend(message, draft))
    }

    pub fn receive<T: DeserializeOwned>(&self) -> Option<T> {
        postcard::from_bytes(&self.get()?).ok()
    }

    pub fn clear(&self) {
        self.state.fetch_and(u64::MAX << 32, Release);
    }
}

impl Draft<'_> {
    pub fn push(&mut self, bytes: &[u8]) {
        let room = self.buffer.get(self.len..).unwrap_or_default();
        room.iter().zip(bytes).for_each(|(slot, byte)| slot.store(*byte, Relaxed));
        self.len += bytes.len();
    }
}

impl Extend<u8> for &mut Draft<'_> {
    fn extend<I: IntoIterator<Item = u8>>(&mut self, bytes: I) {
        bytes.into_iter().for_each(|byte| self.push(&[byte]));
    }
}

impl fmt::Write for Draft<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_stays_whole_while_the_next_is_written_and_outlives_its_handle() {
        let mailbox = Shared::<Mailbox<8>>::new().unwrap().leak();
        assert!(mailbox.get().is_none() && mailbox.put(b"first"));
        mailbox.fill(|draft| {
            draft.push(b"second");
            assert_eq!(mailbox.get().unwrap(), b"first");
        });
        assert_eq!(mailbox.get().unwrap(), b"second");
        assert!(!mailbox.put(b"far too long") && mailbox.get().is_none());
    }
}
