//! What the compiler has turned down.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

/// Calls by their keys, and types as they are spelled.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rejections {
    /// Each with the compiler's message.
    dropped: BTreeMap<String, String>,
    /// Calls that may compile if their result is not used.
    discarding: BTreeSet<String>,
}

impl Rejections {
    pub fn drop(&mut self, key: &str, message: &str) {
        self.dropped.entry(key.to_owned()).or_insert_with(|| message.to_owned());
    }

    pub fn discard_result(&mut self, key: &str) {
        self.discarding.insert(key.to_owned());
    }

    /// The key of the code that looks at the result of the call with this key.
    pub fn of_inspection(key: &str) -> String {
        format!("the result of {key}")
    }

    pub fn dropped(&self, key: &str) -> Option<&str> {
        self.dropped.get(key).map(String::as_str)
    }

    pub fn discards_result(&self, key: &str) -> bool {
        self.discarding.contains(key)
    }
}
