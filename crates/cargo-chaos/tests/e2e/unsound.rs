//! `auto` as a safe and hostile caller.
