//! From rustdoc's types to [`Ty`].

use rustdoc_types::{
    AssocItemConstraintKind, Crate, GenericArg, GenericArgs, GenericBound, GenericParamDefKind, Id, Path,
    Term, TraitBoundModifier, Type, WherePredicate,
};

use super::model::{Generics, Param};
use super::ty::{Head, RESULT, Ty};

/// The path at which an item is defined. The standard library's become `std::MODULE::Name`, which is public.
pub fn definition(krate: &Crate, id: Id) -> Option<String> {
    Some(match krate.paths.get(&id)?.path.as_slice() {
        [root, module, .., name] if is_standard(root) => format!("std::{module}::{name}"),
        path => path.join("::"),
    })
}

pub fn is_standard(crate_name: &str) -> bool {
    matches!(crate_name, "std" | "core" | "alloc" | "proc_macro")
}

/// Converts the types of one item, and gathers its generic parameters.
#[derive(Clone)]
pub struct Converter<'a> {
    krate: &'a Crate,
    pub generics: Generics,
    /// What `Self` stands for.
    pub owner: Option<Ty>,
    /// Whether an `impl Trait` is the caller's choice, and so one more parameter.
    is_in_argument: bool,
}

impl<'a> Converter<'a> {
    pub fn new(krate: &'a Crate) -> Self {
        Self { krate, generics: Generics::default(), owner: None, is_in_argument: false }
    }

    /// Adds parameters and their bounds, and gives the names that a turbofish has to fill.
    pub fn declare(&mut self, generics: &rustdoc_types::Generics) -> Vec<String> {
        let first = self.generics.params.len();
        for param in &generics.params {
            let (default, constant) = match &param.kind {
                GenericParamDefKind::Type { bounds, default, is_synthetic: false } => {
                    self.require(&Ty::param(&param.name), bounds);
                    (default.as_ref().map(|it| self.ty(it)), None)
                }
                GenericParamDefKind::Const { type_, default } => {
                    (default.as_deref().map(constant), Some(self.ty(type_)))
                }
                _ => continue,
            };
            self.generics.params.push(Param { name: param.name.clone(), default, constant });
        }
        for predicate in &generics.where_predicates {
            if let WherePredicate::BoundPredicate { type_, bounds, .. } = predicate {
                let subject = self.ty(type_);
                self.require(&subject, bounds);
            }
        }
        self.generics.params[first..].iter().map(|it| it.name.clone()).collect()
    }

    fn require(&mut self, subject: &Ty, bounds: &[GenericBound]) {
        for bound in self.bounds(bounds) {
            self.generics.bounds.push((subject.clone(), bound));
        }
    }

    fn bounds(&mut self, bounds: &[GenericBound]) -> Vec<Ty> {
        let convert = |bound: &GenericBound| match bound {
            GenericBound::TraitBound { trait_, modifier, .. } if *modifier != TraitBoundModifier::Maybe => {
                Some(self.path(trait_))
            }
            _ => None,
        };
        bounds.iter().filter_map(convert).collect()
    }

    pub fn argument(&mut self, ty: &Type) -> Ty {
        self.is_in_argument = true;
        let converted = self.ty(ty);
        self.is_in_argument = false;
        converted
    }

    pub fn ty(&mut self, ty: &Type) -> Ty {
        match ty {
            Type::ResolvedPath(path) => self.path(path),
            Type::Primitive(name) => Ty::named(name),
            Type::Generic(name) => {
                self.owner.clone().filter(|_| name == "Self").unwrap_or_else(|| Ty::param(name))
            }
            Type::Tuple(items) => self.tuple(items),
            Type::Slice(item) => self.ty(item).within(Head::Slice),
            Type::Array { type_, len } => Ty::new(Head::Array, [self.ty(type_), constant(len)]),
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                self.ty(type_).within(match (is_mutable, lifetime.as_deref()) {
                    (true, _) => Head::RefMut,
                    (false, Some("'static")) => Head::StaticRef,
                    (false, _) => Head::Ref,
                })
            }
            Type::FunctionPointer(pointer) if !pointer.header.is_unsafe => {
                let inputs = self.tuple(pointer.sig.inputs.iter().map(|(_, ty)| ty));
                Ty::new(Head::FnPointer, [inputs, self.output(pointer.sig.output.as_ref())])
            }
            Type::DynTrait(object) => {
                Ty { head: Head::Dyn, args: object.traits.iter().map(|it| self.path(&it.trait_)).collect() }
            }
            Type::ImplTrait(bounds) if self.is_in_argument => {
                let name = format!("impl {}", self.generics.params.len());
                self.generics.params.push(Param { name: name.clone(), default: None, constant: None });
                self.require(&Ty::param(&name), bounds);
                Ty::param(&name)
            }
            Type::ImplTrait(bounds) => Ty::new(Head::Opaque, self.bounds(bounds)),
            Type::QualifiedPath { name, self_type, trait_, .. } => {
                let of_trait = trait_.as_ref().map_or_else(Ty::unit, |it| self.path(it));
                Ty::new(Head::Projection(name.clone()), [self.ty(self_type), of_trait])
            }
            Type::RawPointer { .. } | Type::FunctionPointer(_) => {
                Ty::new(Head::Unsupported("a raw pointer"), [])
            }
            Type::Pat { .. } | Type::Infer => Ty::new(Head::Unsupported("an unstable type"), []),
        }
    }

    pub fn output(&mut self, ty: Option<&Type>) -> Ty {
        ty.map_or_else(Ty::unit, |it| self.ty(it))
    }

    fn tuple<'t>(&mut self, items: impl IntoIterator<Item = &'t Type>) -> Ty {
        Ty { head: Head::Tuple, args: items.into_iter().map(|it| self.ty(it)).collect() }
    }

    pub fn path(&mut self, path: &Path) -> Ty {
        let name = definition(self.krate, path.id).unwrap_or_else(|| format!("private::{}", path.path));
        let mut converted = Vec::new();
        match path.args.as_deref() {
            Some(GenericArgs::AngleBracketed { args, constraints }) => {
                converted.extend(args.iter().filter_map(|arg| match arg {
                    GenericArg::Type(ty) => Some(self.ty(ty)),
                    GenericArg::Const(it) => Some(constant(it.value.as_ref().unwrap_or(&it.expr))),
                    GenericArg::Lifetime(_) | GenericArg::Infer => None,
                }));
                for constraint in constraints {
                    if let AssocItemConstraintKind::Equality(Term::Type(ty)) = &constraint.binding {
                        converted.push(self.ty(ty).within(Head::Binding(constraint.name.clone())));
                    }
                }
            }
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                converted.push(self.tuple(inputs));
                converted.push(self.output(output.as_ref()).within(Head::Binding("Output".into())));
            }
            _ => {}
        }
        match (name.as_str(), converted.first()) {
            ("std::io::Result", Some(ok)) => Ty::generic(RESULT, [ok.clone(), Ty::named("std::io::Error")]),
            ("std::fmt::Result", _) => Ty::generic(RESULT, [Ty::unit(), Ty::named("std::fmt::Error")]),
            _ => Ty::generic(&name, converted),
        }
    }
}

/// Rustdoc gives a length or a const argument as text: a value, or the name of a parameter.
fn constant(text: &str) -> Ty {
    let value = text.trim_end_matches("usize").trim_end_matches('_');
    if value.parse::<i128>().is_ok() || value.parse::<bool>().is_ok() {
        Ty::new(Head::Const(value.to_owned()), [])
    } else {
        Ty::param(text)
    }
}
