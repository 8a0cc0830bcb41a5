//! Whether the crate that is being compiled has `std` and its prelude, which decides how a report spells a value.

/// No token tells a macro, so this reads the crate's root file. A wrong "no" only makes the paths longer.
pub fn is_standard() -> bool {
    let root = std::env::args_os().find(|argument| argument.to_string_lossy().ends_with(".rs"));
    let source = root.and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default();
    let mut attributes = source.split("#![").skip(1).filter_map(|rest| rest.split(']').next());
    !attributes.any(|attribute| attribute.contains("no_std"))
}
