//! The calls that the targets can make.
//!
//! An input is a tree. A value of one of the crate's types is a call that makes it and a list of calls on
//! it. The arguments of a call are data or further such values, and its result may get calls of its own.

use std::collections::BTreeMap;

use crate::api::ty::Ty;

/// A position in [`Plan::objects`].
pub type ObjectId = usize;

pub struct Plan {
    pub objects: Vec<Object>,
    pub targets: Vec<Target>,
    /// Why a public function is in no call.
    pub left_out: BTreeMap<String, String>,
}

/// One of the crate's types, with its parameters filled.
pub struct Object {
    pub ty: Ty,
    /// What the generated items of this type are called after.
    pub ident: String,
    /// The type in a signature, where every lifetime is `'a`.
    pub spelled: String,
    pub borrows: bool,
    /// The first needs no value of this type, however indirectly.
    pub makers: Vec<Call>,
    pub methods: Vec<Call>,
}

pub struct Target {
    pub name: String,
    pub entries: Vec<Entry>,
    /// Whether it reads text or bytes.
    pub is_parser: bool,
}

/// What an input begins with.
pub enum Entry {
    Object(ObjectId),
    Call(Box<Call>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Owned,
    Mutable,
    Shared,
}

#[derive(Clone)]
pub struct Call {
    /// Tells it from every other call, from one plan to the next.
    pub key: String,
    /// Its name in reports.
    pub name: String,
    /// The name of the function alone.
    pub ident: String,
    /// Its variant in the input type.
    pub variant: String,
    pub public_name: Option<String>,
    /// Rust, with `$this` for the receiver and `$0`, `$1` for the arguments.
    pub code: String,
    pub receiver: Option<Access>,
    pub arguments: Vec<Argument>,
    pub outcome: Outcome,
    pub kind: Kind,
    pub panics: Panics,
    /// Whether its integers ask for memory or time.
    pub is_limited: bool,
    pub docs: String,
    pub location: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Function,
    /// A constant, or a struct or variant that is built directly.
    Literal,
    /// Code that a derive wrote, or the laws of such code.
    Derived,
    Law,
}

/// The panics of a call that are no findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panics {
    None,
    /// Those whose message has one of these in it.
    With(&'static [&'static str]),
    /// Those that its author wrote.
    Preconditions,
    Any,
}

/// What becomes of a call's result.
#[derive(Clone)]
pub enum Outcome {
    Discard,
    /// The code is statements, and has no result.
    Statements,
    /// The sequence ends if it is `None`.
    Require,
    /// These steps lead to an iterator, which is run to its end.
    Drain(Vec<Step>),
    /// The input's last field has calls to make on it.
    Follow(Yield),
    /// It takes the place of the receiver.
    Replace(Yield),
    /// It is the value that was to be made.
    Make(Yield),
}

/// A value of one of the crate's types inside a result.
#[derive(Clone)]
pub struct Yield {
    pub steps: Vec<Step>,
    pub object: ObjectId,
    pub access: Access,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Some,
    /// Whether the error is `Debug`.
    Ok(bool),
    Err,
    Field(usize),
    First,
    Borrow,
}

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
    Text,
    Object(ObjectId),
    List(Box<Argument>),
    Array(Box<Argument>, usize),
    Option(Box<Argument>),
    Bound(Box<Argument>),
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
            Shape::Scalar(_) | Shape::Text | Shape::Object(_) => &[],
            Shape::List(it) | Shape::Array(it, _) | Shape::Option(it) | Shape::Bound(it) => {
                std::slice::from_ref(it)
            }
            Shape::Reference(it) => std::slice::from_ref(&it.to),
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

    /// Whether the input stores text or bytes for it.
    pub fn is_data(&self) -> bool {
        match &self.stored().shape {
            Shape::List(item) => item.stored().is_byte(),
            shape => matches!(shape, Shape::Text),
        }
    }
}

impl Call {
    pub fn needs(&self) -> impl Iterator<Item = ObjectId> {
        self.arguments.iter().flat_map(Argument::objects)
    }

    /// Whether its documentation says that it may abort.
    pub fn may_end_the_process(&self) -> bool {
        self.docs.to_lowercase().contains("abort")
    }

    /// Whether its name or its documentation says that it leaves memory for the caller to free, or for nobody.
    pub fn gives_up_memory(&self) -> bool {
        let text = format!("{} {}", self.name, self.docs).to_lowercase();
        ["leak", "into_raw", "forget"].iter().any(|word| text.contains(word))
    }

    pub fn takes_data(&self) -> bool {
        self.kind != Kind::Literal && self.arguments.iter().any(Argument::is_data)
    }
}

impl Object {
    /// Whether calls can change a value, so that an argument of this type gets some.
    pub fn has_state(&self) -> bool {
        let changes =
            |it: &Call| it.receiver == Some(Access::Mutable) || matches!(it.outcome, Outcome::Replace(_));
        self.methods.iter().any(changes)
    }
}

impl Plan {
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let entries = self.targets.iter().flat_map(|target| &target.entries);
        let first =
            entries.filter_map(|entry| if let Entry::Call(call) = entry { Some(&**call) } else { None });
        first.chain(self.objects.iter().flat_map(|object| object.makers.iter().chain(&object.methods)))
    }
}
