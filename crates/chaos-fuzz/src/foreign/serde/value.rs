//! A value that describes itself, as JSON does. It stands for a type whose shape the data decides.

use crate::Chaos;

#[derive(Clone, Debug, PartialEq, Chaos)]
pub(super) enum SelfDescribing {
    Null,
    /// The value of a field that is left out. Keeping its name lets mutation fill it in.
    Absent,
    Bool(bool),
    Unsigned(u64),
    Signed(i64),
    Float(f64),
    Text(String),
    List(Vec<Document>),
    Map(Vec<(String, Document)>),
}

pub(super) type Document = SelfDescribing;
