//! What is known of an API once it has been read.

use std::collections::BTreeMap;

use super::ty::{Head, Ty};

#[derive(Default)]
pub struct Api {
    /// The library's name in Rust.
    pub name: String,
    /// The documentation of its modules.
    pub docs: String,
    /// The shortest public path of each item, by the path of its definition.
    pub paths: BTreeMap<String, String>,
    pub types: BTreeMap<String, TypeDefinition>,
    pub aliases: BTreeMap<String, (Generics, Ty)>,
    /// The impls of each trait.
    pub impls: BTreeMap<String, Vec<Impl>>,
    pub functions: Vec<Function>,
    /// Every public function, method and method of a public trait, and whether it is `unsafe`.
    pub public: BTreeMap<String, bool>,
}

pub struct TypeDefinition {
    pub generics: Generics,
    pub lifetimes: usize,
    pub has_private_fields: bool,
    pub docs: String,
}

#[derive(Clone, Default)]
pub struct Generics {
    pub params: Vec<Param>,
    /// Each type with a trait that it must implement.
    pub bounds: Vec<(Ty, Ty)>,
}

#[derive(Clone)]
pub struct Param {
    pub name: String,
    pub default: Option<Ty>,
    /// The type of a const parameter.
    pub constant: Option<Ty>,
}

pub struct Impl {
    pub generics: Generics,
    pub of_trait: Ty,
    pub for_type: Ty,
    pub associated: BTreeMap<String, Ty>,
    pub is_derived: bool,
    pub location: Option<String>,
}

/// Anything that takes arguments and gives a value.
#[derive(Clone)]
pub struct Function {
    /// Its name in reports, such as `Url::join`.
    pub name: String,
    pub ident: String,
    /// Its entry in [`Api::public`], if it has one.
    pub public_name: Option<String>,
    pub form: Form,
    /// The type of the impl that it is in.
    pub owner: Option<Ty>,
    pub of_trait: Option<Ty>,
    /// The impl's and its own.
    pub generics: Generics,
    /// The parameters that a turbofish names.
    pub turbofish: Vec<String>,
    pub inputs: Vec<(String, Ty)>,
    pub output: Ty,
    pub docs: String,
    pub location: Option<String>,
    /// The line that it ends on.
    pub last_line: usize,
    /// Whether its own body has the keyword `unsafe`.
    pub has_unsafe: bool,
    pub is_async: bool,
    pub is_derived: bool,
}

/// How a [`Function`] is written where it is used.
#[derive(Clone, PartialEq)]
pub enum Form {
    /// `PATH(..)`.
    Free(String),
    /// `Type::name(..)`.
    Associated,
    /// The path of a constant, or `&PATH` for a static.
    Constant(String),
    /// `Type::NAME`.
    AssociatedConstant,
    /// `PATH { name: .. }` for a struct or a variant. The inputs are the fields.
    Fields(String),
}

impl Function {
    pub fn has_receiver(&self) -> bool {
        self.inputs.first().is_some_and(|(name, _)| name == "self")
    }

    pub fn is_call(&self) -> bool {
        matches!(self.form, Form::Free(_) | Form::Associated)
    }

    pub fn trait_name(&self) -> &str {
        self.of_trait.as_ref().map_or("", Ty::name)
    }
}

impl Api {
    /// Whether values of `ty` can borrow.
    pub fn has_lifetime(&self, ty: &Ty) -> bool {
        let borrows = |it: &Ty| matches!(it.head, Head::Ref | Head::RefMut) || self.lifetimes(it.name()) > 0;
        ty.find(&borrows).is_some()
    }

    pub(super) fn lifetimes(&self, name: &str) -> usize {
        match name {
            "std::borrow::Cow" | "std::slice::Iter" | "std::str::Chars" => 1,
            _ => self.types.get(name).map_or(0, |it| it.lifetimes),
        }
    }

    pub fn impls_of(&self, name: &str) -> &[Impl] {
        self.impls.get(name).map_or(&[], Vec::as_slice)
    }

    /// The name of a public item without the crate's, which tells it from any namesake.
    pub fn local_name(&self, definition: &str) -> Option<&str> {
        Some(self.paths.get(definition)?.split_once("::")?.1)
    }
}
