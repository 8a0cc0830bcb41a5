//! Inputs on their way to files and back.

mod folders;
mod hand_typed;
mod migration;
mod records;
mod round_trip;
mod samples;
mod settings;

use std::path::Path;

use chaos_core::target::{Entry, Verdict};
use chaos_core::{Chaos, Context, Rng, Target};
use chaos_macros::Chaos;
use chaos_store::Loader;

// The derive names `chaos-fuzz`, which is built on this crate. These stand in for it.
extern crate self as chaos;

mod __private {
    pub use chaos_core::*;
    pub use std;
}

/// A target with these arguments, whose input is a `T`.
fn target<T: Chaos>(arguments: &'static [(&'static str, &'static str)]) -> Target {
    struct Takes<T>(T);

    impl<T: Chaos> Entry for Takes<T> {
        type Input = T;

        fn run(_: &T) -> Verdict {
            Verdict::Passed
        }
    }

    Target::of::<Takes<T>>("example", "package::tests", "", arguments)
}

fn target_of<T: Chaos>() -> Target {
    target::<T>(&[("input", "T")])
}

/// The `{:?}` text of what a file loads as, or the error.
fn load<T: Chaos>(name: &str, content: impl AsRef<[u8]>) -> String {
    match Loader::new(&target_of::<T>()).unwrap().decode(Path::new(name), content.as_ref()) {
        Ok(value) => format!("{:?}", value.build::<T>().unwrap()),
        Err(error) => error.to_string(),
    }
}

/// Runs `body` on the stack that `cargo test` gives a target of this type.
fn with_stack_for<T: chaos::Chaos>(body: impl FnOnce() + Send + 'static) {
    let bytes = chaos_core::Schema::of::<T>().unwrap().large_stack().unwrap();
    std::thread::Builder::new().stack_size(bytes).spawn(body).unwrap().join().unwrap();
}
