//! The `where` clause of a generic type's impl.
//!
//! Bounds go on the parameters and their associated types. A bound on a whole field would be simpler,
//! but the compiler cannot prove one for a recursive type.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{Generics, Ident, Type, TypePath, WherePredicate, parse_quote};

use super::model::{Field, Model, head};
use super::rules;

pub fn generics(model: &Model) -> Generics {
    let mut generics = model.generics.clone();
    if generics.params.is_empty() {
        return generics;
    }
    let parameters: Vec<Ident> = generics.type_params().map(|parameter| parameter.ident.clone()).collect();
    let lifetimes = generics.lifetimes().map(|parameter| &parameter.lifetime);
    let mut needs = Needs {
        predicates: lifetimes.map(|lifetime| parse_quote!(#lifetime: 'static)).collect(),
        parameters,
    };
    needs.predicates.extend(needs.parameters.iter().map(|parameter| parse_quote!(#parameter: 'static)));
    needs.predicates.push(parse_quote!(Self: ::core::clone::Clone + ::core::fmt::Debug));
    if model.attributes.route.is_some() {
        needs.adapted(&parse_quote!(Self), rules::adapter(&parse_quote!(Self), &model.attributes));
    } else {
        model.live_variants().flat_map(|(_, variant)| &variant.fields).for_each(|field| needs.field(field));
    }
    generics.make_where_clause().predicates.extend(needs.predicates);
    generics
}

struct Needs {
    parameters: Vec<Ident>,
    predicates: Vec<WherePredicate>,
}

impl Needs {
    fn field(&mut self, Field { ty, attributes, .. }: &Field) {
        match &attributes.skip {
            Some((_, None)) => self.require(ty, quote!(::core::default::Default)),
            Some(_) => {}
            None if rules::is_direct(ty, attributes) => self.visit_type(ty),
            None if self.is_generic(ty.to_token_stream()) => self.adapted(ty, rules::adapter(ty, attributes)),
            None => {}
        }
    }

    fn adapted(&mut self, ty: &Type, adapter: TokenStream) {
        self.predicates.push(parse_quote!(#adapter: ::chaos::__private::typed::Adapter<#ty>));
    }

    fn is_generic(&self, tokens: TokenStream) -> bool {
        tokens.into_iter().any(|token| match token {
            proc_macro2::TokenTree::Ident(ident) => self.parameters.contains(&ident),
            proc_macro2::TokenTree::Group(group) => self.is_generic(group.stream()),
            _ => false,
        })
    }

    fn require(&mut self, ty: &impl ToTokens, bounds: TokenStream) {
        if self.is_generic(ty.to_token_stream()) {
            self.predicates.push(parse_quote!(#ty: #bounds));
        }
    }
}

impl Visit<'_> for Needs {
    fn visit_type_path(&mut self, path: &TypePath) {
        let starts_with_parameter =
            path.path.segments.first().is_some_and(|first| self.parameters.contains(&first.ident));
        if path.qself.is_some() || (path.path.leading_colon.is_none() && starts_with_parameter) {
            return self.require(path, quote!(::chaos::Chaos));
        }
        let ty = Type::Path(path.clone());
        let Some((name, arguments)) = head(&ty) else { return };
        // What the standard collections need of their contents, which a struct does not have to state.
        match (name.as_str(), &arguments[..]) {
            ("PhantomData", _) => return,
            ("BTreeMap" | "BTreeSet" | "BinaryHeap", [key, ..]) => {
                self.require(key, quote!(::core::cmp::Ord))
            }
            ("Cell", [content]) => self.require(content, quote!(::core::marker::Copy)),
            ("HashMap" | "HashSet", [key, ..]) => {
                self.require(key, quote!(::core::cmp::Eq + ::core::hash::Hash));
                let (contents, hasher) =
                    arguments.split_at(arguments.len().min(if name == "HashMap" { 2 } else { 1 }));
                let builds =
                    quote!(::core::hash::BuildHasher + ::core::clone::Clone + ::core::default::Default);
                hasher.iter().for_each(|hasher| self.require(hasher, builds.clone()));
                return contents.iter().for_each(|content| self.visit_type(content));
            }
            _ => {}
        }
        visit::visit_type_path(self, path);
    }

    /// The length of an array is no type.
    fn visit_expr(&mut self, _: &syn::Expr) {}
}
