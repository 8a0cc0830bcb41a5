//! `#[diagnostic]` attributes for the crates above, which have no build script to ask for the compiler's version.

/// The items, each with its first attribute only where the compiler knows it.
#[cfg(not(no_diagnostics))]
#[doc(hidden)]
#[macro_export]
macro_rules! __diagnostic {
    ($(#[$diagnostic:meta] $item:item)*) => { $(#[$diagnostic] $item)* };
}

#[cfg(no_diagnostics)]
#[doc(hidden)]
#[macro_export]
macro_rules! __diagnostic {
    ($(#[$diagnostic:meta] $item:item)*) => { $($item)* };
}
