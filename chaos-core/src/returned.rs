//! What a target's return value says of its input.

use std::fmt::Debug;

/// What a target that returned said of its input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Discarded,
    Failed(String),
}

/// A type that a target may return.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "a fuzz target cannot return `{Self}`",
        note = "return nothing, a `bool`, or a `Result` whose error is `Debug`"
    )
)]
pub trait Returned {
    /// Whether this value is a failure.
    fn verdict(self) -> Verdict;
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl Returned for () {
    #[inline]
    fn verdict(self) -> Verdict {
        Verdict::Passed
    }
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl Returned for bool {
    #[inline]
    fn verdict(self) -> Verdict {
        if self { Verdict::Passed } else { Verdict::Failed("the target returned false".into()) }
    }
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T, E: Debug> Returned for Result<T, E> {
    #[inline]
    fn verdict(self) -> Verdict {
        self.map_or_else(
            |error| Verdict::Failed(format!("the target returned Err({error:?})")),
            |_| Verdict::Passed,
        )
    }
}

/// A type that `assume!` can return from a target.
pub trait Passing {
    /// The value that is no failure.
    fn value() -> Self;
}

impl Passing for () {
    fn value() {}
}

impl Passing for bool {
    fn value() -> bool {
        true
    }
}

impl<E> Passing for Result<(), E> {
    fn value() -> Self {
        Ok(())
    }
}
