//! Cuts a fork off from all that it has inherited and could act through.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use chaos_process::crash::{FATAL_SIGNALS, exit};
use chaos_process::unix_signals;
use rustix::fs::{FileType, OFlags};
use rustix::mm::{self, MapFlags, ProtFlags};

/// Only the mapping that begins at `channel` stays shared.
pub fn from(parent: u32, channel: usize) -> io::Result<()> {
    unix_signals::send_on_death_of(parent, libc::SIGKILL)?;
    rustix::process::setpgid(None, None)?;
    end_quietly();
    replace_descriptors()?;
    replace_shared_memory(channel)
}

/// The handlers that were there would save a finding, or clean up what the parent still uses.
fn end_quietly() {
    extern "C" fn on_signal(_: c_int) {
        exit(1);
    }
    extern "C" fn on_exit() {
        exit(1);
    }
    // SAFETY: both handlers only make a system call. The latest exit handler runs first.
    unsafe {
        FATAL_SIGNALS.into_iter().for_each(|signal| unix_signals::handle(signal, on_signal));
        libc::atexit(on_exit);
    }
    // Dropping the old hook could run the user's code.
    std::mem::forget(std::panic::take_hook());
    std::panic::set_hook(Box::new(|_| {}));
}

/// A file that is only read is opened anew, so that its position is the fork's own. All else leads nowhere.
fn replace_descriptors() -> io::Result<()> {
    let entries = fs::read_dir("/proc/self/fd")?;
    let open: Vec<RawFd> =
        entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok()).collect();
    let nowhere = crate::os::nowhere()?;
    for descriptor in open.into_iter().filter(|&descriptor| descriptor != nowhere.as_raw_fd()) {
        let copy = reopened(descriptor);
        // SAFETY: it takes no pointer, and the descriptor stays open for its owner.
        if unsafe { libc::dup2(copy.as_ref().unwrap_or(&nowhere).as_raw_fd(), descriptor) } == -1 {
            return Err(io::Error::last_os_error());
        }
    }
    Ok(())
}

fn reopened(descriptor: RawFd) -> Option<File> {
    // SAFETY: this process has one thread, so nothing closes it meanwhile.
    let old = unsafe { BorrowedFd::borrow_raw(descriptor) };
    let kind = FileType::from_raw_mode(rustix::fs::fstat(old).ok()?.st_mode);
    let is_written = rustix::fs::fcntl_getfl(old).ok()?.intersects(OFlags::WRONLY | OFlags::RDWR);
    if is_written || ![FileType::RegularFile, FileType::Directory, FileType::CharacterDevice].contains(&kind)
    {
        return None;
    }
    let position = rustix::fs::tell(old).ok()?;
    let mut new = File::open(format!("/proc/self/fd/{descriptor}")).ok()?;
    new.seek(SeekFrom::Start(position)).ok().map(|_| new)
}

/// That covers the heartbeat, the crash record and LibAFL's pages. They are too large to copy, so they become zeros.
fn replace_shared_memory(kept: usize) -> io::Result<()> {
    let maps = fs::read("/proc/self/maps")?;
    for range in String::from_utf8_lossy(&maps).lines().filter_map(shared_and_writable) {
        if range.start != kept {
            let flags = MapFlags::PRIVATE | MapFlags::FIXED | MapFlags::NORESERVE;
            // SAFETY: the range stays readable and writable, and another process could have zeroed it too.
            unsafe {
                mm::mmap_anonymous(range.start as _, range.len(), ProtFlags::READ | ProtFlags::WRITE, flags)
            }?;
        }
    }
    Ok(())
}

/// Reads a line such as `7f10-7f20 rw-s ...`.
fn shared_and_writable(line: &str) -> Option<Range<usize>> {
    let (range, rest) = line.split_once(' ')?;
    let (start, end) = range.split_once('-').filter(|_| matches!(rest.as_bytes(), [_, b'w', _, b's', ..]))?;
    Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
}
