//! The files that the generated package gets a copy of.

macro_rules! files {
    ($($name:literal)*) => {
        &[$((concat!("src/support/", $name), include_str!(concat!("../support/", $name)))),*]
    };
}

/// The path and the text of each file beside `src/lib.rs`.
pub const SUPPORT: &[(&str, &str)] = files! {
    "allocator.rs" "compare.rs" "filters.rs" "function.rs" "held.rs" "metadata.rs" "mod.rs" "run.rs" "session.rs"
    "caller/acts.rs" "caller/empty.rs" "caller/fickle.rs" "caller/item.rs" "caller/iter.rs" "caller/look.rs" "caller/mod.rs" "caller/stream.rs" "caller/verdict.rs"
};
