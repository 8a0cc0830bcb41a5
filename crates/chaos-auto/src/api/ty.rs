//! Types and trait references as plain trees, without lifetimes.

use std::collections::BTreeMap;

/// A type, a constant, or a trait with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ty {
    pub head: Head,
    pub args: Vec<Ty>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    /// A primitive, `std::MODULE::Name`, or the path at which another crate defines the item.
    Named(String),
    Param(String),
    Const(String),
    Ref,
    RefMut,
    StaticRef,
    Slice,
    /// The element and the length.
    Array,
    Tuple,
    /// A tuple of arguments, and the result.
    Closure,
    FnPointer,
    /// The arguments are the bounds.
    Dyn,
    /// A returned `impl Trait`. The arguments are the bounds.
    Opaque,
    /// `<BASE as TRAIT>::NAME`.
    Projection(String),
    /// `NAME = TYPE` among the arguments of a trait.
    Binding(String),
    /// What it is, such as "a raw pointer".
    Unsupported(&'static str),
}

/// The values of generic parameters, by name.
pub type Substitution = BTreeMap<String, Ty>;

pub const INTEGERS: [&str; 12] =
    ["u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize"];

/// What the names of the hostile caller's types begin with.
pub const HOSTILE: &str = "caller::";

pub const STRING: &str = "std::string::String";
pub const VEC: &str = "std::vec::Vec";
pub const OPTION: &str = "std::option::Option";
pub const RESULT: &str = "std::result::Result";
pub const BOX: &str = "std::boxed::Box";
pub const CURSOR: &str = "std::io::Cursor";
pub const ITERATOR: &str = "std::iter::Iterator";

impl Ty {
    pub fn new(head: Head, args: impl Into<Vec<Ty>>) -> Self {
        Self { head, args: args.into() }
    }

    pub fn named(name: &str) -> Self {
        Self::generic(name, [])
    }

    pub fn generic(name: &str, args: impl Into<Vec<Ty>>) -> Self {
        Self::new(Head::Named(name.to_owned()), args)
    }

    pub fn param(name: &str) -> Self {
        Self::new(Head::Param(name.to_owned()), [])
    }

    pub fn unit() -> Self {
        Self::new(Head::Tuple, [])
    }

    pub fn bytes() -> Self {
        Self::generic(VEC, [Self::named("u8")])
    }

    pub fn within(self, head: Head) -> Self {
        Self::new(head, [self])
    }

    /// The name of a named type or trait, and nothing for any other.
    pub fn name(&self) -> &str {
        if let Head::Named(name) = &self.head { name } else { "" }
    }

    /// The last segment of its name.
    pub fn short_name(&self) -> &str {
        self.name().rsplit("::").next().unwrap_or_default()
    }

    pub fn is_integer(&self) -> bool {
        INTEGERS.contains(&self.name())
    }

    pub fn is_float(&self) -> bool {
        matches!(self.name(), "f32" | "f64")
    }

    pub fn is_scalar(&self) -> bool {
        self.is_integer() || self.is_float() || matches!(self.name(), "bool" | "char")
    }

    pub fn is_reference(&self) -> bool {
        matches!(self.head, Head::Ref | Head::RefMut | Head::StaticRef)
    }

    /// What is behind all the references.
    pub fn referent(&self) -> &Ty {
        if self.is_reference() { self.args[0].referent() } else { self }
    }

    /// What a trait reference binds the associated type `name` to.
    pub fn binding(&self, name: &str) -> Option<&Ty> {
        self.args.iter().find(|arg| matches!(&arg.head, Head::Binding(it) if it == name))?.args.first()
    }

    /// The arguments of a trait reference, without its bindings.
    pub fn positional(&self) -> impl Iterator<Item = &Ty> {
        self.args.iter().filter(|arg| !matches!(arg.head, Head::Binding(_)))
    }

    /// The first part of it, itself included, that is `wanted`.
    pub fn find(&self, wanted: &dyn Fn(&Ty) -> bool) -> Option<&Ty> {
        if wanted(self) { Some(self) } else { self.args.iter().find_map(|arg| arg.find(wanted)) }
    }

    pub fn has_params(&self) -> bool {
        self.find(&|it| matches!(it.head, Head::Param(_))).is_some()
    }

    pub fn depth(&self) -> usize {
        1 + self.args.iter().map(Self::depth).max().unwrap_or(0)
    }

    pub fn substitute(&self, values: &Substitution) -> Ty {
        match &self.head {
            Head::Param(name) => values.get(name).unwrap_or(self).clone(),
            head => {
                Self { head: head.clone(), args: self.args.iter().map(|it| it.substitute(values)).collect() }
            }
        }
    }

    /// Whether some values of its parameters make it `concrete`. They are added to `values`.
    pub fn matches(&self, concrete: &Ty, values: &mut Substitution) -> bool {
        match &self.head {
            Head::Param(name) => values.entry(name.clone()).or_insert_with(|| concrete.clone()) == concrete,
            head => {
                *head == concrete.head
                    && self.args.len() == concrete.args.len()
                    && self.args.iter().zip(&concrete.args).all(|(own, other)| own.matches(other, values))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parameter_matches_one_type_throughout() {
        let pair = |a: Ty, b: Ty| Ty::new(Head::Tuple, [a, b]);
        let (pattern, mut values) = (pair(Ty::param("T"), Ty::param("T")), Substitution::new());
        assert!(pattern.matches(&pair(Ty::bytes(), Ty::bytes()), &mut values));
        assert_eq!(Ty::param("T").substitute(&values), Ty::bytes());
        assert!(!pattern.matches(&pair(Ty::bytes(), Ty::unit()), &mut Substitution::new()));
    }
}
