//! `#[chaos::fuzz]`: keeps the function as it is, and adds a target and a test beside it.

mod arguments;
mod assume;
mod conditional;
mod options;
mod record;
mod seeds;
mod target;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Error, FnArg, Ident, ItemFn, Result, Signature};

use crate::edition;
use arguments::Argument;
use options::Options;
use target::Target;

pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let Ok(mut function) = syn::parse2::<ItemFn>(item.clone()) else {
        let error = edition::report(Error::new_spanned(&item, "`#[chaos::fuzz]` goes on a function"));
        return quote!(#error #item);
    };
    if let Some(both_ways) = conditional::split(&options, &function) {
        return both_ways;
    }
    // The function stays even after an error, so that its callers do not add errors of their own.
    let additions = additions(options, &mut function).unwrap_or_else(edition::report);
    for input in &mut function.sig.inputs {
        let attributes = match input {
            FnArg::Typed(argument) => &mut argument.attrs,
            FnArg::Receiver(receiver) => &mut receiver.attrs,
        };
        attributes.retain(|attribute| !attribute.path().is_ident("chaos"));
    }
    function.attrs.retain(|attribute| !attribute.path().is_ident("test"));
    quote!(#function #additions)
}

fn additions(options: TokenStream, function: &mut ItemFn) -> Result<TokenStream> {
    let is_for_test =
        |attribute: &Attribute| ["ignore", "should_panic"].iter().any(|name| attribute.path().is_ident(name));
    let (test_attributes, others): (Vec<_>, _) = function.attrs.drain(..).partition(is_for_test);
    function.attrs = others;
    let options = Options::parse(options)?;
    validate(&function.sig, &options)?;
    if options.record {
        return record::additions(&options, function, &test_attributes);
    }
    let (signature, ident) = (&function.sig, function.sig.ident.clone());
    let (types, arguments) =
        (options.types.arguments_for(&signature.generics)?, Argument::parse_all(signature, &options.types)?);
    let passed = arguments.iter().map(|argument| &argument.passed);
    let call = quote!(#ident::<#(#types),*>(#(#passed),*));
    let call = options.drive(
        signature,
        call,
        |result| quote!(::chaos::__private::target::Returned::verdict(#result)),
    );
    let callable = options.is_plain(signature).then(|| target::returns(&signature.output)).flatten();
    let name = ident.unraw().to_string();
    let target =
        Target { name: &name, arguments: &arguments, options: &options, call, callable, recorded: None };
    assume::return_early(function);
    Ok([declaration(&target), test(&ident, &test_attributes)].into_iter().collect())
}

fn validate(signature: &Signature, options: &Options) -> Result<()> {
    if let Some(keyword) = signature.unsafety {
        let help =
            "a target must be safe for every input; call this function from one that meets its contract";
        return Err(Error::new_spanned(keyword, help));
    }
    match (&options.executor, signature.asyncness) {
        (Some(executor), None) => Err(Error::new_spanned(executor, "only an `async fn` needs an executor")),
        _ => Ok(()),
    }
}

fn static_name(name: &str) -> Ident {
    format_ident!("__chaos_{name}")
}

/// The `static` that holds the target, and its entry in the registry.
fn declaration(target: &Target<'_>) -> TokenStream {
    let (item, stages, value) = (static_name(target.name), target.options.stages.iter(), target.expand());
    quote! {
        #[doc(hidden)]
        #[allow(dead_code, non_upper_case_globals)]
        static #item: ::chaos::__private::Target = #value;

        #[cfg(test)]
        ::chaos::__private::register!(#item #(, stages = #stages)*);
    }
}

/// What `cargo test` runs, and what a pasted regression test calls.
fn test(function: &Ident, attributes: &[Attribute]) -> TokenStream {
    let name = function.unraw().to_string();
    let (item, test, replay) =
        (static_name(&name), format_ident!("chaos_{name}"), format_ident!("chaos_replay_{name}"));
    quote! {
        #[test]
        #[allow(non_snake_case)]
        #(#attributes)*
        fn #test() {
            ::chaos::__private::run_test(&#item);
        }

        /// Runs the target on an input in RON.
        #[allow(dead_code, non_snake_case)]
        #[track_caller]
        fn #replay(ron: &str) {
            ::chaos::__private::replay(&#item, ron);
        }
    }
}
