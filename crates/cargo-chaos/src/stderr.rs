//! What the command says to people.

/// Prints a line to standard error. If that is closed or full, the exit status is all that can be said.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($text)*);
    }};
}
