//! A child that the target cannot notice: it runs no `pthread_atfork` handler, its end sends no SIGCHLD, and `wait`
//! passes over it.

#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::time::Duration;
use std::{fs, io};

use rustix::process::Pid;
use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

pub struct Child {
    id: libc::pid_t,
    parent: u32,
    /// The one that it is pinned to.
    processor: Option<usize>,
}

/// Keeps this thread on its processor until it is dropped, so the target never sees that.
pub struct Pinned(CpuSet);

impl Drop for Pinned {
    fn drop(&mut self) {
        let _ = sched_setaffinity(None, &self.0);
    }
}

pub struct Activity {
    /// Whether its first thread has a processor, or waits for one.
    pub is_runnable: bool,
    pub processor_time: Duration,
}

impl Child {
    /// Returns in both processes: with `None` in the child. That may find a lock held by a thread which it lacks.
    pub fn fork() -> io::Result<Option<Self>> {
        // SAFETY: without flags, `clone` copies the process as `fork` does, and reads none of its pointers.
        let id = match unsafe { libc::syscall(libc::SYS_clone, 0usize, 0usize, 0usize, 0usize, 0usize) } {
            // SAFETY: it takes no pointer. An emulator makes only the usual kind of child.
            -1 => unsafe { libc::fork() },
            id => id as libc::pid_t,
        };
        match id {
            -1 => Err(io::Error::last_os_error()),
            0 => Ok(None),
            id => Ok(Some(Self { id, parent: std::process::id(), processor: None })),
        }
    }

    pub fn is_ours(&self) -> bool {
        self.parent == std::process::id()
    }

    /// Has the child and this thread take turns on one processor. Waking an idle one takes several times as long.
    pub fn share_a_processor(&mut self) -> Option<Pinned> {
        let (before, here, mut only_here) = (sched_getaffinity(None).ok()?, sched_getcpu(), CpuSet::new());
        only_here.set(here);
        if self.processor.replace(here) != Some(here) {
            sched_setaffinity(Pid::from_raw(self.id), &only_here).ok()?;
        }
        sched_setaffinity(None, &only_here).ok().map(|()| Pinned(before))
    }

    /// `None` once it has ended.
    pub fn activity(&self) -> Option<Activity> {
        let stat = fs::read(format!("/proc/{}/stat", self.id)).ok()?;
        // The name before these fields may hold anything.
        let after_name = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        let mut fields = after_name.split_whitespace();
        let state = fields.next().filter(|state| !["Z", "X"].contains(state))?;
        let ticks: u32 = fields.skip(10).take(2).filter_map(|time| time.parse::<u32>().ok()).sum();
        let processor_time =
            Duration::from_secs(ticks.into()) / rustix::param::clock_ticks_per_second() as u32;
        Some(Activity { is_runnable: state == "R", processor_time })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if !self.is_ours() {
            return;
        }
        // SAFETY: the only pointer is null. The child has not been reaped, so its id is no stranger's.
        unsafe {
            libc::kill(self.id, libc::SIGKILL);
            libc::kill(-self.id, libc::SIGKILL);
            while libc::waitpid(self.id, null_mut(), libc::__WALL) == -1
                && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
            {}
        }
    }
}
