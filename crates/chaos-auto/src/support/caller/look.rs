//! Reads what the library hands out, and tells bytes that nobody wrote by their following what fresh memory holds.

use std::hash::Hash;
use std::hash::Hasher;
use std::sync::Mutex;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::verdict::check;
use super::verdict::conclude;
use super::verdict::violation;

/// What fresh memory is filled with. There are so many in turn that a random byte does not follow them by chance.
const FILLERS: [u8; 7] = [0xbe, 0x93, 0xd5, 0x8b, 0xe7, 0xa1, 0xc9];
pub static FILLER: AtomicU8 = AtomicU8::new(0);
/// How many bytes have been looked at, and which of them were the filler.
static LOOKED_AT: AtomicUsize = AtomicUsize::new(0);
static SUSPECTS: Mutex<Vec<usize>> = Mutex::new(Vec::new());

struct Eye;

impl Hasher for Eye {
    /// Of a long slice, the two ends are enough.
    fn write(&mut self, bytes: &[u8]) {
        let (first, filler) = (LOOKED_AT.fetch_add(bytes.len(), Relaxed), FILLER.load(Relaxed));
        for at in (0..bytes.len().min(48)).chain(bytes.len().saturating_sub(8).max(48)..bytes.len()) {
            if bytes[at] == filler {
                SUSPECTS.lock().unwrap().push(first + at);
            }
        }
    }

    fn finish(&self) -> u64 {
        0
    }
}

/// Reads all the parts of a value.
pub fn look<T: Hash>(value: T) -> T {
    value.hash(&mut Eye);
    value
}

pub fn text<T: AsRef<str>>(value: T) -> T {
    if std::str::from_utf8(look(value.as_ref().as_bytes())).is_err() {
        violation("a string is not UTF-8");
    }
    value
}

/// Makes the calls once for each filler, for as long as some byte that is looked at has been the filler every time.
pub fn look_for_uninitialised(mut calls: impl FnMut()) {
    let mut common: Option<Vec<usize>> = None;
    for filler in FILLERS {
        FILLER.store(filler, Relaxed);
        LOOKED_AT.store(0, Relaxed);
        SUSPECTS.lock().unwrap().clear();
        calls();
        let mut suspects = std::mem::take(&mut *SUSPECTS.lock().unwrap());
        suspects.retain(|at| common.iter().all(|earlier| earlier.binary_search(at).is_ok()));
        if suspects.is_empty() {
            return;
        }
        common = Some(suspects);
    }
    violation("uninitialised memory is handed to safe code");
}

/// As `check`, on a heap whose free blocks have been filled.
pub fn check_reads(calls: impl Fn()) {
    look_for_uninitialised(|| {
        let sizes = (1..=64).map(|it| it * 16).chain([100_000]).flat_map(|size| [size; 8]);
        let blocks: Vec<_> = sizes.map(|size| vec![FILLER.load(Relaxed); size + 8]).collect();
        drop(std::hint::black_box(blocks));
        check(&calls);
    });
    conclude();
}
