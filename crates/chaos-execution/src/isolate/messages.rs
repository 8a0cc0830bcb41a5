//! Messages over a pipe or a socket, each with its length in front.

use std::io::{self, Read};

use anyhow::{Result, anyhow};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// How much is read at a time, so that a fast sender does not fill the receiver's memory.
const BYTES_PER_READ: u64 = 1 << 20;

/// The bytes to send for `message`.
pub fn frame(message: &impl Serialize) -> Vec<u8> {
    let body = postcard::to_allocvec(message).expect("messages serialize");
    [&body.len().to_le_bytes(), &body[..]].concat()
}

/// The receiving end. Its source must not block.
#[derive(Default)]
pub struct Inbox {
    bytes: Vec<u8>,
    taken: usize,
    /// Whether the sender has closed its end.
    pub is_closed: bool,
}

impl Inbox {
    /// The next message, if all of it has arrived.
    pub fn receive<T: DeserializeOwned>(&mut self, mut source: impl Read) -> Option<Result<T>> {
        while self.next_body().is_none() {
            self.bytes.drain(..std::mem::take(&mut self.taken));
            match (&mut source).take(BYTES_PER_READ).read_to_end(&mut self.bytes) {
                Ok(length) if length as u64 == BYTES_PER_READ => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                _ => {
                    self.is_closed = true;
                    break;
                }
            }
        }
        let body = self.next_body()?;
        let message = postcard::from_bytes(body).map_err(|_| anyhow!("a child sent nonsense"));
        self.taken += size_of::<usize>() + body.len();
        Some(message)
    }

    fn next_body(&self) -> Option<&[u8]> {
        let (header, rest) = self.bytes[self.taken..].split_first_chunk()?;
        rest.get(..usize::from_le_bytes(*header))
    }
}
