//! Forked children that never outlive their parent.
//!
//! A process that forks here must have one thread. For that reason the supervisor starts none, and leaves the
//! target and its hooks to its children.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, Ordering};

use super::check;

static IS_CHILD: AtomicBool = AtomicBool::new(false);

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

/// A forked child. Dropping it kills it, and whatever it started.
pub struct Child {
    pid: libc::pid_t,
    /// LibAFL's launcher signals and reaps its children itself, so their ids must stay taken until then.
    reap: bool,
}

impl Child {
    /// Runs `body` in a fork of this process.
    pub fn fork(body: impl FnOnce()) -> io::Result<Self> {
        let parent = std::process::id();
        // SAFETY: the process has one thread, so the child inherits no lock that is held.
        match check(unsafe { libc::fork() })? {
            0 => live_as_child(parent, body),
            pid => Ok(Self { pid, reap: true }),
        }
    }

    /// Forks, and returns in both processes: with `None` in the child, which stays in this process group.
    pub fn split() -> io::Result<Option<Self>> {
        let parent = std::process::id();
        // SAFETY: as in `fork`.
        let pid = check(unsafe { libc::fork() })?;
        if pid == 0 {
            die_with(parent);
        }
        Ok((pid != 0).then(|| Self { pid, reap: true }))
    }

    /// Takes charge of a child that the launcher forked.
    pub fn launched(pid: u32) -> Self {
        Self { pid: pid as libc::pid_t, reap: false }
    }

    pub fn pid(&self) -> u32 {
        self.pid as u32
    }

    /// How it ended, if it has.
    pub fn status(&self) -> Option<ExitStatus> {
        self.wait(libc::WNOHANG | libc::WNOWAIT)
    }

    /// Signals its main thread.
    pub fn signal(&self, signal: libc::c_int) {
        // SAFETY: no pointer is passed, and the id is still this child's, as it has not been reaped.
        unsafe { libc::syscall(libc::SYS_tgkill, self.pid, self.pid, signal) };
    }

    /// Kills it and its process group, and waits for its end.
    pub fn kill(&self) -> ExitStatus {
        // SAFETY: as in `signal`. The group may not have been made yet, hence both calls.
        unsafe {
            libc::kill(self.pid, libc::SIGKILL);
            libc::kill(-self.pid, libc::SIGKILL);
        }
        self.wait(libc::WNOWAIT).unwrap_or(ExitStatus::from_raw(libc::SIGKILL))
    }

    fn wait(&self, flags: libc::c_int) -> Option<ExitStatus> {
        // SAFETY: zeros are a valid `siginfo_t`, and `waitid` fills in the fields that are read.
        let (pid, code, status) = unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            while check(libc::waitid(libc::P_PID, self.pid as _, &mut info, libc::WEXITED | flags))
                .is_err_and(|error| error.kind() == io::ErrorKind::Interrupted)
            {}
            (info.si_pid(), info.si_code, info.si_status())
        };
        (pid != 0).then(|| ExitStatus::from_raw(if code == libc::CLD_EXITED { status << 8 } else { status }))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
        if self.reap {
            self.wait(0);
        }
    }
}

/// The whole life of a process that `parent` has just forked.
pub fn live_as_child(parent: u32, body: impl FnOnce()) -> ! {
    IS_CHILD.store(true, Ordering::Relaxed);
    die_with(parent);
    // SAFETY: the only pointer is to a local. The closed descriptors' owners are never used or dropped
    // here, as this function does not return to them.
    unsafe {
        // A group of its own keeps Ctrl-C away, and lets the parent end all that the child starts.
        libc::setpgid(0, 0);
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        for fd in PARENT_ONLY.take() {
            libc::close(fd);
        }
    }
    let finished = catch_unwind(AssertUnwindSafe(body)).is_ok();
    exit(if finished { 0 } else { 101 })
}

fn die_with(parent: u32) {
    // SAFETY: it takes no pointer.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
    if std::os::unix::process::parent_id() != parent {
        exit(1);
    }
}

/// Whether this process can be forked without losing a thread.
pub fn has_one_thread() -> bool {
    // The folder has one link for each thread, besides `.` and `..`.
    std::fs::metadata("/proc/self/task").is_ok_and(|folder| folder.nlink() == 3)
}

pub(super) fn is_child() -> bool {
    IS_CHILD.load(Ordering::Relaxed)
}

/// Ends the process at once, with no exit handler run. Safe in a signal handler.
pub fn exit(status: i32) -> ! {
    loop {
        // SAFETY: it takes no pointer. The C library's `_exit` is wrapped by the linker, and so avoided.
        unsafe { libc::syscall(libc::SYS_exit_group, status) };
    }
}

/// Sends both output streams to `output`, and leaves nothing to read on standard input.
pub fn redirect_streams(output: &impl AsRawFd) -> io::Result<()> {
    let nothing = File::open("/dev/null")?;
    for (from, to) in [(nothing.as_raw_fd(), 0), (output.as_raw_fd(), 1), (output.as_raw_fd(), 2)] {
        // SAFETY: `from` is open, and the standard streams stay open.
        check(unsafe { libc::dup2(from, to) })?;
    }
    Ok(())
}

/// Drops all that this process prints.
pub fn silence_streams() {
    let _ = File::options().write(true).open("/dev/null").and_then(|nowhere| redirect_streams(&nowhere));
}

/// Has SIGTERM sent to this process when its parent ends.
pub fn stop_with_parent() {
    // SAFETY: it takes no pointer.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM) };
}

/// Sets the name that `ps` and `top` show.
pub fn set_name(name: &std::ffi::CStr) {
    // SAFETY: the string ends in a zero, and the kernel copies it.
    unsafe { libc::prctl(libc::PR_SET_NAME, name.as_ptr()) };
}

/// The cores that a process may run on.
pub struct Affinity(libc::cpu_set_t);

impl Affinity {
    pub fn current() -> io::Result<Self> {
        // SAFETY: zeros are an empty set, and its size is passed with it.
        unsafe {
            let mut set = std::mem::zeroed();
            check(libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut set)).map(|_| Self(set))
        }
    }

    pub fn apply(&self) {
        // SAFETY: the set's size is passed with it.
        unsafe { libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &self.0) };
    }
}

/// The core that this thread is on at the moment.
pub fn current_core() -> io::Result<usize> {
    // SAFETY: it takes no argument.
    check(unsafe { libc::sched_getcpu() }).map(|core| core as usize)
}
