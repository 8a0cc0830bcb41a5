//! Types from other crates, reached through a trait that they have already.

#[cfg(feature = "arbitrary")]
mod arbitrary;
#[cfg(feature = "serde")]
mod serde;

#[cfg(feature = "arbitrary")]
pub use arbitrary::Arbitrary;
#[cfg(feature = "serde")]
pub use serde::Serde;

/// Runs `body`, in which a value that has been built can be stored again even if its adapter is one-way.
#[inline]
pub fn round_trip<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(feature = "arbitrary")]
    let _scope = arbitrary::Scope::enter();
    body()
}
