//! The step type and the loop of a model test.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Attribute, Ident};

use super::parse::{Argument, Method, Passing, Test};
use crate::concrete::mentions;
use crate::spelling::spell;
use crate::{edition, prelude};

/// The function that reads the test's own arguments.
const START_READER: &str = "start_from_ron";

/// An enum with a variant for each method.
pub fn step_type(test: &Test) -> TokenStream {
    let (visibility, name) = (&test.visibility, step_name(test));
    let conditions = conditions(test);
    let variants = test.methods.iter().map(|method| {
        let (attributes, variant, fields) =
            (&method.attributes, camel_case(&method.name), fields(&method.arguments));
        let fields = (!method.arguments.is_empty()).then(|| quote!({ #fields }));
        quote!(#(#attributes)* #variant #fields)
    });
    let summary = format!("One step of the model test `{}`.", test.name);
    quote! {
        #(#conditions)*
        #[doc = #summary]
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::chaos::Chaos)]
        #[allow(missing_docs, clippy::enum_variant_names)]
        #visibility enum #name { #(#variants),* }
    }
}

/// The type that holds the test's own arguments, and the functions through which a printed step reads RON.
pub fn readers(test: &Test) -> TokenStream {
    let (conditions, step_type, start_type) = (conditions(test), step_name(test), start_name(test));
    let reader = |name: Ident, holder: &Ident, path: TokenStream, arguments: &[Argument]| {
        let (names, types): (Vec<_>, Vec<_>) = arguments.iter().map(|it| (&it.name, &it.owned)).unzip();
        let ron = private("ron");
        (!arguments.is_empty()).then(|| {
            quote! {
                #[track_caller]
                fn #name(#ron: &str) -> (#(#types),*) {
                    match ::chaos::__private::model::from_ron::<#holder>(#ron) {
                        #path { #(#names),* } => (#(#names),*),
                        _ => ::core::panic!("this RON is another step"),
                    }
                }
            }
        })
    };
    let of_steps = test.methods.iter().map(|Method { name, arguments, .. }| {
        let variant = camel_case(name);
        reader(reader_name(name), &step_type, quote!(#step_type::#variant), arguments)
    });
    let of_start = reader(format_ident!("{START_READER}"), &start_type, quote!(#start_type), &test.arguments);
    let fields = fields(&test.arguments);
    quote! {
        #(#conditions)*
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::chaos::Chaos)]
        #[allow(non_camel_case_types)]
        struct #start_type { #fields }

        #(#conditions)*
        #[allow(dead_code, non_snake_case, unreachable_patterns, unused_parens, unused_qualifications)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        impl #step_type {
            #of_start
            #(#of_steps)*
        }
    }
}

fn conditions(test: &Test) -> Vec<&Attribute> {
    test.attributes.iter().filter(|it| it.path().is_ident("cfg")).collect()
}

/// The target: the user's arguments, and then the steps.
pub fn function(test: &Test) -> TokenStream {
    let Test { attributes, visibility, name, setup, before, after, .. } = test;
    let [steps, step, sequence] = ["steps", "step", "sequence"].map(private);
    let step_type = step_name(test);
    let parameters = test
        .arguments
        .iter()
        .map(|Argument { attributes, name, written, .. }| quote!(#(#attributes)* #name: #written));
    let (start, source) = (start(test), source(test));
    let conditions = test.methods.iter().map(|method| precondition(test, method));
    let calls = test.methods.iter().map(|method| call(test, method));
    quote! {
        #(#attributes)*
        #[allow(unused_qualifications)]
        #visibility fn #name(#(#parameters,)* #steps: &[#step_type]) {
            let mut #sequence = ::chaos::__private::model::Sequence::new(&#source, #start, #steps.len());
            #(#setup)*
            for #step in #steps {
                // Deciding here, and not when the step is made, keeps preconditions through any change.
                if !match #step { #(#conditions)* } {
                    continue;
                }
                if !#sequence.take(#step, || {
                    #(#before)*;
                    match #step { #(#calls)* }
                    #(#after)*;
                    ::core::result::Result::Ok(())
                }) {
                    break;
                }
            }
        }
    }
}

/// A copy of the test's own arguments, which the set-up may consume.
fn start(test: &Test) -> TokenStream {
    let start_type = start_name(test);
    let values = test.arguments.iter().map(|Argument { name, passing, .. }| match passing {
        Passing::Value => quote!(#name: ::core::clone::Clone::clone(&#name)),
        _ => quote!(#name: ::chaos::__private::std::borrow::ToOwned::to_owned(&*#name)),
    });
    quote!(#start_type { #(#values),* })
}

fn source(test: &Test) -> TokenStream {
    let signature = |name: String, reader: &Ident, arguments: &[Argument], is_generic: bool| {
        let reader = format!("{}::{reader}", step_name(test));
        let arguments = arguments.iter().map(|it| (it.name.to_string(), spell(&it.written)));
        let (names, types): (Vec<_>, Vec<_>) = arguments.unzip();
        quote!(::chaos::__private::model::Signature {
            name: #name,
            reader: #reader,
            arguments: &[#((#names, #types)),*],
            is_generic: #is_generic,
        })
    };
    let start = signature(test.name.to_string(), &format_ident!("{START_READER}"), &test.arguments, false);
    let methods = test.methods.iter().map(|Method { name, arguments, consumes_self, is_generic, .. }| {
        let call = if *consumes_self { format!("clone().{name}") } else { name.to_string() };
        signature(call, &reader_name(name), arguments, *is_generic)
    });
    let (setup, has_prelude) = (test.setup.iter().map(spell), prelude::is_standard());
    quote!(::chaos::__private::model::Source {
        scope: ::chaos::__private::model::Scope { module: ::core::module_path!(), has_prelude: #has_prelude },
        start: #start,
        setup: &[#(#setup),*],
        methods: &[#(#methods),*],
    })
}

/// The arm that says whether a step may be taken. It sees the arguments by value or by shared reference.
fn precondition(test: &Test, method: &Method) -> TokenStream {
    let conditions = &method.preconditions;
    let is_used = |it: &&Argument| mentions(quote!(#(#conditions)*), &it.name.to_string());
    let used: Vec<_> = method.arguments.iter().filter(is_used).collect();
    let pattern = pattern(test, method, used.iter().copied());
    let copies = used
        .iter()
        .filter(|it| it.passing == Passing::Value)
        .map(|Argument { name, .. }| quote!(let #name = ::core::clone::Clone::clone(#name);));
    quote!(#pattern => { #(#copies)* true #(&& { #conditions })* })
}

/// The arm that calls both sides and compares them.
fn call(test: &Test, method: &Method) -> TokenStream {
    let pattern = pattern(test, method, method.arguments.iter());
    let (tested, model) = (side(method, &test.tested, false), side(method, &test.model, true));
    let runtime = quote_spanned!(edition::at(method.name.span())=> ::chaos::__private::model);
    let mutable = method.arguments.iter().filter(|it| it.passing == Passing::Mutable);
    let (copies, checks): (Vec<_>, Vec<_>) = mutable
        .map(|argument @ Argument { name, .. }| {
            let (ours, theirs) = (copy_name(argument, &test.tested), copy_name(argument, &test.model));
            let copy = quote!(::core::clone::Clone::clone(#name));
            let check = quote_spanned!(edition::at(name.span())=> #runtime::compare_argument(::core::stringify!(#name), &#ours, &#theirs)?;);
            (quote!(let (mut #ours, mut #theirs) = (#copy, #copy);), check)
        })
        .unzip();
    // A call's location is the macro's, unless its first and last tokens are the user's.
    let compare = Ident::new("__chaos_compare", method.name.span());
    let comparison = quote_spanned!(method.name.span()=> #compare(#tested, #model)?;);
    quote!(#pattern => { use #runtime::compare as #compare; #(#copies)* #comparison #(#checks)* })
}

/// The normalised result of one side, or its panic.
fn side(method: &Method, receiver: &Ident, is_model: bool) -> TokenStream {
    let (name, result) = (&method.name, private("result"));
    let bindings = method.arguments.iter().map(|argument @ Argument { name, written, .. }| {
        let value = match argument.passing {
            Passing::Value => quote!(::core::clone::Clone::clone(#name)),
            Passing::Shared => quote!(#name),
            Passing::Mutable => copy_name(argument, receiver).into_token_stream(),
        };
        let borrow = (argument.passing == Passing::Mutable).then(|| quote!(&mut));
        quote!(let #name: #written = #borrow #value;)
    });
    let names = method.arguments.iter().map(|argument| &argument.name);
    let call = match &method.body {
        Some(body) if is_model => quote!(::chaos::__private::model::normalize((), |()| #body)),
        _ if method.consumes_self => quote!(::core::clone::Clone::clone(&#receiver).#name(#(#names),*)),
        _ => quote!(#receiver.#name(#(#names),*)),
    };
    // With a normalizer the two sides may return different types.
    let output = method.output.iter().filter(|_| !is_model || method.normalizer.is_none());
    let normalized = match &method.normalizer {
        Some(normalizer) => quote!(::chaos::__private::model::normalize(#result, #normalizer)),
        None => quote!(#result),
    };
    quote!(::chaos::__private::model::attempt(|| {
        #(#bindings)*
        let #result #(: #output)* = #call;
        #normalized
    }))
}

fn pattern<'a>(test: &Test, method: &Method, bound: impl Iterator<Item = &'a Argument>) -> TokenStream {
    let (step_type, variant, names) = (step_name(test), camel_case(&method.name), bound.map(|it| &it.name));
    quote!(#step_type::#variant { #(#names,)* .. })
}

fn fields(arguments: &[Argument]) -> TokenStream {
    arguments
        .iter()
        .map(|Argument { attributes, name, owned, .. }| quote!(#(#attributes)* #name: #owned,))
        .collect()
}

fn copy_name(argument: &Argument, side: &Ident) -> Ident {
    private(&format!("{}_of_{side}", argument.name.unraw()))
}

/// A variable that the user's code cannot see or shadow.
fn private(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

fn step_name(test: &Test) -> Ident {
    format_ident!("{}Step", camel_case(&test.name))
}

fn start_name(test: &Test) -> Ident {
    format_ident!("__ChaosStartOf_{}", test.name)
}

fn reader_name(method: &Ident) -> Ident {
    format_ident!("{}_arguments", method)
}

fn camel_case(name: &Ident) -> Ident {
    let capitalize = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    let words: String = name.unraw().to_string().split('_').map(capitalize).collect();
    syn::parse_str(&words).map_or_else(|_| name.clone(), |_: Ident| Ident::new(&words, name.span()))
}
