//! The typed input, and the bytes that `c/spooler.c` reads for it.

use chaos::Chaos;

#[derive(Clone, Debug, Chaos)]
pub enum Request {
    Login { user: String },
    SelectQueue(u32),
    SetBanner(Vec<u8>),
}

impl Request {
    /// The length and the checksum are always right, so no execution is lost to them.
    pub fn encode(&self) -> Vec<u8> {
        let (tag, payload) = match self {
            Self::Login { user } => (b'L', user.as_bytes()),
            Self::SelectQueue(queue) => (b'Q', &queue.to_le_bytes()[..]),
            Self::SetBanner(text) => (b'B', &text[..]),
        };
        let payload = &payload[..payload.len().min(255)];
        let sum = payload.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte));
        [&[tag, payload.len() as u8], payload, &[sum]].concat()
    }
}
