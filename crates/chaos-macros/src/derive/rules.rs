//! Expands attributes into calls of `Rules`, each with the span of what the user wrote, so that the
//! compiler's complaints point there.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Lit, Type, parse_quote_spanned};

use super::model::bare;
use crate::attributes::{Attributes, Route};
use crate::literals;

/// A `&'static str` can only be one of a list.
fn is_listed_str(ty: &Type, attributes: &Attributes) -> bool {
    attributes.one_of.is_some() && matches!(bare(ty), Type::Reference(_))
}

/// Whether the type reaches the tape through its own `Chaos` impl.
pub fn is_direct(ty: &Type, attributes: &Attributes) -> bool {
    attributes.route.is_none() && !is_listed_str(ty, attributes)
}

pub fn adapter(ty: &Type, attributes: &Attributes) -> TokenStream {
    match &attributes.route {
        Some(Route::Via(via)) => quote_spanned!(via.span()=> ::chaos::__private::typed::Via<#via>),
        Some(Route::Serde(span)) => quote_spanned!(*span=> ::chaos::__private::Serde),
        Some(Route::Arbitrary(span)) => quote_spanned!(*span=> ::chaos::__private::Arbitrary),
        None if is_listed_str(ty, attributes) => quote!(::chaos::__private::typed::Interned),
        None => quote_spanned!(ty.span()=> ::chaos::__private::typed::Direct),
    }
}

/// `<A as Adapter<T>>`, for calling its functions.
pub fn qualified_adapter(ty: &Type, attributes: &Attributes) -> TokenStream {
    let adapter = adapter(ty, attributes);
    quote_spanned!(ty.span()=> <#adapter as ::chaos::__private::typed::Adapter<#ty>>)
}

/// A string literal may stand for a `String`, and a byte string for a `Vec<u8>`.
pub fn converted(value: &Expr) -> TokenStream {
    match literals::literal(value) {
        Some(Lit::Str(_)) => quote_spanned!(value.span()=> ::core::convert::Into::into(#value)),
        Some(Lit::ByteStr(_)) => quote_spanned!(value.span()=> ::core::convert::Into::into(*#value)),
        _ => quote!(#value),
    }
}

/// An expression of the type `Rules<ty, _>`.
pub fn rules(ty: &Type, attributes: &Attributes) -> TokenStream {
    let adapter = adapter(ty, attributes);
    let mut chain =
        quote!(<::chaos::__private::typed::Rules<#ty, #adapter> as ::core::default::Default>::default());
    let mut call = |value: &Option<Expr>, method: &str, argument: fn(&Expr) -> TokenStream| {
        if let Some(value) = value {
            let (method, argument) = (syn::Ident::new(method, value.span()), argument(value));
            chain =
                quote_spanned!(value.span()=> ::chaos::__private::typed::Rules::#method(#chain, #argument));
        }
    };
    let hook = |path: &Expr| quote_spanned!(path.span()=> |value, cx| (#path)(value, cx));
    call(&attributes.range, "range", |range| quote!(#range));
    call(&attributes.len, "len", |range| quote!(#range));
    call(
        &attributes.regex,
        "pattern",
        |source| quote!(|is_text| ::chaos::__private::regex::compile(#source, is_text)),
    );
    call(&attributes.one_of, "one_of", |values| match literals::bare(values) {
        Expr::Array(list) => {
            let values = list.elems.iter().map(converted);
            quote!(|| ::std::vec![#(#values),*])
        }
        _ => quote!(|| ::core::iter::Iterator::collect(::core::iter::Iterator::map(
            ::core::iter::IntoIterator::into_iter(#values),
            ::core::convert::Into::into,
        ))),
    });
    call(&attributes.default, "default_value", |value| {
        let value = converted(value);
        quote!(|| #value)
    });
    call(&attributes.with, "with", hook);
    call(&attributes.post, "post", hook);
    if let Some((span, each)) = &attributes.each {
        let stored = if let Some(Route::Via(via)) = &attributes.route { via } else { ty };
        let items = rules(
            &parse_quote_spanned!(*span=> <#stored as ::chaos::__private::typed::HasItems>::Item),
            each,
        );
        chain = quote_spanned!(*span=> ::chaos::__private::typed::Rules::each(#chain, #items));
    }
    chain
}
