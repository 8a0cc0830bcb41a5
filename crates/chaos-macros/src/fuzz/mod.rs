//! `#[chaos::fuzz]`: keeps the function as it is, and adds a target and a test beside it.

mod arguments;
mod assume;
mod conditional;
mod options;
mod seeds;
mod target;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Error, FnArg, ItemFn, Result};

use arguments::Argument;
use options::Options;
use target::Target;

pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let Ok(mut function) = syn::parse2::<ItemFn>(item.clone()) else {
        let error = Error::new_spanned(&item, "`#[chaos::fuzz]` goes on a function").into_compile_error();
        return quote!(#error #item);
    };
    if let Some(both_ways) = conditional::split(&options, &function) {
        return both_ways;
    }
    // The function stays even after an error, so that its callers do not add errors of their own.
    let additions = additions(options, &mut function).unwrap_or_else(Error::into_compile_error);
    for input in &mut function.sig.inputs {
        if let FnArg::Typed(argument) = input {
            argument.attrs.retain(|attribute| !attribute.path().is_ident("chaos"));
        }
    }
    function.attrs.retain(|attribute| !attribute.path().is_ident("test"));
    quote!(#function #additions)
}

fn additions(options: TokenStream, function: &mut ItemFn) -> Result<TokenStream> {
    let is_for_test = |attribute: &mut syn::Attribute| {
        ["ignore", "should_panic"].iter().any(|name| attribute.path().is_ident(name))
    };
    let test_attributes: Vec<_> = function.attrs.extract_if(.., is_for_test).collect();
    let options = Options::parse(options)?;
    let signature = &function.sig;
    if let Some(parameter) =
        signature.generics.params.iter().find(|it| !matches!(it, syn::GenericParam::Lifetime(_)))
    {
        return Err(Error::new_spanned(
            parameter,
            "a target needs concrete types; call this function from one that has them",
        ));
    }
    if let Some(keyword) = signature
        .asyncness
        .map(|it| it.to_token_stream())
        .or(signature.unsafety.map(|it| it.to_token_stream()))
    {
        return Err(Error::new_spanned(keyword, "a target must be a plain function; call this one from it"));
    }
    let (ident, arguments) = (signature.ident.clone(), Argument::parse_all(signature)?);
    let passed = arguments.iter().map(|argument| &argument.passed);
    let call = quote!(::chaos::__private::Returned::verdict(#ident(#(#passed),*)));
    let callable = options.init.is_none().then(|| target::returns(&signature.output)).flatten();
    let name = ident.unraw().to_string();
    let target = Target { name: &name, arguments: &arguments, options: &options, call, callable }.expand();
    assume::return_early(function);

    let [item, test, replay] =
        ["__chaos_", "chaos_", "chaos_replay_"].map(|prefix| format_ident!("{prefix}{name}"));
    let stages = options.stages.iter();
    Ok(quote! {
        #[doc(hidden)]
        #[allow(dead_code, non_upper_case_globals)]
        static #item: ::chaos::__private::Target = #target;

        #[cfg(test)]
        ::chaos::__private::register!(#item #(, stages = #stages)*);

        #[test]
        #[allow(non_snake_case)]
        #(#test_attributes)*
        fn #test() {
            ::chaos::__private::run_test(&#item);
        }

        /// Runs the target on an input in RON.
        #[allow(dead_code, non_snake_case)]
        #[track_caller]
        fn #replay(ron: &str) {
            ::chaos::__private::replay(&#item, ron);
        }
    })
}
