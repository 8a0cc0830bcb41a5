//! Expands attributes into calls of `Rules`, each with the span of what the user wrote, so that the
//! compiler's complaints point there.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Lit, Type, parse_quote_spanned};

use super::model::{bare, head};
use crate::attributes::{Attributes, Route};
use crate::concrete::mentions;
use crate::edition;
use crate::literals;

/// A `&'static str` can only be one of a list.
fn is_listed_str(ty: &Type, attributes: &Attributes) -> bool {
    let is_str = |referent: &Type| head(referent).is_some_and(|(name, _)| name == "str");
    attributes.one_of.is_some() && matches!(bare(ty), Type::Reference(it) if is_str(&it.elem))
}

/// The attributes of the items, if those reach the tape through an adapter.
fn adapted_items<'a>(ty: &Type, attributes: &'a Attributes) -> Option<&'a (Span, Box<Attributes>)> {
    attributes.each.as_ref().filter(|(span, each)| {
        let item = item_type(ty, *span);
        each.is_routed() || (is_listed_str(&item, each) && mentions(&item, "static"))
    })
}

/// Whether the type reaches the tape through its own `Chaos` impl.
pub fn is_direct(ty: &Type, attributes: &Attributes) -> bool {
    attributes.route.is_none() && !is_listed_str(ty, attributes) && adapted_items(ty, attributes).is_none()
}

/// An item that is a reference is spelled out, as its literals and its `one_of` are treated apart.
fn item_type(collection: &Type, span: Span) -> Type {
    let spelled = match bare(collection) {
        Type::Array(array) => Some(&*array.elem),
        _ => head(collection)
            .filter(|(name, _)| {
                ["Option", "Vec", "VecDeque", "LinkedList", "BTreeSet", "HashSet"].contains(&name.as_str())
            })
            .and_then(|(_, arguments)| arguments.first().copied()),
    };
    if let Some(item) = spelled.filter(|item| matches!(bare(item), Type::Reference(_))) {
        return item.clone();
    }
    parse_quote_spanned!(edition::at(span)=> <#collection as ::chaos::__private::typed::HasItems>::Item)
}

pub fn adapter(ty: &Type, attributes: &Attributes) -> TokenStream {
    match &attributes.route {
        Some(Route::Via(via)) => {
            quote_spanned!(edition::at(via.span())=> ::chaos::__private::typed::Via<#via>)
        }
        Some(Route::Serde(span)) => quote_spanned!(edition::at(*span)=> ::chaos::__private::Serde),
        Some(Route::Arbitrary(span)) => quote_spanned!(edition::at(*span)=> ::chaos::__private::Arbitrary),
        None if is_listed_str(ty, attributes) => quote!(::chaos::__private::typed::Interned),
        None => match adapted_items(ty, attributes) {
            Some((span, each)) => {
                let items = adapter(&item_type(ty, *span), each);
                quote_spanned!(edition::at(*span)=> ::chaos::__private::typed::Each<#items>)
            }
            None => quote_spanned!(edition::at(ty.span())=> ::chaos::__private::typed::Direct),
        },
    }
}

/// `<A as Adapter<T>>`, for calling its functions.
pub fn qualified_adapter(ty: &Type, attributes: &Attributes) -> TokenStream {
    let adapter = adapter(ty, attributes);
    quote_spanned!(edition::at(ty.span())=> <#adapter as ::chaos::__private::typed::Adapter<#ty>>)
}

/// A string may stand for a `String`, and a byte string for a `Vec<u8>`, as a literal or a constant.
pub fn converted(value: &Expr, ty: &Type) -> TokenStream {
    match literals::literal(value) {
        _ if matches!(bare(ty), Type::Reference(_)) => quote!(::core::convert::identity::<#ty>(#value)),
        Some(Lit::ByteStr(_)) => {
            quote_spanned!(edition::at(value.span())=> ::core::convert::Into::into(*#value))
        }
        Some(text) if matches!(text, Lit::Str(_)) || quote!(#text).to_string().starts_with('c') => {
            quote_spanned!(edition::at(value.span())=> ::core::convert::Into::into(#value))
        }
        None if is_constant(value) => {
            quote_spanned!(edition::at(value.span())=> ::chaos::__private::typed::Given::owned(#value))
        }
        _ => quote!(#value),
    }
}

fn is_constant(value: &Expr) -> bool {
    let Expr::Path(path) = literals::bare(value) else { return false };
    path.path.segments.last().is_some_and(|last| !last.ident.to_string().contains(char::is_lowercase))
}

/// An expression of the type `Rules<ty, _>`.
pub fn rules(ty: &Type, attributes: &Attributes) -> TokenStream {
    let adapter = adapter(ty, attributes);
    let mut chain =
        quote!(<::chaos::__private::typed::Rules<#ty, #adapter> as ::core::default::Default>::default());
    let mut call = |value: &Option<Expr>, method: &str, argument: &dyn Fn(&Expr) -> TokenStream| {
        if let Some(value) = value {
            let (method, argument) = (syn::Ident::new(method, value.span()), argument(value));
            chain = extended(&chain, &method, &argument);
        }
    };
    // Calling a path lets a function of `&mut [T]` serve a `Vec<T>`. A closure needs its types told.
    let hook = |path: &Expr| match literals::bare(path) {
        Expr::Closure(closure) => quote!(#closure),
        _ => {
            let checked = quote_spanned!(edition::at(path.span())=> ::chaos::__private::typed::hook);
            quote_spanned!(path.span()=> |__value, __cx| (#checked)(#path)(__value, __cx))
        }
    };
    call(&attributes.range, "range", &|range| quote!(#range));
    call(&attributes.len, "len", &|range| quote!(#range));
    call(
        &attributes.regex,
        "pattern",
        &|source| quote!(|is_text| ::chaos::__private::regex::compile(#source, is_text)),
    );
    call(&attributes.one_of, "one_of", &|values| match literals::bare(values) {
        Expr::Array(list) => {
            let values = list.elems.iter().map(|value| converted(value, ty));
            quote!(|| ::chaos::__private::std::vec![#(#values),*])
        }
        _ => {
            quote_spanned!(edition::at(values.span())=> || ::core::iter::Iterator::collect(::core::iter::Iterator::map(
                ::core::iter::IntoIterator::into_iter(#values),
                ::chaos::__private::typed::Given::owned,
            )))
        }
    });
    call(&attributes.default, "default_value", &|value| {
        let value = converted(value, ty);
        quote!(|| #value)
    });
    call(&attributes.with, "with", &hook);
    call(&attributes.post, "post", &hook);
    if let Some((span, each)) = &attributes.each {
        let stored = if let Some(Route::Via(via)) = &attributes.route { via } else { ty };
        let items = rules(&item_type(stored, *span), each);
        chain = extended(&chain, &syn::Ident::new("each", *span), &items);
    }
    chain
}

/// The compiler blames the first argument when the field is of the wrong kind, so that needs the span too.
fn extended(chain: &TokenStream, method: &syn::Ident, argument: &TokenStream) -> TokenStream {
    quote_spanned!(edition::at(method.span())=> ::chaos::__private::typed::Rules::#method(::core::convert::identity(#chain), #argument))
}
