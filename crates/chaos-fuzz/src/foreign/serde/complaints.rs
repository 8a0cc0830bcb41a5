//! What `Deserialize` has found wrong, as it tells the error type.

use std::cell::RefCell;

use serde::de::Unexpected;

use super::value::Document;

pub(super) enum Complaint {
    Missing(&'static str),
    /// A field that is unknown, or there twice.
    Surplus(String),
    /// The name that was given, and those that there are.
    Variant(String, &'static [&'static str]),
    Length {
        len: usize,
        is_too_long: bool,
    },
    /// What was there, and what was expected, in words.
    Kind(Found, String),
}

pub(super) enum Found {
    Value(Document),
    List,
    Map,
    UnitVariant,
}

impl Found {
    pub fn of(unexpected: Unexpected<'_>) -> Self {
        Self::Value(match unexpected {
            Unexpected::Bool(truth) => Document::Bool(truth),
            Unexpected::Unsigned(number) => Document::Unsigned(number),
            Unexpected::Signed(number) => Document::Signed(number),
            Unexpected::Float(number) => Document::Float(number),
            Unexpected::Str(text) => Document::Text(text.into()),
            Unexpected::Seq => return Self::List,
            Unexpected::Map => return Self::Map,
            Unexpected::UnitVariant => return Self::UnitVariant,
            _ => Document::Null,
        })
    }

    pub fn is(&self, part: &Document) -> bool {
        match (self, part) {
            (Self::List, Document::List(_)) | (Self::Map, Document::Map(_)) => true,
            (Self::Value(Document::Null), Document::Absent) => true,
            (Self::Value(Document::Float(found)), Document::Float(own)) => found.to_bits() == own.to_bits(),
            (Self::Value(found), _) => found == part,
            _ => false,
        }
    }
}

thread_local! {
    static HEARD: RefCell<Option<Vec<Complaint>>> = const { RefCell::new(None) };
}

/// Notes a complaint, if anyone is listening.
pub(super) fn make(complaint: impl FnOnce() -> Complaint) {
    HEARD.with_borrow_mut(|heard| heard.as_mut().map(|heard| heard.push(complaint())));
}

pub(super) fn during<R>(body: impl FnOnce() -> R) -> (R, Vec<Complaint>) {
    let outer = HEARD.replace(Some(Vec::new()));
    let result = body();
    (result, HEARD.replace(outer).unwrap_or_default())
}
