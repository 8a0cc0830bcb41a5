//! Keeps the end of what a child prints.

use std::io::{self, PipeReader, Read};

const KEPT: usize = 64 << 10;
/// A child that prints without end must not keep its parent from other work.
const READS_PER_DRAIN: usize = 32;

pub struct Output {
    pub pipe: PipeReader,
    tail: Vec<u8>,
}

impl Output {
    pub fn new(pipe: PipeReader) -> io::Result<Self> {
        // Room for what a child prints between two drains. A small pipe still works.
        let _ = rustix::pipe::fcntl_setpipe_size(&pipe, 1 << 20);
        rustix::io::ioctl_fionbio(&pipe, true)?;
        Ok(Self { pipe, tail: Vec::new() })
    }

    /// Empties the pipe, so that the child does not block on it.
    pub fn drain(&mut self) {
        for _ in 0..READS_PER_DRAIN {
            // It ends with an error as soon as the pipe is empty, and keeps what it has read.
            let filled =
                (&self.pipe).take(KEPT as u64).read_to_end(&mut self.tail).is_ok_and(|len| len == KEPT);
            if self.tail.len() > 2 * KEPT {
                self.tail.drain(..self.tail.len() - KEPT);
            }
            if !filled {
                break;
            }
        }
    }

    /// What was printed since the last call.
    pub fn take(&mut self) -> String {
        self.drain();
        let text = String::from_utf8_lossy(&self.tail[self.tail.len().saturating_sub(KEPT)..]).into_owned();
        self.tail.clear();
        text
    }
}
