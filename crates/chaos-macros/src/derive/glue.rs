//! Expands a model into its `Chaos` impl.
//!
//! This code is instrumented and rebuilt with the user's crate, so it only describes the type and
//! moves fields to and from the tape. Every decision is made in `chaos-core`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Ident, Type, parse_quote};

use super::model::{Field, Form, Model, Variant, name_of};
use super::{bounds, rules};
use crate::attributes::Attributes;
use crate::concrete::mentions;
use crate::edition;

/// The bodies of the trait's hidden methods.
struct Methods {
    shape: TokenStream,
    store: TokenStream,
    build: TokenStream,
    patch: TokenStream,
}

pub fn implementation(model: &Model) -> TokenStream {
    let Methods { shape, store, build, patch } = match model.form {
        _ if model.attributes.route.is_some() => converted(model),
        Form::Transparent => transparent(model),
        Form::Struct | Form::Packed | Form::Enum => structural(model),
    };
    let (ident, generics) = (&model.ident, bounds::generics(model));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        #[allow(deprecated, unreachable_code, unreachable_patterns, unused_mut, unused_parens, unused_variables)]
        #[allow(unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        impl #parameters ::chaos::Chaos for #ident #arguments #bounds {
            type Repr = Self;

            fn to_repr(&self) -> Self {
                ::core::clone::Clone::clone(self)
            }

            fn from_repr(__repr: Self) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(__repr)
            }

            fn __shape(__schema: &mut ::chaos::__private::constraints::SchemaBuilder) -> ::chaos::__private::schema::ShapeId {
                #shape
            }

            fn __store(&self, __out: &mut ::chaos::__private::Writer<'_>) {
                #store
            }

            fn __build(__node: ::chaos::__private::Node<'_>) -> ::core::result::Result<Self, ::chaos::__private::typed::Rejected> {
                #build
            }

            fn __patch(&mut self, __node: ::chaos::__private::Node<'_>) -> ::core::result::Result<(), ::chaos::__private::typed::Rejected> {
                #patch
            }
        }
    }
}

/// An expression for `base`, a shape of `ty`, narrowed by the attributes.
fn narrowed(base: TokenStream, ty: &Type, attributes: &Attributes, place: &str) -> TokenStream {
    if !attributes.has_rules() {
        return base;
    }
    let rules = rules::rules(ty, attributes);
    quote!({
        let __base = #base;
        __schema.constrain(__base, #rules.finish(), #place)
    })
}

fn shape_of(ty: &Type, attributes: &Attributes, place: &str) -> TokenStream {
    let adapter = rules::qualified_adapter(ty, attributes);
    narrowed(quote!(#adapter::shape(__schema)), ty, attributes, place)
}

/// `via` on the type itself.
fn converted(model: &Model) -> Methods {
    let adapter = rules::qualified_adapter(&parse_quote!(Self), &model.attributes);
    Methods {
        shape: shape_of(&parse_quote!(Self), &model.attributes, &model.ident.to_string()),
        store: quote!(#adapter::store(self, __out)),
        build: quote!(#adapter::build(__node)),
        patch: quote!(#adapter::patch(self, __node)),
    }
}

fn transparent(model: &Model) -> Methods {
    let Field { ty, attributes, place, .. } = &model.variants[0].fields[0];
    let adapter = rules::qualified_adapter(ty, attributes);
    Methods {
        shape: narrowed(shape_of(ty, attributes, place), &parse_quote!(Self), &model.attributes, place),
        store: quote!(#adapter::store(&self.0, __out)),
        build: quote!(#adapter::build(__node).map(Self)),
        patch: quote!(#adapter::patch(&mut self.0, __node)),
    }
}

fn structural(model: &Model) -> Methods {
    let (name, variants) =
        (model.ident.unraw().to_string(), model.variants.iter().map(|it| describe(it, model)));
    // The struct that holds a target's arguments has no name that the user knows.
    let name = if model.variants[0].name.is_empty() { "input" } else { &name };
    let kind = match model.form {
        Form::Enum => {
            quote!(::chaos::__private::schema::Kind::Choice(::chaos::__private::std::vec![#(#variants),*]))
        }
        _ => quote!(::chaos::__private::schema::Kind::Record(#(#variants)*)),
    };
    let shape = if model.attributes.has_rules() {
        let rules = rules::rules(&parse_quote!(Self), &model.attributes);
        quote!(__schema.define_with::<Self>(#name, |__schema| #kind, || #rules.finish()))
    } else {
        quote!(__schema.define::<Self>(#name, |__schema| #kind))
    };
    let is_packed = model.form == Form::Packed;
    // The fields of a packed struct are copied out, since they may be misaligned.
    let subject = if is_packed { quote!(*self) } else { quote!(self) };
    let stores = model.variants.iter().enumerate().map(|(index, variant)| store(index, variant, is_packed));
    let builds = model.live_variants().map(|(index, variant)| build(index, variant));
    let patches = model.live_variants().filter(|_| !is_packed).map(|(index, variant)| patch(index, variant));
    let variant = if model.form == Form::Enum { quote!(__node.variant_index()) } else { quote!(0usize) };
    Methods {
        shape,
        store: quote!(match #subject { #(#stores)* } __out.close();),
        build: quote! {
            let mut __fields = __node.children();
            match #variant {
                #(#builds)*
                _ => ::core::result::Result::Err(::chaos::__private::typed::Rejected),
            }
        },
        patch: quote! {
            let mut __fields = __node.children();
            match (#variant, &mut *self) {
                #(#patches)*
                _ => *self = <Self as ::chaos::Chaos>::__build(__node)?,
            }
            ::core::result::Result::Ok(())
        },
    }
}

/// Whether a reference in the field would be `'static` whatever the lifetimes of the type that holds it.
fn is_static(field: &Field, model: &Model) -> bool {
    let lifetimes = model.generics.lifetimes().map(|parameter| &parameter.lifetime.ident);
    let mut parameters = lifetimes.chain(model.generics.type_params().map(|parameter| &parameter.ident));
    let is_generic = mentions(&field.ty, "Self") || parameters.any(|it| mentions(&field.ty, &it.to_string()));
    !is_generic || mentions(&field.ty, "static")
}

fn describe(variant: &Variant, model: &Model) -> TokenStream {
    let (name, style) = (&variant.name, Ident::new(variant.style, Span::call_site()));
    let fields = variant.stored().filter(|_| variant.attributes.skip.is_none()).map(|field| {
        let Field { ty, attributes, place, .. } = field;
        // A target's arguments have been made `'static` here, and the target answers for them.
        let shape = if is_static(field, model) && !variant.name.is_empty() {
            let adapter = rules::qualified_adapter(ty, attributes);
            narrowed(quote!(__schema.owned(#place, #adapter::shape)), ty, attributes, place)
        } else {
            shape_of(ty, attributes, place)
        };
        let name = name_of(&field.member);
        quote!(::chaos::__private::schema::Field { name: #name, shape: #shape, type_name: ::core::any::type_name::<#ty>() })
    });
    let mut described = quote!(::chaos::__private::schema::Variant::of(#name, ::chaos::__private::schema::Style::#style, &[#(#fields),*]));
    if variant.attributes.skip.is_some() {
        return quote!(#described.weighted(0));
    }
    described.extend(variant.attributes.weight.iter().map(|weight| quote!(.weighted(#weight))));
    if variant.stored().count() < variant.fields.len() {
        // A skipped field may be a cache that the target fills, so it is set anew for each run.
        return quote!({ __schema.note_cell(); #described });
    }
    if !name.is_empty() && variant.fields.iter().all(|field| rules::is_direct(&field.ty, &field.attributes)) {
        described.extend(quote!(.literal_of(::core::any::type_name::<Self>())));
    }
    described
}

fn binding(field: &Field) -> Ident {
    format_ident!("__field_{}", name_of(&field.member))
}

fn pattern<'a>(variant: &Variant, fields: impl Iterator<Item = &'a Field>) -> TokenStream {
    let (path, bindings) = (&variant.path, fields.map(|field| (&field.member, binding(field))));
    let bindings = bindings.map(|(member, binding)| quote!(#member: #binding,));
    quote!(#path { #(#bindings)* .. })
}

/// The value of a skipped field.
fn skipped(field: &Field) -> Option<TokenStream> {
    let (_, value) = field.attributes.skip.as_ref()?;
    let default =
        || quote_spanned!(edition::at(field.ty.span())=> ::chaos::__private::typed::Skipped::value());
    Some(value.as_ref().map_or_else(default, |value| rules::converted(value, &field.ty)))
}

fn store(index: usize, variant: &Variant, is_packed: bool) -> TokenStream {
    let fields: Vec<_> = variant.stored().filter(|_| variant.attributes.skip.is_none()).collect();
    let (pattern, borrow) = (pattern(variant, fields.iter().copied()), is_packed.then(|| quote!(&)));
    let stores = fields.iter().map(|field| {
        let (adapter, binding) = (rules::qualified_adapter(&field.ty, &field.attributes), binding(field));
        quote!(#adapter::store(#borrow #binding, __out);)
    });
    quote!(#pattern => { __out.open(#index); #(#stores)* })
}

fn build(index: usize, variant: &Variant) -> TokenStream {
    let fields = variant.fields.iter().map(|field| {
        let (member, adapter) = (&field.member, rules::qualified_adapter(&field.ty, &field.attributes));
        let value = skipped(field).unwrap_or_else(|| quote!(#adapter::build(__fields.field())?));
        quote!(#member: #value)
    });
    let path = &variant.path;
    quote!(#index => ::core::result::Result::Ok(#path { #(#fields),* }),)
}

fn patch(index: usize, variant: &Variant) -> TokenStream {
    let patches = variant.fields.iter().map(|field| {
        let (adapter, binding) = (rules::qualified_adapter(&field.ty, &field.attributes), binding(field));
        match skipped(field) {
            Some(value) => quote!(*#binding = #value;),
            None => quote!(#adapter::patch_field(#binding, &mut __fields)?;),
        }
    });
    let pattern = pattern(variant, variant.fields.iter());
    quote!((#index, #pattern) => { #(#patches)* })
}
