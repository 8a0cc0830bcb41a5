//! What an argument is made of.

use crate::api::ty::{HOSTILE, Ty};

/// A position among the objects of a plan.
pub type ObjectId = usize;

#[derive(Clone)]
pub struct Argument {
    /// Its type in Rust, if that can be written.
    pub spelled: Option<String>,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Shape {
    /// A number, `bool` or `char`.
    Scalar(Ty),
    /// It is stored as this integer, and is 1 where that is 0.
    NonZero(Ty),
    Text,
    Object(ObjectId),
    List(Box<Argument>),
    Array(Box<Argument>, usize),
    Option(Box<Argument>),
    Bound(Box<Argument>),
    Result(Box<[Argument; 2]>),
    Reference(Box<Reference>),
    /// Rust with `$0`, `$1` for the parts.
    Built(String, Vec<Argument>),
}

#[derive(Clone)]
pub struct Reference {
    pub to: Argument,
    pub is_mutable: bool,
    pub is_static: bool,
    /// Whether it is to the `str` or the slice of a `String` or a `Vec`.
    pub is_slice: bool,
    /// Whether the referent borrows in turn, and so cannot outlive the call.
    pub borrows: bool,
}

impl Argument {
    pub fn parts(&self) -> &[Argument] {
        match &self.shape {
            Shape::Scalar(_) | Shape::NonZero(_) | Shape::Text | Shape::Object(_) => &[],
            Shape::List(it) | Shape::Array(it, _) | Shape::Option(it) | Shape::Bound(it) => {
                std::slice::from_ref(it)
            }
            Shape::Reference(it) => std::slice::from_ref(&it.to),
            Shape::Result(parts) => &parts[..],
            Shape::Built(_, parts) => parts,
        }
    }

    pub fn objects(&self) -> Vec<ObjectId> {
        match self.shape {
            Shape::Object(id) => vec![id],
            _ => self.parts().iter().flat_map(Self::objects).collect(),
        }
    }

    /// The argument that the input stores, without what merely wraps it.
    pub fn stored(&self) -> &Argument {
        match (&self.shape, self.parts()) {
            (Shape::Reference(_) | Shape::Built(..), [only]) => only.stored(),
            _ => self,
        }
    }

    pub fn is_byte(&self) -> bool {
        matches!(&self.shape, Shape::Scalar(ty) if ty.name() == "u8")
    }

    /// Whether it is a value of the hostile caller's, or a reference to one.
    pub fn is_hostile(&self) -> bool {
        match &self.shape {
            Shape::Reference(it) => it.to.is_hostile(),
            shape => matches!(shape, Shape::Built(code, _) if code.contains(HOSTILE)),
        }
    }

    /// Whether the input stores text or bytes for it.
    pub fn is_data(&self) -> bool {
        match &self.stored().shape {
            Shape::List(item) => item.stored().is_byte() && !item.is_hostile(),
            shape => matches!(shape, Shape::Text),
        }
    }
}
