//! Forks that never outlive their parent.
//!
//! A process that forks here must have one thread. For that reason the supervisor starts none, and leaves the
//! target and its hooks to its children.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::io;
use std::ops::{Deref, DerefMut};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use chaos_process::crash::exit;
use chaos_process::{Child, Group, unix_signals};
use rustix::process::{Resource, Rlimit, setpgid, setrlimit};

thread_local! {
    static PARENT_ONLY: RefCell<Vec<RawFd>> = const { RefCell::new(Vec::new()) };
}

/// A descriptor that children close, so that dropping it here really closes it.
pub struct ParentOnly<T: AsRawFd>(T);

impl<T: AsRawFd> ParentOnly<T> {
    pub fn new(inner: T) -> Self {
        PARENT_ONLY.with_borrow_mut(|all| all.push(inner.as_raw_fd()));
        Self(inner)
    }
}

impl<T: AsRawFd> Drop for ParentOnly<T> {
    fn drop(&mut self) {
        PARENT_ONLY.with_borrow_mut(|all| all.retain(|fd| *fd != self.0.as_raw_fd()));
    }
}

impl<T: AsRawFd> Deref for ParentOnly<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: AsRawFd> DerefMut for ParentOnly<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

/// Runs `body` in a fork of this process.
pub fn fork(body: impl FnOnce()) -> io::Result<Child> {
    let parent = std::process::id();
    split(Group::Own)?.map_or_else(|| run_as_child(parent, body), Ok)
}

/// The same, but under a sanitizer no handler of `pthread_atfork` runs.
///
/// The sanitizer's own handlers lock each entry of a table of megabytes, which both processes then have to copy. That
/// is most of what a crashing input costs, and one thread needs no lock.
pub fn fork_quickly(body: impl FnOnce()) -> io::Result<Child> {
    let parent = std::process::id();
    let is_worth_it = chaos_runtime::sanitizer::guards_the_heap() && has_one_thread();
    let call = is_worth_it.then(fork_without_handlers).flatten().unwrap_or(libc::fork);
    split_by(call, Group::Own)?.map_or_else(|| run_as_child(parent, body), Ok)
}

type Fork = unsafe extern "C" fn() -> libc::pid_t;

/// Older C libraries lack it.
fn fork_without_handlers() -> Option<Fork> {
    // SAFETY: the name ends in a zero, and POSIX gives this function the signature of `fork`.
    unsafe {
        std::mem::transmute::<*mut libc::c_void, Option<Fork>>(libc::dlsym(
            libc::RTLD_DEFAULT,
            c"_Fork".as_ptr(),
        ))
    }
}

/// Forks, and returns in both processes: with `None` in the child.
pub fn split(group: Group) -> io::Result<Option<Child>> {
    split_by(libc::fork, group)
}

fn split_by(fork: Fork, group: Group) -> io::Result<Option<Child>> {
    let parent = std::process::id();
    // SAFETY: it takes no pointer. With one thread, the child inherits no lock that is held.
    match unsafe { fork() } {
        -1 => Err(io::Error::last_os_error()),
        0 => {
            die_with(parent);
            Ok(None)
        }
        id => Ok(Some(Child::forked(id as u32, group))),
    }
}

/// The whole life of a process that `parent` has just forked.
pub fn run_as_child(parent: u32, body: impl FnOnce()) -> ! {
    die_with(parent);
    // A group of its own keeps Ctrl-C away, and lets the parent end all that the child starts.
    let _ = setpgid(None, None);
    let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    for descriptor in PARENT_ONLY.take() {
        // SAFETY: its owner is never used or dropped in this process, as this function does not return to it.
        unsafe { rustix::io::close(descriptor) };
    }
    exit(if catch_unwind(AssertUnwindSafe(body)).is_ok() { 0 } else { 101 })
}

fn die_with(parent: u32) {
    if unix_signals::send_on_death_of(parent, libc::SIGKILL).is_err() {
        exit(1);
    }
}

/// Whether this process can be forked without losing a thread.
pub fn has_one_thread() -> bool {
    // The folder has one link for each thread, besides `.` and `..`.
    std::fs::metadata("/proc/self/task").is_ok_and(|folder| folder.nlink() == 3)
}
