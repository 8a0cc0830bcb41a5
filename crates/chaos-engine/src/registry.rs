//! The targets that are linked into this binary.

#![allow(unsafe_code)]

use chaos_core::Target;
use chaos_libafl::{Registered, Stages};

/// One entry of the registry, as [`register!`](crate::register) makes it.
pub struct Entry(pub Option<&'static Target>, pub Option<fn(&mut Stages)>);

/// Makes a `static` target known to `cargo chaos`.
///
/// The linker gathers the entries. The crates that do this for any platform expand to `cfg`s which a user's
/// compiler may not know, and then warn at each target.
#[macro_export]
macro_rules! register {
    ($target:path) => {
        $crate::register!($target, ::core::option::Option::None);
    };
    ($target:path, stages = $stages:expr) => {
        $crate::register!($target, ::core::option::Option::Some($stages));
    };
    ($target:path, $stages:expr) => {
        const _: () = {
            #[used]
            #[unsafe(link_section = "chaos_targets")]
            static ENTRY: $crate::Entry = $crate::Entry(::core::option::Option::Some(&$target), $stages);
        };
    };
}

/// Makes the section exist in a binary without targets.
#[used]
#[unsafe(link_section = "chaos_targets")]
static NO_TARGET: Entry = Entry(None, None);

fn entries() -> &'static [Entry] {
    unsafe extern "Rust" {
        static __start_chaos_targets: Entry;
        static __stop_chaos_targets: Entry;
    }
    let (start, stop) = (&raw const __start_chaos_targets, &raw const __stop_chaos_targets);
    // SAFETY: the linker puts these symbols around the section, which holds nothing but entries.
    unsafe { std::slice::from_raw_parts(start, (stop.addr() - start.addr()) / size_of::<Entry>()) }
}

/// Every target in this binary.
pub fn targets() -> Vec<Registered> {
    entries()
        .iter()
        .filter_map(|&Entry(target, stages)| Some(Registered { target: target?, stages }))
        .collect()
}
