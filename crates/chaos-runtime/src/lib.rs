//! The hooks that instrumented code calls.
