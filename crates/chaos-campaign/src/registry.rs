//! The targets that are linked into this binary.

#![allow(unsafe_code)]

use chaos_core::Target;
use chaos_libafl::Stages;
use chaos_protocol::TargetInfo;

/// One entry of the registry, as [`register!`](crate::register) makes it.
pub struct Registered(pub Option<&'static Target>, pub Option<fn(&mut Stages)>);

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
            static ENTRY: $crate::Registered =
                $crate::Registered(::core::option::Option::Some(&$target), $stages);
        };
    };
}

/// Makes the section exist in a binary without targets.
#[used]
#[unsafe(link_section = "chaos_targets")]
static NO_TARGET: Registered = Registered(None, None);

fn entries() -> &'static [Registered] {
    unsafe extern "Rust" {
        static __start_chaos_targets: Registered;
        static __stop_chaos_targets: Registered;
    }
    let (start, stop) = (&raw const __start_chaos_targets, &raw const __stop_chaos_targets);
    // SAFETY: the linker puts these symbols around the section, which holds nothing but entries.
    unsafe { std::slice::from_raw_parts(start, (stop.addr() - start.addr()) / size_of::<Registered>()) }
}

fn all() -> impl Iterator<Item = &'static Target> {
    entries().iter().filter_map(|entry| entry.0)
}

/// The user's changes to the stages of `target`.
pub fn stages_of(target: &Target) -> Option<fn(&mut Stages)> {
    entries().iter().find(|entry| entry.0.is_some_and(|own| path(own) == path(target)))?.1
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
