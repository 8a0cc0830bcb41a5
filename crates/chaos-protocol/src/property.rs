//! How the command names a property test to a test binary, and learns which tests are such.

use serde::{Deserialize, Serialize};

/// The environment variable that holds a [`Role`], as JSON.
pub const PROPERTY_VARIABLE: &str = "CHAOS_PROPERTY";

/// What a test is run for.
#[derive(Serialize, Deserialize)]
pub enum Role {
    /// To tell each [`Event`] on standard output.
    Survey {
        /// As in [`Property`].
        test: Option<String>,
        /// Whether the library checks each property as it usually would. If not, each holds at once.
        checks: bool,
    },
    /// To have one of its properties fuzzed.
    Target(Property),
}

/// A property that a test hands to proptest, quickcheck or bolero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    /// The target's path.
    pub path: String,
    /// The test's name. There is none if the binary has a `main` of its own.
    pub test: Option<String>,
    /// How many the test hands over before this one.
    pub index: usize,
    /// It is there if the test is written as a function of the property's arguments.
    pub source: Option<Source>,
}

/// The parts of such a function, as they are written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    /// Each one's pattern, and its type if it has no strategy in that place.
    pub parameters: Vec<(String, Option<String>)>,
    /// The type of its result.
    pub returns: Option<String>,
    /// With its braces.
    pub body: String,
}

/// What a survey is told.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    /// The test has handed over a property.
    Handed,
    /// The library has found that the latest one does not hold.
    Refuted,
    /// A thread that the test started has handed one over.
    OnAnotherThread,
}

impl Event {
    /// The line that tells it.
    pub fn line(self) -> &'static str {
        match self {
            Self::Handed => "chaos-survey: handed",
            Self::Refuted => "chaos-survey: refuted",
            Self::OnAnotherThread => "chaos-survey: on another thread",
        }
    }
}
