//! What a trap hears, and what that adds to a trace.

use serde::{Deserialize, Serialize};

use crate::arch::operands::Stopped;
use crate::arch::sites::Site;
use crate::code::Kind;
use crate::hooks::is_of_addresses;
use crate::image::Image;
use crate::trace::Recorder;

/// What the traps heard in one execution.
#[derive(Serialize, Deserialize)]
pub struct Hearing {
    pub(super) hits: Vec<Hit>,
    /// How often a thread was stopped, whether or not that told anything.
    pub stops: u32,
}

impl Hearing {
    pub fn is_empty(&self) -> bool {
        self.hits.is_empty()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Hit {
    pub breakpoint: u32,
    /// How many comparisons the hooks had put in the trace by then.
    pub position: u32,
    /// `None` shows that the breakpoint is useless.
    pub operands: Option<Operands>,
}

/// Of a load, `left` is the address.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Operands {
    left: u128,
    right: u128,
    width: u8,
}

impl Operands {
    pub fn read(site: &Site, stopped: &Stopped<'_>) -> Option<Self> {
        if site.kind == Kind::Load {
            let address = stopped.address().filter(|&at| !Image::get().literals_at(at, 1).is_empty())?;
            return Some(Self { left: address as u128, right: 0, width: 0 });
        }
        let ((left, left_size), (right, right_size)) =
            (stopped.operand(site.operands[0])?, stopped.operand(site.operands[1])?);
        Some(Self { left, right, width: left_size.max(right_size) })
    }

    pub fn record(self, site: &Site, recorder: &mut Recorder) {
        let (Self { left, right, width }, image, place) = (self, Image::get(), site.address());
        let mut numbers = |place, width: u8, [left, right]: [u64; 2]| {
            if !is_of_addresses(left, right, site.is_constant) {
                recorder.numbers(image.site(place), width, left, right, site.is_constant);
            }
        };
        match site.kind {
            Kind::Load => recorder.look_up(image.site(left as usize)),
            Kind::Integers => numbers(place, width, [left, right].map(|bits| bits as u64 & mask(width))),
            Kind::Floats(width) => {
                let [left, right] = [left, right].map(|bits| ordered(bits as u64, width));
                recorder.floats(image.site(place), width, left, right, site.is_constant);
            }
            Kind::Vectors => {
                // It may be a computed number, whose halves can be inverted. Each gets a place inside the instruction.
                for (place, shift) in
                    [(place + 1, 64), (place + 2, 0)].into_iter().filter(|_| site.is_constant)
                {
                    numbers(place, 8, [left, right].map(|bits| (bits >> shift) as u64));
                }
                let sides = [left, right].map(u128::to_le_bytes);
                recorder.bytes(image.site(place), &sides[0], &sides[1], site.is_constant, left == right);
            }
        }
    }
}

fn mask(width: u8) -> u64 {
    u64::MAX >> (64 - 8 * width)
}

/// As signed integers, these are in the order of the floats, and count the floats between two.
fn ordered(bits: u64, width: u8) -> u64 {
    let (bits, sign) = (bits & mask(width), 1 << (8 * width - 1));
    if bits & sign == 0 { bits } else { (bits ^ sign).wrapping_neg() & mask(width) }
}
