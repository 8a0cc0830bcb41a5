//! Writes a plan as a Rust library with Chaos targets, and traces the compiler's errors back to the plan.

mod arguments;
mod calls;
mod files;
mod source;
mod targets;

pub use self::files::SUPPORT;
pub use self::source::Source;
use crate::api::Api;
use crate::names::identifier;
use crate::plan::{Caller, Plan};

/// What the generated package calls the revision that is compared with.
pub const OLD_CRATE: &str = "chaos_old_revision";

const HEADER: &str = "\
//!
//! An input is a tree of calls. For each type, a `Make` enum has the ways to get a value, and a `Call` enum has
//! what can be done with one. A function that returns `None` ends the sequence.
#![allow(warnings, clippy::all)]

mod support;

use std::hint::black_box;

use chaos::Chaos;

use self::support::{Arena, Function, Held, caller};
";

const ALLOCATOR: &str = "#[global_allocator]\nstatic ALLOCATOR: support::Filling = support::Filling;\n";

const ACT: &str = "\
/// How the caller's items, closures and iterators behave during one call.
#[derive(Clone, Debug, Default, Chaos)]
pub enum Act {
    #[default]
    Fair,
    Panic(#[chaos(range = 1..=12)] u32),
    Lie(u32),
}

impl Act {
    /// `None` if the call has panicked, and the sequence may go on.
    fn during<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        match *self {
            Self::Fair => Some(call()),
            Self::Panic(nth) => caller::panic_at(nth, call),
            Self::Lie(bits) => caller::lie(bits, call),
        }
    }
}
";

/// The text of `src/lib.rs`. `literals` become seeds. Fresh memory is filled only if it `may_allocate`.
pub fn library(api: &Api, plan: &Plan, literals: &[Vec<u8>], may_allocate: bool) -> Source {
    let (mut writer, mut out) = (calls::Writer::new(plan), Source::default());
    let has = |wanted: fn(Caller) -> bool| plan.targets.iter().any(|it| wanted(it.caller));
    out.add(&format!(
        "//! Fuzz targets for the public API of `{}`, as `cargo chaos auto` wrote them.",
        api.name
    ));
    out.add(HEADER);
    if may_allocate && has(|it| it == Caller::Watchful) {
        out.add(ALLOCATOR);
    }
    if has(Caller::is_hostile) {
        out.add(ACT);
    }
    plan.targets.iter().for_each(|target| targets::write(&mut writer, target));
    (0..plan.objects.len()).for_each(|id| writer.object(id));
    out.append(&writer.types, "");
    if has(|it| it == Caller::Comparing) {
        let name = identifier(&api.name);
        for (module, library) in [("before", OLD_CRATE), ("now", &name)] {
            out.add(&format!("mod {module} {{\n    use super::*;\n    use ::{library} as {name};\n"));
            out.append(&writer.out, "    ");
            out.add("}\n");
        }
    } else {
        out.append(&writer.out, "");
    }
    out.add("/// From the crate's examples and tests.\nconst LITERALS: &[&[u8]] = &[");
    literals.iter().for_each(|bytes| out.add(&format!("    b\"{}\",", bytes.escape_ascii())));
    out.add("];");
    out
}
