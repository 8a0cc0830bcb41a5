//! Generated text, with the part of the plan that each line is for.

use crate::plan::Rejections;

#[derive(Clone, Default)]
pub(super) enum Owner {
    #[default]
    Nobody,
    /// A type, as it is spelled.
    Object(String),
    /// A call by its key, and whether its result is used.
    Call(String, bool),
    /// The lines that take a call's result apart.
    Result(String),
}

#[derive(Default)]
pub struct Source {
    pub text: String,
    owners: Vec<Owner>,
}

impl Source {
    pub(super) fn add(&mut self, lines: &str) {
        self.add_for(&Owner::Nobody, lines);
    }

    pub(super) fn add_for(&mut self, owner: &Owner, lines: &str) {
        for line in lines.split('\n') {
            self.text.extend([line, "\n"]);
            self.owners.push(owner.clone());
        }
    }

    pub(super) fn append(&mut self, other: &Self, indent: &str) {
        other
            .text
            .lines()
            .zip(&other.owners)
            .for_each(|(line, owner)| self.add_for(owner, format!("{indent}{line}").trim_end()));
    }

    /// Rejects the part that has an error on this line, and says whether there is one.
    pub fn reject(
        &self,
        line: usize,
        code: Option<&str>,
        message: &str,
        rejections: &mut Rejections,
    ) -> bool {
        // Those of the borrow checker may come from keeping the result.
        let is_of_lifetimes =
            code.is_none_or(|code| code.starts_with("E05") && code != "E0599" || code == "E0716");
        match self.owners.get(line.wrapping_sub(1)).unwrap_or(&Owner::Nobody) {
            Owner::Nobody => return false,
            Owner::Result(key) => rejections.discard_result(key),
            Owner::Call(key, true) if is_of_lifetimes => rejections.discard_result(key),
            Owner::Object(key) | Owner::Call(key, _) => rejections.drop(key, message),
        }
        true
    }
}
