//! Types from other crates, reached through a trait that they have already.

#[cfg(feature = "arbitrary")]
mod arbitrary;
#[cfg(feature = "serde")]
mod serde;

#[cfg(feature = "arbitrary")]
pub use self::arbitrary::Arbitrary;
#[cfg(feature = "serde")]
pub use self::serde::Serde;
