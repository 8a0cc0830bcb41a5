//! Chaos's own format, in which property tests are stored. Every release must read it.
//!
//! A script is one span and then spare bytes. A span is `OPEN`, its children and `CLOSE`. A number is `NUMBER` plus the
//! count of its bytes, and then those, lowest first. A run is `BYTES`, its length as a number, and its content. Any other
//! bytes are a script too, so reading never fails.

use chaos_core::schema::little_endian;

use super::Sink;
use crate::drawn::{Domain, Run};

const OPEN: u8 = b'(';
const CLOSE: u8 = b')';
const BYTES: u8 = b'"';
const NUMBER: u8 = 0x80;
const WIDEST_NUMBER: u8 = NUMBER + 16;

pub struct Writer<'a>(pub &'a mut Vec<u8>);

impl Writer<'_> {
    #[inline]
    fn bits(&mut self, bits: u128) {
        let len = 16 - bits.leading_zeros() as usize / 8;
        self.0.push(NUMBER + len as u8);
        // A copy of a fixed size needs no call.
        self.0.extend_from_slice(&bits.to_le_bytes());
        self.0.truncate(self.0.len() - 16 + len);
    }
}

impl Sink for Writer<'_> {
    #[inline]
    fn number(&mut self, _: &Domain, bits: u128) {
        self.bits(bits);
    }

    fn bytes(&mut self, _: &Run, content: &[u8]) {
        self.0.push(BYTES);
        self.bits(content.len() as u128);
        self.0.extend_from_slice(content);
    }

    #[inline]
    fn open(&mut self) {
        self.0.push(OPEN);
    }

    #[inline]
    fn close(&mut self) {
        self.0.push(CLOSE);
    }
}

/// Gives each span its own children, and no others.
pub struct Reader {
    script: Vec<u8>,
    next: usize,
    /// How many of the open spans the script does not have.
    lacking: usize,
    /// Where the unused spare bytes begin, once that is known.
    spare: Option<usize>,
}

impl Reader {
    pub const EMPTY: Self = Self { script: Vec::new(), next: 0, lacking: 0, spare: None };

    pub fn start(&mut self, script: &[u8]) {
        self.script.clear();
        self.script.extend_from_slice(script);
        (self.next, self.lacking, self.spare) = (0, 0, None);
        self.open();
    }

    /// The number at `at`, and where it ends.
    #[inline]
    fn number_at(&self, at: usize) -> Option<(u128, usize)> {
        let tag @ NUMBER..=WIDEST_NUMBER = *self.script.get(at)? else { return None };
        let end = at + 1 + usize::from(tag - NUMBER);
        Some((little_endian(self.script.get(at + 1..end)?), end))
    }

    fn run_at(&self, at: usize) -> Option<std::ops::Range<usize>> {
        let (len, start) = self.number_at(at + 1).filter(|_| self.script[at] == BYTES)?;
        Some(start..start + len.min((self.script.len() - start) as u128) as usize)
    }

    /// Just past the end of the span that `at` lies in.
    #[cold]
    fn end_of_span(&self, mut at: usize) -> usize {
        let mut depth = 1usize;
        while let Some(&tag) = self.script.get(at).filter(|_| depth > 0) {
            depth = depth + usize::from(tag == OPEN) - usize::from(tag == CLOSE);
            at = match tag {
                OPEN | CLOSE => at + 1,
                BYTES => self.run_at(at).map_or(at + 1, |run| run.end),
                _ => self.number_at(at).map_or(at + 1, |(_, end)| end),
            };
        }
        at
    }

    #[inline]
    pub fn number(&mut self) -> Option<u128> {
        let (bits, end) = self.number_at(self.next).filter(|_| self.lacking == 0)?;
        self.next = end;
        Some(bits)
    }

    pub fn bytes(&mut self) -> Option<&[u8]> {
        let run = self.run_at(self.next).filter(|_| self.lacking == 0)?;
        self.next = run.end;
        Some(&self.script[run])
    }

    #[inline]
    pub fn open(&mut self) {
        if self.lacking == 0 && self.script.get(self.next) == Some(&OPEN) {
            self.next += 1;
        } else {
            self.lacking += 1;
        }
    }

    #[inline]
    pub fn close(&mut self) {
        match self.lacking.checked_sub(1) {
            Some(lacking) => self.lacking = lacking,
            None if self.script.get(self.next) == Some(&CLOSE) => self.next += 1,
            None => self.next = self.end_of_span(self.next),
        }
    }

    /// Whether the script has nothing of the innermost open span.
    pub fn lacks_span(&self) -> bool {
        self.lacking > 0
    }

    /// Up to `most` of the spare bytes, which answer the draws that the spans lack.
    pub fn spare(&mut self, most: usize) -> &[u8] {
        let first = || if self.script.first() == Some(&OPEN) { self.end_of_span(1) } else { 0 };
        let start = self.spare.unwrap_or_else(first);
        let end = self.script.len().min(start.saturating_add(most));
        self.spare = Some(end);
        &self.script[start..end]
    }
}
