//! Draws a number of any type, within bounds as Rust's ranges give them.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use crate::draws;

pub trait Number: Copy + PartialOrd {
    /// The least and the greatest. Those of a float are finite.
    const LIMITS: (Self, Self);

    /// The next one above or below.
    fn next(self, is_upwards: bool) -> Option<Self>;

    #[track_caller]
    fn between(least: Self, most: Self) -> Self;

    /// A float may be infinite, or no number.
    #[track_caller]
    fn any() -> Self {
        Self::between(Self::LIMITS.0, Self::LIMITS.1)
    }

    /// The least and the greatest in a range, unless it is empty or not finite.
    fn limits(start: Bound<&Self>, end: Bound<&Self>) -> Option<(Self, Self)> {
        let included = |bound: Bound<&Self>, limit, is_start| match bound {
            Included(value) => Some(*value),
            Excluded(value) => value.next(is_start),
            Unbounded => Some(limit),
        };
        let (min, max) = Self::LIMITS;
        let (least, most) = (included(start, min, true)?, included(end, max, false)?);
        (min <= least && least <= most && most <= max).then_some((least, most))
    }

    #[track_caller]
    fn within(start: Bound<&Self>, end: Bound<&Self>) -> Option<Self> {
        let (least, most) = Self::limits(start, end)?;
        Some(Self::between(least, most))
    }
}

macro_rules! integers {
    ($draw:ident: $($kind:ty),*) => {$(
        impl Number for $kind {
            const LIMITS: (Self, Self) = (Self::MIN, Self::MAX);

            fn next(self, is_upwards: bool) -> Option<Self> {
                if is_upwards { self.checked_add(1) } else { self.checked_sub(1) }
            }

            fn between(least: Self, most: Self) -> Self {
                draws::$draw(Self::BITS, least as _, most as _) as Self
            }
        }
    )*};
}

integers!(unsigned: u8, u16, u32, u64, u128, usize);
integers!(signed: i8, i16, i32, i64, i128, isize);

macro_rules! floats {
    ($($draw:ident: $kind:ty),*) => {$(
        impl Number for $kind {
            const LIMITS: (Self, Self) = (Self::MIN, Self::MAX);

            fn next(self, is_upwards: bool) -> Option<Self> {
                Some(if is_upwards { self.next_up() } else { self.next_down() })
            }

            fn between(least: Self, most: Self) -> Self {
                draws::$draw(Some((least, most)))
            }

            fn any() -> Self {
                draws::$draw(None)
            }
        }
    )*};
}

floats!(float32: f32, float64: f64);

impl Number for char {
    const LIMITS: (Self, Self) = (Self::MIN, Self::MAX);

    fn next(self, is_upwards: bool) -> Option<Self> {
        if is_upwards { (self..=Self::MAX).nth(1) } else { (Self::MIN..self).next_back() }
    }

    fn between(least: Self, most: Self) -> Self {
        draws::character(least, most)
    }
}
