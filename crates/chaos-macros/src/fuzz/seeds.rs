//! Expands `seeds = EXPR` into a list of inputs.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, Token, Type};

use super::arguments::Argument;
use crate::derive::rules;
use crate::edition;
use crate::literals::bare;

/// An expression for a `Vec` of inputs. `input` makes one from the arguments' bindings.
pub fn expand(seeds: &Expr, arguments: &[Argument], input: &TokenStream) -> TokenStream {
    let bindings: Vec<_> = arguments.iter().map(|argument| &argument.binding).collect();
    let types: Vec<_> = arguments.iter().map(|argument| &argument.owned).collect();
    let from_parts = |parts: Vec<TokenStream>| quote!({ #(let #bindings: #types = #parts;)* #input });
    let owned = |binding| quote_spanned!(edition::at(seeds.span())=> ::chaos::__private::typed::Given::owned(#binding));
    let (pattern, from_bindings) =
        (quote!((#(#bindings),*)), from_parts(bindings.iter().map(owned).collect()));
    let Some(listed) = listed(seeds) else {
        let all = quote_spanned!(edition::at(seeds.span())=> ::core::iter::IntoIterator::into_iter(#seeds));
        return quote!(::core::iter::Iterator::collect(::core::iter::Iterator::map(#all, |#pattern| #from_bindings)));
    };
    // Taken one by one, so that byte strings may differ in length and `.into()` knows its goal.
    let each = listed.iter().map(|seed| match bare(seed) {
        _ if arguments.len() == 1 => from_parts(vec![part(seed, types[0])]),
        Expr::Tuple(tuple) if tuple.elems.len() == arguments.len() => {
            from_parts(tuple.elems.iter().zip(&types).map(|(value, ty)| part(value, ty)).collect())
        }
        _ => quote!({ let #pattern = #seed; #from_bindings }),
    });
    quote!(::chaos::__private::std::vec![#(#each),*])
}

/// The items of `[a, b]`, `&[a, b]` or `vec![a, b]`.
fn listed(seeds: &Expr) -> Option<Punctuated<Expr, Token![,]>> {
    match bare(seeds) {
        Expr::Array(list) => Some(list.elems.clone()),
        Expr::Reference(reference) => listed(&reference.expr),
        Expr::Macro(call) if call.mac.path.is_ident("vec") => {
            call.mac.parse_body_with(Punctuated::parse_terminated).ok()
        }
        _ => None,
    }
}

fn part(value: &Expr, ty: &Type) -> TokenStream {
    match bare(value) {
        Expr::Lit(_) => rules::converted(value, ty),
        _ if takes_its_type_from_context(value) => quote!(#value),
        _ => quote_spanned!(edition::at(value.span())=> ::chaos::__private::typed::Given::owned(#value)),
    }
}

fn takes_its_type_from_context(value: &Expr) -> bool {
    match bare(value) {
        Expr::MethodCall(call) => match call.method.to_string().as_str() {
            "unwrap" | "expect" => takes_its_type_from_context(&call.receiver),
            name => {
                call.turbofish.is_none() && ["into", "try_into", "collect", "parse", "sum"].contains(&name)
            }
        },
        Expr::Call(call) => matches!(bare(&call.func), Expr::Path(function)
            if function.path.segments.last().is_some_and(|last| last.ident == "default" || last.ident == "from_str")),
        Expr::Unary(_) | Expr::Binary(_) => true,
        _ => false,
    }
}
