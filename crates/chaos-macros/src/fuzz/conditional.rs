//! `#[cfg_attr(CONDITION, chaos(...))]` on an argument.
//!
//! The compiler resolves `cfg_attr` for a derive, but not for an attribute macro, which cannot tell
//! whether the condition holds. So the function is emitted both ways, and `cfg` keeps one.

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, FnArg, ItemFn, Meta, Token, parse_quote};

/// The function under both outcomes of its first such condition, if it has one.
pub fn split(options: &TokenStream, function: &ItemFn) -> Option<TokenStream> {
    let mut copy = function.clone();
    let (condition, _) = argument_attributes(&mut copy).flatten().find_map(|it| conditional(it))?;
    let [with, without] = [true, false].map(|holds| resolved(function.clone(), &condition, holds));
    Some(quote! {
        #[cfg(#condition)]
        #[::chaos::fuzz(#options)]
        #with

        #[cfg(not(#condition))]
        #[::chaos::fuzz(#options)]
        #without
    })
}

fn resolved(mut function: ItemFn, condition: &TokenStream, holds: bool) -> ItemFn {
    let resolve = |attribute: Attribute| match conditional(&attribute) {
        Some((own, inner)) if own.to_string() == condition.to_string() => {
            inner.iter().filter(|_| holds).map(|meta| parse_quote!(#[#meta])).collect()
        }
        _ => vec![attribute],
    };
    for attributes in argument_attributes(&mut function) {
        *attributes = attributes.drain(..).flat_map(resolve).collect();
    }
    function
}

fn argument_attributes(function: &mut ItemFn) -> impl Iterator<Item = &mut Vec<Attribute>> {
    function.sig.inputs.iter_mut().map(|input| match input {
        FnArg::Typed(argument) => &mut argument.attrs,
        FnArg::Receiver(receiver) => &mut receiver.attrs,
    })
}

/// The condition and the attributes of a `cfg_attr`.
fn conditional(attribute: &Attribute) -> Option<(TokenStream, Punctuated<Meta, Token![,]>)> {
    let parse = |input: ParseStream<'_>| {
        let mut condition = TokenStream::new();
        while input.parse::<Option<Token![,]>>()?.is_none() {
            condition.extend([input.parse::<proc_macro2::TokenTree>()?]);
        }
        Ok((condition, Punctuated::parse_terminated(input)?))
    };
    attribute.path().is_ident("cfg_attr").then(|| attribute.parse_args_with(parse).ok())?
}
