//! The system calls of the watch. All but [`silence`] are safe in a signal handler.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::ptr::{null, null_mut};

/// Points `descriptor` at `/dev/null`, and returns a copy of what it was.
pub fn silence(descriptor: c_int) -> io::Result<c_int> {
    let nowhere = File::options().write(true).open("/dev/null")?;
    // SAFETY: neither call takes a pointer, and `descriptor` stays open throughout.
    unsafe {
        let copy = libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3);
        libc::dup2(nowhere.as_raw_fd(), descriptor);
        Ok(copy)
    }
}

/// A log that cannot be written must not stop the fuzzer.
pub fn write_all(descriptor: c_int, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length come from one slice.
        match usize::try_from(unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => {}
            Err(_) => return,
        }
    }
}

pub fn peak_megabytes() -> u64 {
    // SAFETY: zeros are a valid `rusage`, which the call fills in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 >> 10
}

/// Handles `signal`, unless the harness or a sanitizer, whose report is better, already does.
pub fn handle_if_free(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: zeros are a valid `sigaction`, which the call fills in.
    let current = unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut current);
        current.sa_sigaction
    };
    if current == libc::SIG_DFL {
        handle(signal, handler);
    }
}

pub fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that its flags ask for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART | libc::SA_NODEFER;
        libc::sigaction(signal, &action, null_mut());
    }
}

/// Lets `signal` end the process once its handler returns.
pub fn raise_unhandled(signal: c_int) {
    // SAFETY: neither call takes a pointer.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Keeps signals that are sent to the process away from the calling thread.
pub fn block_signals() {
    // SAFETY: `sigfillset` initialises the set.
    unsafe {
        let mut all: libc::sigset_t = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, null_mut());
    }
}

/// Gives the calling thread a stack for handlers, so that they can run after a stack overflow.
pub fn provide_signal_stack() {
    const SIZE: usize = 256 << 10;
    // SAFETY: zeros are a valid `stack_t`. The new mapping is used for nothing else and never removed.
    unsafe {
        let mut current: libc::stack_t = std::mem::zeroed();
        libc::sigaltstack(null(), &mut current);
        if current.ss_flags & libc::SS_DISABLE != 0 {
            let (access, flags) =
                (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            let start = libc::mmap(null_mut(), SIZE, access, flags, -1, 0);
            if start != libc::MAP_FAILED {
                libc::sigaltstack(&libc::stack_t { ss_sp: start, ss_flags: 0, ss_size: SIZE }, null_mut());
            }
        }
    }
}

pub fn at_exit(callback: extern "C" fn()) {
    // SAFETY: it only registers a function.
    unsafe { libc::atexit(callback) };
}

pub fn thread_id() -> i32 {
    // SAFETY: it takes no argument.
    unsafe { libc::syscall(libc::SYS_gettid) as i32 }
}

pub fn signal_thread(thread: i32, signal: c_int) {
    // SAFETY: it takes no pointer, and reaches only threads of this process.
    unsafe { libc::syscall(libc::SYS_tgkill, std::process::id(), thread, signal) };
}

/// Has the kernel end a child when the thread that started it ends.
pub fn tie_to_this_thread(command: &mut std::process::Command) {
    use std::os::unix::process::CommandExt;
    // SAFETY: the closure makes one system call, which takes no pointer.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

/// Sends SIGTERM. The child has not been waited for, so the id is still its own.
pub fn terminate(child: &mut std::process::Child) {
    if matches!(child.try_wait(), Ok(None)) {
        // SAFETY: it takes no pointer.
        unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGTERM) };
    }
}
