//! How much memory a process holds.

use std::fs::File;
use std::io::{Read, Seek};

/// A reading, in bytes. It is zero where there is no `/proc`, and once the process has ended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// All that is in RAM.
    pub resident: u64,
    /// The part of that which is neither a file nor shared.
    pub private: u64,
}

/// Reads the memory of one process, again and again.
#[derive(Debug)]
pub struct MemoryGauge(Option<File>);

impl MemoryGauge {
    /// For the process with this id.
    pub fn of(process: u32) -> Self {
        Self(File::open(format!("/proc/{process}/status")).ok())
    }

    /// The present figures.
    pub fn read(&self) -> Memory {
        let mut bytes = Vec::with_capacity(4096);
        if let Some(mut file) = self.0.as_ref() {
            let _ = file.rewind().and_then(|()| file.read_to_end(&mut bytes));
        }
        let text = String::from_utf8_lossy(&bytes);
        let figure = |name: &str| {
            let kibibytes = text.lines().find_map(|line| line.strip_prefix(name)?.strip_suffix("kB"));
            kibibytes.and_then(|digits| digits.trim().parse().ok()).unwrap_or(0u64) << 10
        };
        Memory { resident: figure("VmRSS:"), private: figure("RssAnon:") }
    }
}

/// The most that this process has held in RAM, in bytes. Safe in a signal handler.
#[allow(unsafe_code)]
pub fn peak_resident() -> u64 {
    // SAFETY: zeros are a valid `rusage`, which the call fills in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    (usage.ru_maxrss as u64) << 10
}
