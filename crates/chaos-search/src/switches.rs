//! Switches for measuring what each mechanism of the search contributes.

use serde::{Deserialize, Serialize};

use crate::agenda::Mechanism;

const VARIABLE: &str = "CHAOS_WITHOUT";

macro_rules! switches {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Clone, Copy, Debug, Serialize, Deserialize)]
        pub struct Switches {
            $($(#[$doc])* pub $name: bool,)*
        }

        impl Switches {
            pub const ALL: Self = Self { $($name: true),* };

            /// All but those that the environment names, separated by commas.
            pub fn from_environment() -> Result<Self, String> {
                let mut switches = Self::ALL;
                for name in std::env::var(VARIABLE).unwrap_or_default().split(',').filter(|name| !name.is_empty()) {
                    match name {
                        $(stringify!($name) => switches.$name = false,)*
                        _ => return Err(format!("{VARIABLE} names `{name}`; use some of: {}", stringify!($($name),*))),
                    }
                }
                Ok(switches)
            }
        }
    };
}

switches! {
    /// What a generator draws is learned, and mutated in place of its bytes.
    grammars,
    /// The solver writes one operand over the other.
    input_to_state,
    /// The solver probes fields and inverts functions of them.
    inversion,
    /// Checksums and lengths are learned and fixed.
    repair,
    /// Inputs that come closer to passing a comparison are mutated further.
    value_profile,
    /// Constants are read from the machine code.
    auto_dictionary,
    /// Mutation uses the operands of comparisons.
    operands,
    /// New corpus entries are cut down.
    trim,
    /// The scheduler favours rare, cheap entries.
    rarity,
    /// Stages and mutations that find things get more time.
    adaptation,
    /// The terms of sums are set to their maximum.
    overflow,
    /// Each token is tried at the end of a text.
    continuation,
    /// Binary data is filled with small numbers, which are valid offsets and lengths.
    offsets,
    /// Parts are repeated up to a threshold or a blow-up.
    scale,
    /// Loop counts, the stack and the heap are raised.
    maxima,
    /// Loads from constant tables count as coverage.
    tables,
    /// Length and offset fields in bytes are learned and kept true.
    lengths,
    /// Text is mutated by its tokens, brackets and names.
    fragments,
    /// The solver works through encodings.
    decoding,
    /// The solver works on remainders and on functions that have a lowest point.
    arithmetic,
    /// Comparisons and loads that have no hook are heard through breakpoints.
    breakpoints,
    /// Large inputs are worked on through the parts that move their comparisons.
    windows,
    /// Large entries are cut down to small ones, for one edge at a time.
    distillation,
    /// A clock tells which executions take far longer than their estimate.
    overtime,
}

impl Switches {
    /// For a fuzzer that `has` only some mechanisms. Large entries must not wait for one that will never run.
    pub fn with_only(self, has: impl Fn(Mechanism) -> bool) -> Self {
        let (distillation, windows) =
            (self.distillation && has(Mechanism::Distill), self.windows && has(Mechanism::Map));
        Self { distillation, windows, ..self }
    }
}
