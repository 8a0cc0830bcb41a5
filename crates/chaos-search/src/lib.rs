//! What the Chaos fuzzer tries next. It knows no process, no file and no LibAFL type: a [`Runner`] runs its inputs.
//!
//! The [`Search`] gives turns to its `mechanisms`, each of which has a folder. They share three things.
//!
//! - The `agenda` is the one queue of tasks, and shares the time by what each mechanism finds.
//! - The `archive` has the best input for each comparison, loop and signal.
//! - A `window` is the part of a large input that moves some comparison. A mechanism sees only that part, as a small
//!   input of its own, and the `lab` puts the rest around it for each run.
//!
//! This crate serves the other Chaos crates and may change in any release.
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

mod agenda;
mod archive;
pub mod cmin;
mod lab;
mod mechanisms;
mod novelty;
mod operands;
mod runner;
mod search;
mod shrinking;
mod switches;
mod trim;
mod window;

pub use agenda::{Mechanism, draw};
pub use lab::{Lab, SizeLimit, work};
pub use novelty::{Gain, Novelty};
pub use operands::fix_last_check;
pub use runner::{Ran, Runner};
pub use search::{Entry, Search, Turn, Worker};
pub use shrinking::with_fixup_shrinker;
pub use switches::Switches;

pub(crate) fn knob(index: usize, default: f64) -> f64 {
    static KNOBS: std::sync::LazyLock<Vec<Option<f64>>> = std::sync::LazyLock::new(|| {
        (0..40).map(|it| std::env::var(format!("K{it}")).ok().and_then(|it| it.parse().ok())).collect()
    });
    KNOBS[index].unwrap_or(default)
}

pub(crate) fn log(line: impl FnOnce() -> String) {
    use std::io::Write;
    static FILE: std::sync::LazyLock<Option<(std::fs::File, std::time::Instant)>> =
        std::sync::LazyLock::new(|| {
            Some((
                std::fs::File::options().create(true).append(true).open(std::env::var_os("KLOG")?).ok()?,
                std::time::Instant::now(),
            ))
        });
    if let Some((file, start)) = &*FILE {
        let _ = (&*file).write_all(format!("{:.6} {}\n", start.elapsed().as_secs_f64(), line()).as_bytes());
    }
}
