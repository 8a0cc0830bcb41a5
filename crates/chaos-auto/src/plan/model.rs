//! The calls that the targets can make.
//!
//! An input is a tree. A value of one of the crate's types is a call that makes it and a list of calls on
//! it. The arguments of a call are data or further such values, and its result may get calls of its own.

use std::collections::BTreeMap;

use super::shape::{Argument, ObjectId};
use crate::api::ty::Ty;
use crate::generics::hostile::{EMPTY, ITEM};
use crate::names;

pub struct Plan {
    pub objects: Vec<Object>,
    pub targets: Vec<Target>,
    /// Why a public function is in no call.
    pub left_out: BTreeMap<String, String>,
}

/// How calls are made, and what counts as their failure. Their targets take turns in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caller {
    /// Its items, closures and iterators may panic and lie, so only undefined behaviour counts.
    Hostile,
    /// The same, with items that have no size.
    HostileWithoutSize,
    Honest,
    /// Honest, and on the lookout for undefined behaviour.
    Watchful,
    /// It calls two revisions, and only a difference counts.
    Comparing,
}

impl Caller {
    pub fn is_hostile(self) -> bool {
        matches!(self, Self::Hostile | Self::HostileWithoutSize)
    }

    /// Its first choice for a generic parameter.
    pub fn element(self) -> Ty {
        Ty::named(match self {
            Self::Hostile => ITEM,
            Self::HostileWithoutSize => EMPTY,
            _ => "u8",
        })
    }
}

/// One of the crate's types, with its parameters filled.
pub struct Object {
    pub ty: Ty,
    pub caller: Caller,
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
    pub caller: Caller,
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

#[derive(Clone, Default)]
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
    /// The names of the function's parameters, without `self`.
    pub parameters: Vec<String>,
    /// Whether the input's last field says how the caller's own code misbehaves during the call.
    pub takes_act: bool,
    /// Whether making it at all is a hostile act.
    pub is_hostile: bool,
    /// Rust that reads the result `$this`, and gives it back.
    pub look: Option<String>,
    /// Rust for what is compared of the result and the arguments, where `$this` and `$0` are references to those.
    pub view: Option<String>,
    pub outcome: Outcome,
    pub kind: Kind,
    pub panics: Panics,
    /// Whether its integers ask for memory or time.
    pub is_limited: bool,
    /// Whether it belongs to a type or a trait.
    pub has_owner: bool,
    /// Whether it is generic over the items of a list, so that a list of bytes is no data to it.
    pub takes_items: bool,
    pub has_unsafe: bool,
    /// Whether its result or its name says that it has a way to fail other than a panic.
    pub is_fallible: bool,
    pub docs: String,
    pub location: Option<String>,
    pub last_line: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Function,
    /// A constant, or a struct or variant that is built directly.
    Literal,
    /// Code that a derive wrote, or the laws of such code.
    Derived,
    Law,
}

/// The panics of a call that are no findings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Panics {
    #[default]
    None,
    /// Those whose message has one of these in it.
    With(&'static [&'static str]),
    /// Those that its documentation announces, in these words.
    Announced(Vec<String>),
    /// The checks of what its documentation demands, in these words.
    Preconditions(Vec<String>),
    Any,
}

/// What becomes of a call's result.
#[derive(Clone, Default)]
pub enum Outcome {
    #[default]
    Discard,
    /// The code is statements, and has no result.
    Statements,
    /// The sequence ends if it is `None`.
    Require,
    /// These steps lead to an iterator, which is run to its end.
    Drain(Vec<Step>),
    /// The field after the arguments has calls to make on it.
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

impl Call {
    /// A use of a value that is no function of the crate's. `name` is that of its type.
    pub(super) fn of_value(title: &str, name: &str, object: &Object, code: &str, access: Access) -> Self {
        Self {
            key: format!("{title} of {}", object.spelled),
            name: format!("{title} of {name}"),
            ident: names::snake(title),
            variant: names::camel(title),
            code: code.to_owned(),
            receiver: Some(access),
            kind: Kind::Law,
            ..Self::default()
        }
    }

    pub fn changes_its_receiver(&self) -> bool {
        self.receiver == Some(Access::Mutable) || matches!(self.outcome, Outcome::Replace(_))
    }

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
        self.kind != Kind::Literal && !self.takes_items && self.arguments.iter().any(Argument::is_data)
    }
}

impl Object {
    /// Whether calls can change a value, so that an argument of this type gets some.
    pub fn has_state(&self) -> bool {
        self.methods.iter().any(Call::changes_its_receiver)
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
