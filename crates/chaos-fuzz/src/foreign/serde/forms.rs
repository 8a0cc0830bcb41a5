//! What has been learnt of a type.

use super::probe::Answer;
use super::source::{Ask, Opened, Request};
use super::tree::Tree;

pub(super) const ROOT: usize = 0;

/// A place that holds a value: the whole, a field, an item, or the content of a variant.
pub(super) struct Place {
    pub form: usize,
    pub sample: Option<Sample>,
    pub script: Vec<Answer>,
    /// The field or variant, for errors.
    pub path: String,
}

/// One type, or the content of one variant.
pub(super) struct Form {
    pub request: Request,
    /// The names and places of its fields, variants or items.
    pub parts: Vec<(&'static str, usize)>,
    /// Whether it is a struct whose fields can be given by name.
    pub takes_names: bool,
    /// The place where it was first met.
    pub home: usize,
}

pub(super) struct Learnt {
    pub places: Vec<Place>,
    pub forms: Vec<Form>,
    /// Whether `Deserialize` has been seen to turn a value down.
    pub has_rejected: bool,
}

pub(super) struct Sample {
    pub tree: Tree,
    pub script: Vec<Answer>,
    /// Whether a simpler value was rejected.
    pub is_needed: bool,
}

impl Form {
    pub fn is_array(&self) -> bool {
        matches!(self.request.ask, Ask::Record { name: "", len: 1.., .. })
            && self.request.makes.starts_with('[')
    }

    /// The answer that opens it for its unnamed parts, and how many different ones it has.
    pub fn row(&self) -> (Opened, usize) {
        let (len, parts) = match self.request.ask {
            Ask::Option | Ask::Sequence => (1, 1),
            Ask::Map => (1, 2),
            Ask::Record { len, .. } if self.is_array() => (len, 1),
            Ask::Record { len, .. } if !self.takes_names => (len, len),
            _ => (0, 0),
        };
        (Opened::row(len), parts)
    }
}
