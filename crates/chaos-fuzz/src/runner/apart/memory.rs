//! How much memory a process has taken. Where there is no `/proc`, every figure is 0.

use std::fs;

/// What a process holds now, in bytes.
pub(super) fn resident(process: u32) -> u64 {
    figure(&status(process), "VmRSS:")
}

/// The most that this process has held, and the most that it has asked for.
#[derive(Clone, Copy)]
pub(super) struct Peaks([u64; 2]);

impl Peaks {
    pub fn now() -> Self {
        let status = status(std::process::id());
        // A huge allocation that is never touched shows only in the address space.
        Self(["VmHWM:", "VmPeak:"].map(|name| figure(&status, name)))
    }

    /// By how many bytes either has risen since.
    pub fn rise(self) -> u64 {
        Self::now().0.into_iter().zip(self.0).map(|(now, then)| now.saturating_sub(then)).max().unwrap_or(0)
    }
}

fn status(process: u32) -> String {
    fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default()
}

fn figure(status: &str, name: &str) -> u64 {
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0u64) << 10
}
