//! The source that is compiled in place of a package's own.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::harness::Framework;

/// A crate that has a package's interface, and leaves the work to a library of the engine's.
#[derive(Serialize, Deserialize)]
pub struct StandIn {
    /// The source knows it as `engine`.
    pub library: PathBuf,
    /// Without one, the library is the engine's own build of the package.
    pub framework: Option<Framework>,
}

impl StandIn {
    pub fn source(&self, has_arbitrary: bool) -> String {
        let interface = match self.framework {
            None => return "pub use engine::*;".into(),
            Some(Framework::Shim) => return "pub use libfuzzer_sys::*;".into(),
            Some(Framework::LibFuzzer) => include_str!("stand_ins/libfuzzer_sys.rs"),
            Some(Framework::Afl) => {
                concat!(
                    include_str!("stand_ins/afl.rs"),
                    include_str!("stand_ins/ijon.rs"),
                    include_str!("stand_ins/in_main.rs")
                )
            }
            Some(Framework::Honggfuzz) => {
                concat!(include_str!("stand_ins/honggfuzz.rs"), include_str!("stand_ins/in_main.rs"))
            }
        };
        // It is the user's version, whose trait their types implement.
        let arbitrary = if has_arbitrary { "pub use arbitrary;" } else { "" };
        format!("{interface}\npub use engine::adapters as __harness;\n{arbitrary}")
    }
}
