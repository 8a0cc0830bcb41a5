//! A target's arguments: the owned type that is fuzzed for each, and how the function is given it.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Error, FnArg, Ident, Lifetime, Pat, Result, Signature, Type, parse_quote};

use crate::attributes::{Attributes, Place};
use crate::concrete::{Concrete, mentions};
use crate::derive::model::bare;
use crate::edition;
use crate::spelling::spell;

pub struct Argument {
    pub name: String,
    /// The type as the user wrote it.
    pub written: String,
    /// What is fuzzed. Its lifetimes are `'static`, but a path may still leave them out.
    pub owned: Type,
    /// Whether the user wrote `'static` in it.
    pub names_static: bool,
    pub attributes: Attributes,
    /// The variable that holds a reference to the owned value.
    pub binding: Ident,
    /// What the function is called with.
    pub passed: TokenStream,
}

impl Argument {
    pub fn parse_all(signature: &Signature, types: &Concrete) -> Result<Vec<Self>> {
        if signature.inputs.is_empty() {
            return Err(Error::new(
                signature.ident.span(),
                "a target needs an argument to fuzz, such as `input: &[u8]`",
            ));
        }
        let parse = |(position, input): (usize, &FnArg)| {
            let (name, attributes) = match input {
                FnArg::Receiver(receiver) => ("self".to_owned(), &receiver.attrs),
                FnArg::Typed(input) => match &*input.pat {
                    Pat::Ident(pattern) => (pattern.ident.unraw().to_string(), &input.attrs),
                    _ => (position.to_string(), &input.attrs),
                },
            };
            Self::new(
                position,
                name,
                &concrete_type(input, types)?,
                Attributes::parse(attributes, Place::Field)?,
            )
        };
        let arguments: Vec<Self> = signature.inputs.iter().enumerate().map(parse).collect::<Result<_>>()?;
        match arguments.iter().map(|it| it.attributes.skip.as_ref()).collect::<Option<Vec<_>>>() {
            Some(skips) => Err(Error::new(skips[0].0, "every argument is skipped; leave one to fuzz")),
            None => Ok(arguments),
        }
    }

    pub fn new(position: usize, name: String, ty: &Type, attributes: Attributes) -> Result<Self> {
        let binding = format_ident!("__argument_{position}");
        let copy = quote!(::core::clone::Clone::clone(#binding));
        let (mut owned, passed) = match bare(ty) {
            Type::Reference(reference) if reference.mutability.is_some() => {
                (owner(&reference.elem), quote!(&mut #copy))
            }
            Type::Reference(reference) => (owner(&reference.elem), quote!(#binding)),
            other => (other.clone(), copy),
        };
        let names_static = mentions(&owned, "static");
        SetLifetimes(parse_quote!('static)).visit_type_mut(&mut owned);
        Ok(Self { name, written: spell(ty), owned, names_static, attributes, binding, passed })
    }

    /// `owned` for the signature of an item, where no lifetime may be left out.
    pub fn owned_in_full(&self) -> TokenStream {
        let owned = &self.owned;
        quote_spanned!(edition::at(owned.span())=> <fn(&'static ()) -> #owned as ::chaos::__private::target::Returning>::Output)
    }

    /// Whether it is a `&[u8]`, with or without a lifetime.
    pub fn is_byte_slice(&self) -> bool {
        self.written.starts_with('&') && self.written.ends_with("[u8]") && !self.written.contains(['<', '('])
    }

    /// `owned` with every lifetime left out.
    pub fn elided(&self) -> Type {
        let mut elided = self.owned.clone();
        SetLifetimes(parse_quote!('_)).visit_type_mut(&mut elided);
        elided
    }
}

/// The type of an argument, with what `types` says for its parameters, for `Self` and for `impl Trait`.
pub fn concrete_type(input: &FnArg, types: &Concrete) -> Result<Type> {
    let (mut ty, meaning) = match input {
        FnArg::Receiver(receiver) if types.names().all(|name| name != "Self") => {
            let help = "a target cannot take `self`; add `record`, or call this method from a function";
            return Err(Error::new_spanned(receiver, help));
        }
        FnArg::Receiver(receiver) => (receiver.ty.clone(), None),
        FnArg::Typed(typed) => match &*typed.pat {
            Pat::Ident(pattern) => (typed.ty.clone(), types.get(&pattern.ident)),
            _ => (typed.ty.clone(), None),
        },
    };
    let referent = match &mut *ty {
        Type::Reference(reference) => &mut *reference.elem,
        other => other,
    };
    if let Type::ImplTrait(_) = bare(referent) {
        let help =
            "a target needs a concrete type here; name one with `types(ARGUMENT = ...)` in the attribute";
        *referent = syn::parse2(meaning.ok_or_else(|| Error::new_spanned(&referent, help))?.clone())?;
    }
    syn::parse2(types.apply(ty))
}

/// The type that owns a `borrowed`.
fn owner(borrowed: &Type) -> Type {
    match bare(borrowed) {
        Type::Slice(slice) => {
            let item = &slice.elem;
            parse_quote!(::chaos::__private::std::vec::Vec<#item>)
        }
        other => match other.to_token_stream().to_string().replace(' ', "").trim_start_matches("::") {
            "str" => parse_quote!(::chaos::__private::std::string::String),
            // The user may have a sized type of one of these names, which owns itself.
            "Path" | "CStr" | "OsStr" | "path::Path" | "std::path::Path" | "std::ffi::CStr"
            | "std::ffi::OsStr" => {
                parse_quote!(<#other as ::chaos::__private::std::borrow::ToOwned>::Owned)
            }
            _ => other.clone(),
        },
    }
}

/// Replaces every lifetime with this one.
pub struct SetLifetimes(pub Lifetime);

impl VisitMut for SetLifetimes {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        *lifetime = self.0.clone();
    }

    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        reference.lifetime = Some(self.0.clone());
        self.visit_type_mut(&mut reference.elem);
    }

    /// The lifetimes of `fn(&str)` and `Fn(&str)` are their own.
    fn visit_type_bare_fn_mut(&mut self, _: &mut syn::TypeBareFn) {}
    fn visit_parenthesized_generic_arguments_mut(&mut self, _: &mut syn::ParenthesizedGenericArguments) {}
}
