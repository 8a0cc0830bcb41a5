//! The targets that are linked into this binary.

use chaos_core::Target;
use chaos_protocol::TargetInfo;

/// One entry of the registry, as [`register!`](crate::register) makes it.
pub struct Registered(pub &'static Target);

inventory::collect!(Registered);

/// Makes a `static` target known to `cargo chaos`.
#[macro_export]
macro_rules! register {
    ($target:path) => {
        $crate::inventory::submit! { $crate::Registered(&$target) }
    };
}

fn all() -> impl Iterator<Item = &'static Target> {
    inventory::iter::<Registered>().map(|entry| entry.0)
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
