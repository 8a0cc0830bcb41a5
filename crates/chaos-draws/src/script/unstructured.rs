//! The bytes from which an `Unstructured` draws given values.
//!
//! It takes values from the front, and lengths from the back. The width of a length depends on how much is left, so the
//! lengths are written last.

use super::Sink;
use crate::drawn::{Domain, Extent, Layout, Run};

/// Ends a string that takes the rest.
const NOT_UTF8: u8 = 0xff;

pub struct Writer<'a> {
    front: &'a mut Vec<u8>,
    /// Each length, and how long the front was when it was drawn.
    lengths: Vec<(usize, usize)>,
    padding: u8,
}

impl<'a> Writer<'a> {
    pub fn new(front: &'a mut Vec<u8>) -> Self {
        Self { front, lengths: Vec::new(), padding: 0 }
    }

    /// `middle` follows the values. It is padded until the script has `least` bytes, and no length exceeds what is left.
    pub fn finish(self, middle: &[u8], least: usize) {
        let Self { front, lengths, padding } = self;
        front.extend_from_slice(middle);
        let needs =
            lengths.iter().rev().enumerate().map(|(later, (len, at))| (at + len).saturating_sub(later));
        let end = needs.fold(front.len().max(least.saturating_sub(lengths.len())), usize::max);
        front.resize(end, padding);
        for (len, at) in lengths.into_iter().rev() {
            let (width, read) = match front.len() - at {
                ..0x100 => (1, 1),
                0x100..0x1_0000 => (2, 2),
                0x1_0000..0x100_0000 => (4, 3),
                _ => (4, 4),
            };
            front.extend_from_slice(&(len as u32).to_be_bytes()[4 - read..]);
            front.resize(front.len() + width - read, 0);
        }
    }
}

impl Sink for Writer<'_> {
    #[inline]
    fn number(&mut self, domain: &Domain, bits: u128) {
        /// No input is so long that a larger length would fit in it.
        const LONGEST: usize = 1 << 24;
        let (low_first, width) = match domain.layout {
            Layout::Token | Layout::Plain if domain.number.width == 8 => return self.front.push(bits as u8),
            Layout::Token | Layout::Plain => (bits, domain.number.width as usize / 8),
            Layout::Offset(0) => return,
            Layout::Offset(width) => {
                (domain.position_of(bits).swap_bytes() >> (128 - 8 * u32::from(width)), width.into())
            }
            Layout::Scaled => (((bits as u64) << 32).div_ceil(domain.last() as u64 + 1).into(), 4),
            Layout::FromBack(scale) => {
                return self
                    .lengths
                    .push(((bits as usize).saturating_mul(scale).min(LONGEST), self.front.len()));
            }
        };
        // A copy of a fixed size needs no call.
        self.front.extend_from_slice(&low_first.to_le_bytes());
        self.front.truncate(self.front.len() - 16 + width);
    }

    fn bytes(&mut self, run: &Run, content: &[u8]) {
        match run.extent {
            Extent::FromBack => self.lengths.push((content.len(), self.front.len())),
            Extent::Rest if run.is_text => self.padding = NOT_UTF8,
            _ => {}
        }
        self.front.extend_from_slice(content);
    }

    #[inline]
    fn open(&mut self) {}

    #[inline]
    fn close(&mut self) {}
}
