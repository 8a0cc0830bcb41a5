//! A type as the derive sees it.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Fields, Generics, Ident, Member, Result, Type};

use crate::attributes::{Attributes, Place};

pub struct Model {
    pub ident: Ident,
    pub generics: Generics,
    pub attributes: Attributes,
    pub form: Form,
    /// One for a struct.
    pub variants: Vec<Variant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Struct,
    /// A struct whose fields cannot be borrowed.
    Packed,
    Enum,
    /// A struct that is stored as its only field.
    Transparent,
}

pub struct Variant {
    /// `Self` or `Self::Name`.
    pub path: TokenStream,
    pub name: String,
    /// `Unit`, `Tuple` or `Named`.
    pub style: &'static str,
    pub attributes: Attributes,
    pub fields: Vec<Field>,
}

pub struct Field {
    pub member: Member,
    /// Names it in errors.
    pub place: String,
    pub ty: Type,
    pub attributes: Attributes,
}

impl Model {
    pub fn parse(input: DeriveInput) -> Result<Self> {
        let DeriveInput { attrs, ident, generics, data, .. } = input;
        let attributes = Attributes::parse(&attrs, Place::Type)?;
        let (form, variants) = match data {
            Data::Struct(data) => {
                let reprs = attrs
                    .iter()
                    .filter_map(|attr| attr.meta.require_list().ok())
                    .filter(|list| list.path.is_ident("repr"));
                let is_packed =
                    reprs.flat_map(|list| list.tokens.clone()).any(|token| token.to_string() == "packed");
                let only = Variant::parse(quote!(Self), &ident, Attributes::default(), data.fields)?;
                (if is_packed { Form::Packed } else { Form::Struct }, vec![only])
            }
            Data::Enum(data) => {
                let parse = |syn::Variant { attrs, ident, fields, .. }| {
                    Variant::parse(
                        quote!(Self::#ident),
                        &ident,
                        Attributes::parse(&attrs, Place::Variant)?,
                        fields,
                    )
                };
                (Form::Enum, data.variants.into_iter().map(parse).collect::<Result<_>>()?)
            }
            Data::Union(_) if attributes.route.is_some() => (Form::Struct, Vec::new()),
            Data::Union(data) => {
                let message =
                    "a union does not say which field it holds; add `#[chaos(via = TYPE)]` with an enum";
                return Err(Error::new(data.union_token.span, message));
            }
        };
        Ok(Self { ident, generics, attributes, form, variants })
    }

    /// The variants that can be built.
    pub fn live_variants(&self) -> impl Iterator<Item = (usize, &Variant)> {
        self.variants.iter().enumerate().filter(|(_, variant)| variant.attributes.skip.is_none())
    }
}

impl Variant {
    fn parse(path: TokenStream, ident: &Ident, attributes: Attributes, fields: Fields) -> Result<Self> {
        let name = ident.unraw().to_string();
        let style = match fields {
            Fields::Named(_) => "Named",
            Fields::Unnamed(_) => "Tuple",
            Fields::Unit => "Unit",
        };
        let parse = |(position, field): (usize, &syn::Field)| {
            let member = field.ident.clone().map_or(position.into(), Member::Named);
            let (place, attributes) =
                (format!("{name}.{}", name_of(&member)), Attributes::parse(&field.attrs, Place::Field)?);
            Ok(Field { member, place, ty: field.ty.clone(), attributes })
        };
        let fields = fields.iter().enumerate().map(parse).collect::<Result<_>>()?;
        Ok(Self { path, name, style, attributes, fields })
    }

    /// The fields that are on the tape.
    pub fn stored(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| field.attributes.skip.is_none())
    }
}

pub fn name_of(member: &Member) -> String {
    match member {
        Member::Named(ident) => ident.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

/// The type without parentheses, and without the invisible ones that `macro_rules!` adds.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(parenthesized) => bare(&parenthesized.elem),
        other => other,
    }
}

/// The last name of a path type, and its type arguments.
pub fn head(ty: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(path) = bare(ty) else { return None };
    let last = path.path.segments.last()?;
    let mut arguments = Vec::new();
    if let syn::PathArguments::AngleBracketed(list) = &last.arguments {
        arguments.extend(
            list.args
                .iter()
                .filter_map(|it| if let syn::GenericArgument::Type(ty) = it { Some(ty) } else { None }),
        );
    }
    Some((last.ident.to_string(), arguments))
}
