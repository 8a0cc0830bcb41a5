//! The exit statuses that no flag changes.

pub const SUCCESS: i32 = 0;
pub const ERROR: i32 = 1;
pub const OUT_OF_MEMORY: i32 = 71;
pub const INTERRUPTED: i32 = 72;
