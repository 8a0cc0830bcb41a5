//! Sets of characters or bytes that have one encoded width.

use crate::Rng;

/// Both ends are included.
pub(super) type Ranges = Vec<(u32, u32)>;

/// The characters of each UTF-8 width.
pub(super) const BY_WIDTH: [&[(u32, u32)]; 4] =
    [&[(0, 0x7f)], &[(0x80, 0x7ff)], &[(0x800, 0xd7ff), (0xe000, 0xffff)], &[(0x1_0000, 0x10_ffff)]];

/// From the plainest to the least plain.
const PLAINNESS: [(u8, u8); 4] = [(b'a', b'z'), (b'0', b'9'), (b'A', b'Z'), (b' ', b'~')];

pub(super) struct Units {
    /// With 1 the ranges hold bytes, and otherwise characters.
    pub width: usize,
    pub count: usize,
    ranges: Ranges,
    /// One bit for each byte, if the width is 1.
    bytes: [u64; 4],
}

impl Units {
    pub fn new(width: usize, ranges: Ranges) -> Self {
        let mut bytes = [0; 4];
        if width == 1 {
            for byte in ranges.iter().flat_map(|&(low, high)| low..=high) {
                bytes[byte as usize / 64] |= 1 << (byte % 64);
            }
        }
        let count = ranges.iter().map(|(low, high)| (high - low + 1) as usize).sum();
        Self { width, count, ranges, bytes }
    }

    #[inline]
    pub fn has_byte(&self, byte: u8) -> bool {
        self.bytes[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    /// Whether `bytes` begin with one of these.
    #[inline]
    pub fn begins(&self, bytes: &[u8]) -> bool {
        match bytes.first() {
            Some(&byte) if self.width == 1 => self.has_byte(byte),
            Some(byte) if byte.leading_ones() as usize == self.width => {
                let text = bytes.get(..self.width).and_then(|head| std::str::from_utf8(head).ok());
                text.and_then(|text| text.chars().next()).is_some_and(|it| contains(&self.ranges, it.into()))
            }
            _ => false,
        }
    }

    /// The plainest unit, after a rank by which to compare it with that of another set.
    pub fn plainest(&self) -> (usize, u32) {
        let within = |(rank, (low, high)): (usize, (u8, u8))| {
            (low..=high).find(|&byte| self.has_byte(byte)).map(|byte| (rank, byte.into()))
        };
        PLAINNESS.into_iter().enumerate().find_map(within).unwrap_or((PLAINNESS.len(), self.ranges[0].0))
    }

    pub fn random(&self, rng: &mut Rng) -> u32 {
        // By count alone, the few scripts with thousands of characters would crowd out the others.
        if self.width > 1 {
            let (low, high) = self.ranges[rng.below(self.ranges.len())];
            return rng.between(low as usize, high as usize) as u32;
        }
        let mut ticket = rng.below(self.count) as u32;
        for &(low, high) in &self.ranges {
            match ticket.checked_sub(high - low + 1) {
                Some(rest) => ticket = rest,
                None => return low + ticket,
            }
        }
        self.ranges[0].0
    }

    pub fn write(&self, unit: u32, out: &mut Vec<u8>) {
        match char::from_u32(unit).filter(|_| self.width > 1) {
            Some(character) => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
            None => out.push(unit as u8),
        }
    }
}

fn contains(ranges: &[(u32, u32)], unit: u32) -> bool {
    ranges.get(ranges.partition_point(|&(_, high)| high < unit)).is_some_and(|&(low, _)| low <= unit)
}

/// What is in both lists, which are ascending.
pub(super) fn intersection(left: &[(u32, u32)], right: &[(u32, u32)]) -> Ranges {
    let overlaps = left.iter().flat_map(|&(low, high)| {
        let candidates = &right[right.partition_point(|&(_, end)| end < low)..];
        let touching = candidates.iter().take_while(move |&&(start, _)| start <= high);
        touching.map(move |&(start, end)| (low.max(start), high.min(end)))
    });
    overlaps.collect()
}
