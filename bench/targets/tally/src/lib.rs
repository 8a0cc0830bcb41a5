//! Counters in a file that the benchmark reads, so that they outlive a crash or a kill.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering::Relaxed};

/// A number of inputs and the sum of their sizes.
#[repr(C)]
pub struct Counter([AtomicU64; 2]);

static UNREAD: [Counter; 2] = [const { Counter([const { AtomicU64::new(0) }; 2]) }; 2];
static COUNTERS: AtomicPtr<[Counter; 2]> = AtomicPtr::new((&raw const UNREAD).cast_mut());

impl Counter {
    /// Counts one input. There is one writer, so this needs no locked instruction and no branch.
    #[inline(always)]
    pub fn add(&self, size: usize) {
        let [inputs, sizes] = &self.0;
        inputs.store(inputs.load(Relaxed).wrapping_add(1), Relaxed);
        sizes.store(sizes.load(Relaxed).wrapping_add(size as u64), Relaxed);
    }
}

/// What a peer handed to its harness, in bytes.
#[inline(always)]
pub fn bytes() -> &'static Counter {
    &counters()[0]
}

/// What reached the target, in the target's own unit, which is the same for every engine.
#[inline(always)]
pub fn items() -> &'static Counter {
    &counters()[1]
}

#[inline(always)]
fn counters() -> &'static [Counter; 2] {
    // SAFETY: the pointer is to `UNREAD` or to a mapping that is never removed.
    unsafe { COUNTERS.load(Relaxed).as_ref().unwrap_unchecked() }
}

/// Moves the counters to the file that `BENCH_TALLY` names, if it is set.
pub fn attach() {
    let Some(path) = std::env::var_os("BENCH_TALLY") else { return };
    let file = File::options().read(true).write(true).open(path).expect("BENCH_TALLY names a file");
    let (length, access) = (size_of_val(&UNREAD), libc::PROT_READ | libc::PROT_WRITE);
    file.set_len(length as u64).expect("the tally can be written");
    // SAFETY: a new mapping of an open file that is long enough.
    let map =
        unsafe { libc::mmap(std::ptr::null_mut(), length, access, libc::MAP_SHARED, file.as_raw_fd(), 0) };
    assert_ne!(map, libc::MAP_FAILED, "the tally cannot be mapped");
    COUNTERS.store(map.cast(), Relaxed);
}
