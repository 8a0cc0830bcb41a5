//! What the engine reads from machine code, in terms that fit any processor.

/// One instruction, as far as control goes.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub address: usize,
    /// The address after it.
    pub next: usize,
    pub flow: Flow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Jump(usize),
    Branch {
        target: usize,
        is_equality: bool,
    },
    /// Makes a value of a condition.
    Select {
        is_equality: bool,
    },
    /// With the function, if the code says which it is.
    Call(Option<usize>),
    /// Returns, traps, or jumps to a place that the code does not say.
    Leave,
}

/// The number of a general register.
pub type Register = u8;

/// More than any processor has.
pub const REGISTERS: usize = 32;

/// A number that an instruction uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Known(usize),
    /// A register's content, plus an offset.
    Register(Register, usize),
}

/// What an instruction does to the registers, as far as constants go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Nothing,
    Set(Register, Source),
    /// Gives the register a value that the code does not say.
    Spoil(Register),
    /// Calls or jumps to this address.
    Enter(Source),
}

#[derive(Clone, Debug)]
pub enum Constant {
    /// An address, and the numbers that are loaded close to it, of which one may be a length.
    Address(usize, Vec<u64>),
    /// Sixteen bytes at this address, which are loaded at once whatever they hold.
    Vector(usize),
    Integer(u64),
    /// Two numbers that are loaded close together, and may be the halves of a 128-bit one.
    Halves(u64, u64),
    Float(f64),
    /// Bits that may be a float.
    MaybeFloat(f64),
}

/// What a breakpoint can hear at an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Floats of so many bytes.
    Floats(u8),
    /// One half of two 128-bit numbers, or the operands of `Ord::cmp`.
    Integers,
    /// Sixteen bytes at once.
    #[cfg_attr(target_arch = "aarch64", allow(dead_code, reason = "only x86-64 has such sites"))]
    Vectors,
    /// An indexed load, which may be from a constant table.
    Load,
}
