//! Memory shared with forked children. It has no name, so no other process can open it, and it goes away
//! with its last user however that one dies.

use std::cell::UnsafeCell;
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::Deref;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Zeroed, shared address space. Only the pages that are touched take memory.
#[derive(Debug)]
pub struct Mapping {
    start: *mut u8,
    len: usize,
}

impl Mapping {
    pub fn new(len: usize) -> io::Result<Self> {
        let flags = libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the kernel picks an address that nothing uses.
        let start = unsafe {
            libc::mmap(std::ptr::null_mut(), len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0)
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { start: start.cast(), len })
    }

    /// Maps `wanted` bytes, or fewer where address space is limited.
    pub fn up_to(wanted: usize) -> io::Result<Self> {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: `limit` is valid for writing.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
        let len = wanted.min((limit.rlim_cur / 32) as usize);
        Self::new(len).or_else(|_| Self::new(len / 64))
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.len
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the range that `new` mapped, and what borrowed from it is gone.
        unsafe { libc::munmap(self.start.cast(), self.len) };
    }
}

/// A type that can live in a [`Shared`].
///
/// # Safety
///
/// Every bit pattern must be a valid value, and all of it must be interior-mutable.
pub unsafe trait Shareable {}

/// A `T` that starts as zeros and is the same in a process and its forks.
pub struct Shared<T>(Mapping, PhantomData<T>);

impl<T: Shareable> Shared<T> {
    pub fn new() -> io::Result<Self> {
        Ok(Self(Mapping::new(size_of::<T>())?, PhantomData))
    }

    /// For a forked child, which exits without unwinding to the frame that owns this.
    pub fn for_life(&self) -> &'static T {
        assert!(super::process::is_child(), "only a child never unmaps what it inherits");
        // SAFETY: as in `deref`, and the mapping is never dropped in this process.
        unsafe { &*self.0.start.cast() }
    }
}

impl<T: Shareable> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the mapping is page-aligned and large enough, and `Shareable` allows any content.
        unsafe { &*self.0.start.cast() }
    }
}

/// Up to `N` bytes that one process writes and another reads afterwards.
#[repr(C)]
pub struct Mailbox<const N: usize> {
    /// Zero while the box is empty or being written.
    len_plus_one: AtomicUsize,
    bytes: UnsafeCell<[u8; N]>,
}

// SAFETY: an atomic and a cell of bytes.
unsafe impl<const N: usize> Shareable for Mailbox<N> {}

impl<const N: usize> Mailbox<N> {
    /// Lets `write` fill the box and give the length. Safe in a signal handler if `write` is.
    pub fn fill(&self, write: impl FnOnce(&mut [u8]) -> Option<usize>) {
        self.clear();
        // SAFETY: the type is not `Sync`, and the other process reads only once the length is stored.
        if let Some(len) = write(unsafe { &mut *self.bytes.get() }) {
            self.len_plus_one.store(len + 1, Ordering::Release);
        }
    }

    /// Stores `bytes`, and says whether they fit.
    pub fn put(&self, bytes: &[u8]) -> bool {
        self.fill(|room| {
            room.get_mut(..bytes.len())?.copy_from_slice(bytes);
            Some(bytes.len())
        });
        bytes.len() <= N
    }

    pub fn get(&self) -> Option<Vec<u8>> {
        let len = self.len_plus_one.load(Ordering::Acquire).checked_sub(1)?;
        // SAFETY: the writer has finished, as it stored the length.
        unsafe { &*self.bytes.get() }.get(..len).map(<[u8]>::to_vec)
    }

    pub fn is_full(&self) -> bool {
        self.len_plus_one.load(Ordering::Acquire) != 0
    }

    pub fn clear(&self) {
        self.len_plus_one.store(0, Ordering::Release);
    }
}

/// Reads how much memory a process holds.
pub struct Gauge(Option<File>);

impl Gauge {
    pub fn of(pid: u32) -> Self {
        Self(File::open(format!("/proc/{pid}/statm")).ok())
    }

    /// Resident bytes, and the part of them that is neither a file nor shared.
    pub fn read(&self) -> Option<(u64, u64)> {
        let mut buffer = [0; 128];
        let len = self.0.as_ref()?.read_at(&mut buffer, 0).ok()?;
        let mut pages = str::from_utf8(&buffer[..len]).ok()?.split(' ').skip(1).map(str::parse::<u64>);
        let (resident, shared) = (pages.next()?.ok()?, pages.next()?.ok()?);
        // SAFETY: it takes no pointer.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
        Some((resident * page, resident.saturating_sub(shared) * page))
    }
}
