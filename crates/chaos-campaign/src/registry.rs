//! The targets that are linked into this binary.

#![allow(unsafe_code)]

use chaos_core::Target;
use chaos_protocol::TargetInfo;

/// One entry of the registry, as [`register!`](crate::register) makes it.
#[repr(transparent)]
pub struct Registered(pub Option<&'static Target>);

/// Makes a `static` target known to `cargo chaos`.
///
/// The linker gathers the entries. The crates that do this for any platform expand to `cfg`s which a user's
/// compiler may not know, and then warn at each target.
#[macro_export]
macro_rules! register {
    ($target:path) => {
        const _: () = {
            #[used]
            #[unsafe(link_section = "chaos_targets")]
            static ENTRY: $crate::Registered = $crate::Registered(::core::option::Option::Some(&$target));
        };
    };
}

/// Makes the section exist in a binary without targets.
#[used]
#[unsafe(link_section = "chaos_targets")]
static NO_TARGET: Registered = Registered(None);

fn all() -> impl Iterator<Item = &'static Target> {
    unsafe extern "Rust" {
        static __start_chaos_targets: Registered;
        static __stop_chaos_targets: Registered;
    }
    let (start, stop) = (&raw const __start_chaos_targets, &raw const __stop_chaos_targets);
    // SAFETY: the linker puts these symbols around the section, which holds nothing but entries.
    let entries =
        unsafe { std::slice::from_raw_parts(start, (stop.addr() - start.addr()) / size_of::<Registered>()) };
    entries.iter().filter_map(|entry| entry.0)
}

fn path(target: &Target) -> String {
    format!("{}::{}", target.module, target.name)
}

pub fn list() -> Vec<TargetInfo> {
    all().map(|target| TargetInfo { name: target.name.to_owned(), path: path(target) }).collect()
}

/// The target with this full path.
pub fn find_target(wanted: &str) -> Option<&'static Target> {
    all().find(|target| path(target) == wanted)
}
