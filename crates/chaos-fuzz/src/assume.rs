//! Turning an input down from inside a target.

/// Discards the current input unless the condition holds.
///
/// A discarded input is neither a finding nor kept. Prefer attributes where they can say the same: they
/// make every input valid, and this only throws the others away. A message may follow the
/// condition, as in `assert!`; it is for the reader and is never printed.
///
/// ```
/// #[chaos::fuzz]
/// fn division_undoes_multiplication(a: u16, b: u16) -> bool {
///     chaos::assume!(b != 0);
///     u32::from(a) * u32::from(b) / u32::from(b) == u32::from(a)
/// }
/// ```
///
/// `assume!(false)` never returns, so it can end a `let … else`.
#[macro_export]
macro_rules! assume {
    (@return false $(, $($reason:tt)*)?) => {{
        $crate::__private::run::mark_discarded();
        return $crate::__private::target::Passing::value();
    }};
    (@return $condition:expr $(, $($reason:tt)*)?) => {
        match $condition {
            true => {}
            false => $crate::assume!(@return false),
        }
    };
    (false $(, $($reason:tt)*)?) => {
        $crate::__private::run::discard()
    };
    ($condition:expr $(, $($reason:tt)*)?) => {
        match $condition {
            true => {}
            false => $crate::assume!(false),
        }
    };
}
