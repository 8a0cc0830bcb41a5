//! The shape of a scalar: its width, how its bits are ordered, and which values it may take.

/// How the bits of a scalar are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Bool,
    Unsigned,
    Signed,
    Char,
    Float,
}

/// A scalar. Its value is always held as its bit pattern, zero-extended to 128 bits.
///
/// Bounds are *ranks*: the position of a value in the type's own order, counted from its lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    pub class: Class,
    /// The width in bits. A `bool` has 8.
    pub width: u32,
    pub min: u128,
    pub max: u128,
    pub nonzero: bool,
}

const SURROGATES: std::ops::RangeInclusive<u128> = 0xd800..=0xdfff;

/// The number that up to 16 bytes hold, lowest first.
#[inline]
pub fn little_endian(bytes: &[u8]) -> u128 {
    bytes.iter().rfold(0, |bits, &byte| bits << 8 | u128::from(byte))
}

impl Number {
    /// Every value of the type.
    pub const fn new(class: Class, width: u32) -> Self {
        let max = match class {
            Class::Bool => 1,
            Class::Char => char::MAX as u128,
            _ => u128::MAX >> (128 - width),
        };
        Self { class, width, min: 0, max, nonzero: false }
    }

    #[inline]
    pub fn mask(&self) -> u128 {
        u128::MAX >> (128 - self.width)
    }

    #[inline]
    pub fn sign_bit(&self) -> u128 {
        1 << (self.width - 1)
    }

    /// Whether a `range` leaves out some values of the type.
    pub fn is_bounded(&self) -> bool {
        self.min != 0 || self.max != Self::new(self.class, self.width).max
    }

    #[inline]
    pub fn rank(&self, bits: u128) -> u128 {
        match self.class {
            Class::Float if bits & self.sign_bit() != 0 => !bits & self.mask(),
            Class::Float | Class::Signed => bits ^ self.sign_bit(),
            _ => bits,
        }
    }

    #[inline]
    pub fn at_rank(&self, rank: u128) -> u128 {
        match self.class {
            Class::Float if rank & self.sign_bit() == 0 => !rank & self.mask(),
            Class::Float | Class::Signed => rank ^ self.sign_bit(),
            _ => rank,
        }
    }

    #[inline]
    pub fn allows(&self, bits: u128) -> bool {
        bits <= self.mask()
            && (self.min..=self.max).contains(&self.rank(bits))
            && !(self.nonzero && bits == 0)
            && !(self.class == Class::Char && SURROGATES.contains(&bits))
    }

    /// The allowed value nearest to `bits`.
    pub fn clamp(&self, bits: u128) -> u128 {
        let rank = self.rank(bits & self.mask()).clamp(self.min, self.max);
        let bits = self.at_rank(rank);
        if self.allows(bits) {
            bits
        } else if self.class == Class::Char {
            if self.min < *SURROGATES.start() { SURROGATES.start() - 1 } else { SURROGATES.end() + 1 }
        } else {
            self.at_rank(if rank < self.max { rank + 1 } else { rank.saturating_sub(1) })
        }
    }

    /// `bits` if it is allowed, or else an allowed value that it wraps around to.
    #[inline]
    pub fn wrap(&self, bits: u128) -> u128 {
        let bits = bits & self.mask();
        let allows_all = self.min == 0 && self.max == self.mask() && !self.nonzero;
        if allows_all || self.allows(bits) { bits } else { self.wrap_around(bits) }
    }

    #[inline(never)]
    fn wrap_around(&self, bits: u128) -> u128 {
        let offset = self.rank(bits).wrapping_sub(self.min) % (self.max - self.min).saturating_add(1);
        self.clamp(self.at_rank(self.min + offset))
    }

    /// The allowed value nearest to zero.
    pub fn simplest(&self) -> u128 {
        self.clamp(0)
    }

    /// The bits, sign-extended if the type is signed.
    #[inline]
    pub fn extend(&self, bits: u128) -> i128 {
        let spare = 128 - self.width;
        if self.class == Class::Signed { (bits << spare) as i128 >> spare } else { bits as i128 }
    }

    /// The nearest `f64`.
    pub fn to_f64(&self, bits: u128) -> f64 {
        match (self.class, self.width) {
            (Class::Float, 32) => f32::from_bits(bits as u32).into(),
            (Class::Float, _) => f64::from_bits(bits as u64),
            (Class::Signed, _) => self.extend(bits) as f64,
            _ => bits as f64,
        }
    }

    /// The bits of the value of this type that is nearest to `value`.
    pub fn bits_of_f64(&self, value: f64) -> u128 {
        match (self.class, self.width) {
            (Class::Float, 32) => (value as f32).to_bits().into(),
            (Class::Float, _) => value.to_bits().into(),
            _ => value as i128 as u128 & self.mask(),
        }
    }

    /// The same quantity as `bits` is in `from`, as a cast would give it.
    pub fn cast(&self, from: &Number, bits: u128) -> u128 {
        if (self.class, self.width) == (from.class, from.width) {
            bits
        } else if self.class == Class::Float || from.class == Class::Float {
            self.bits_of_f64(from.to_f64(bits))
        } else {
            from.extend(bits) as u128 & self.mask()
        }
    }

    /// The value as `{:?}` prints it.
    pub fn show(&self, bits: u128) -> String {
        match (self.class, self.width) {
            (Class::Bool, _) => (bits != 0).to_string(),
            (Class::Signed, _) => self.extend(bits).to_string(),
            (Class::Float, 32) => format!("{:?}", f32::from_bits(bits as u32)),
            (Class::Float, _) => format!("{:?}", self.to_f64(bits)),
            (Class::Char, _) => match char::from_u32(bits as u32) {
                Some(character) => format!("{character:?}"),
                None => format!("{bits:#x}"),
            },
            (Class::Unsigned, _) => bits.to_string(),
        }
    }
}
