//! Writes a plan as a Rust library with Chaos targets, and traces the compiler's errors back to the plan.

mod arguments;
mod calls;
mod source;
mod targets;

pub use self::source::Source;
use crate::api::Api;
use crate::plan::Plan;

/// The files beside `src/lib.rs`.
pub const SUPPORT: [(&str, &str); 4] = [
    ("src/support/mod.rs", include_str!("../support/mod.rs")),
    ("src/support/filters.rs", include_str!("../support/filters.rs")),
    ("src/support/function.rs", include_str!("../support/function.rs")),
    ("src/support/held.rs", include_str!("../support/held.rs")),
];

const HEADER: &str = "\
//!
//! An input is a tree of calls. For each type, a `Make` enum has the ways to get a value, and a `Call` enum has
//! what can be done with one. A function that returns `None` ends the sequence.
#![allow(unused, deprecated, clippy::all)]

mod support;

use std::hint::black_box;

use chaos::Chaos;

use self::support::{Arena, Function, Held};
";

/// The text of `src/lib.rs`. `literals` become seeds.
pub fn library(api: &Api, plan: &Plan, literals: &[Vec<u8>]) -> Source {
    let mut writer = calls::Writer::new(plan);
    writer.out.add(&format!(
        "//! Fuzz targets for the public API of `{}`, as `cargo chaos auto` wrote them.",
        api.name
    ));
    writer.out.add(HEADER);
    plan.targets.iter().for_each(|target| targets::write(&mut writer, target));
    (0..plan.objects.len()).for_each(|id| writer.object(id));
    writer.out.add("/// From the crate's examples and tests.\nconst LITERALS: &[&[u8]] = &[");
    literals.iter().for_each(|bytes| writer.out.add(&format!("    b\"{}\",", bytes.escape_ascii())));
    writer.out.add("];");
    writer.out
}
