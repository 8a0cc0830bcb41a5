//! Expands a list of arguments and a call into a `Target`.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Ident, ReturnType, parse_quote};

use super::arguments::Argument;
use super::options::Options;
use crate::attributes::Attributes;
use crate::derive::model::{Field, Form, Model, Variant, head};
use crate::derive::{glue, rules};
use crate::prelude;

/// The longest tuple that implements `Debug`.
const MAX_TUPLE: usize = 12;

pub struct Target<'a> {
    pub name: &'a str,
    pub arguments: &'a [Argument],
    pub options: &'a Options,
    /// An expression of the type `Verdict`, which may use each argument's `binding` and `passed`.
    pub call: TokenStream,
    /// What the function returns, if a regression test can simply call it.
    pub callable: Option<Ident>,
    pub recorded: Option<Recorded>,
}

/// What sets a `record` target apart.
pub struct Recorded {
    /// The name of the type, for a method.
    pub owner: Option<String>,
    pub has_test: bool,
}

/// The variant of `Returns` for a return type that shows it.
pub fn returns(output: &ReturnType) -> Option<Ident> {
    let name = match output {
        ReturnType::Default => "Nothing",
        ReturnType::Type(_, ty) => match head(ty)?.0.as_str() {
            "bool" => "Bool",
            "Result" => "Result",
            _ => return None,
        },
    };
    Some(Ident::new(name, Span::call_site()))
}

impl Target<'_> {
    /// A constant expression of the type `Target`.
    pub fn expand(&self) -> TokenStream {
        let Self { name, arguments, options, call, .. } = self;
        let has_attributes = arguments.iter().any(|argument| !argument.attributes.is_empty());
        let is_wrapped = has_attributes || options.mutator.is_some() || arguments.len() > MAX_TUPLE;
        let definition = is_wrapped.then(|| self.wrapper());
        let join = |parts| if is_wrapped { self.wrapped(parts) } else { self.tuple(parts) };
        let types = self.tuple(Argument::owned_in_full);
        let input = if is_wrapped { quote!(__Input) } else { types.clone() };
        let pattern = join(bound);
        let seeds = options.seeds.iter().map(|seeds| {
            let seeds = super::seeds::expand(seeds, arguments, &pattern);
            quote! {
                fn seeds() -> ::core::result::Result<::chaos::__private::std::vec::Vec<::chaos::__private::Value>, ::chaos::__private::schema::SchemaError> {
                    ::chaos::__private::target::stored::<Self::Input>(#seeds)
                }
            }
        });
        let init = options
            .init
            .iter()
            .map(|init| quote!(fn init() { ::chaos::__private::target::once_per_process(#init); }));
        let described = arguments.iter().map(|Argument { name, written, .. }| quote!((#name, #written)));
        // What the tape holds for an argument with `via` or `serde` is not the argument's own type.
        let is_direct = |argument: &Argument| rules::is_direct(&argument.owned, &argument.attributes);
        let callable = self.callable.iter().filter(|_| arguments.iter().all(is_direct));
        let (recording, importing) = (self.recording(&pattern), self.importing(&pattern));
        let may_keep_references = self.may_keep_references();
        let (names, bindings) = (arguments.iter().map(|it| &it.name), arguments.iter().map(bound));
        let prelude = (!prelude::is_standard()).then(|| quote!(.without_prelude()));
        let owner = self.recorded.iter().flat_map(|recorded| &recorded.owner);
        quote!({
            #definition

            struct __Entry;

            #[allow(unused_parens, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            impl ::chaos::__private::target::Entry for __Entry {
                type Input = #input;

                fn run(__input: &Self::Input) -> ::chaos::__private::target::Verdict {
                    let #pattern = __input;
                    #call
                }

                #(#seeds)*
                #(#init)*

                fn texts(__input: &Self::Input, __reader: ::chaos::__private::display::Reader<'_>) {
                    use ::chaos::__private::display::*;
                    let #pattern = __input;
                    #(if let ::core::option::Option::Some(__text) = (&Probe(#bindings)).text() {
                        __reader(#names, __text);
                    })*
                }

                fn may_keep_references() -> bool {
                    #may_keep_references
                }
            }

            ::chaos::__private::Target::of::<__Entry>(#name, ::core::concat!(::core::module_path!() #(, "::", #owner)*), ::core::env!("CARGO_MANIFEST_DIR"), &[#(#described),*])
                #(.callable::<#types>(::chaos::__private::target::Returns::#callable))*
                #recording
                #importing
                #prelude
        })
    }

    /// An alias may hide a `'static`. A function pointer over a type with a free lifetime has another `TypeId`.
    fn may_keep_references(&self) -> TokenStream {
        let fuzzed = self.arguments.iter().filter(|argument| argument.attributes.skip.is_none());
        if fuzzed.clone().any(|argument| argument.names_static) {
            return quote!(true);
        }
        let (free, fixed) = (fuzzed.clone().map(Argument::elided), fuzzed.map(Argument::owned_in_full));
        quote!(::core::any::TypeId::of::<fn(#(#free),*)>() == ::core::any::TypeId::of::<fn(#(#fixed),*)>())
    }

    /// Tells a `record` target how to make its `input` from a copy of the arguments of a call.
    fn recording(&self, input: &TokenStream) -> Option<TokenStream> {
        let (has_test, pattern, types) =
            (self.recorded.as_ref()?.has_test, self.tuple(bound), self.tuple(owned));
        Some(quote!(.recorded(#has_test, |__arguments| {
            let #pattern = ::core::clone::Clone::clone(__arguments.downcast_ref::<#types>()?);
            ::chaos::__private::Value::of(&#input).ok()
        })))
    }

    /// Tells the target how to make its `input` from the arguments as cargo-fuzz would have decoded them.
    fn importing(&self, input: &TokenStream) -> TokenStream {
        let is_slice = |argument: &Argument| self.arguments.len() > 1 && argument.is_byte_slice();
        let slice = quote!(::chaos::__private::decoding::Slice);
        let types = self.tuple(|it| if is_slice(it) { slice.clone() } else { owned(it) });
        let pattern = self.tuple(
            |it @ Argument { binding, .. }| if is_slice(it) { quote!(#slice(#binding)) } else { bound(it) },
        );
        quote!(.importing(::chaos::__private::decoder!([::chaos::__private::decoding], #types, |#pattern| ::chaos::__private::Value::of(&#input).ok())))
    }

    /// The only part, or a tuple of all.
    fn tuple(&self, part: impl Fn(&Argument) -> TokenStream) -> TokenStream {
        let parts = self.arguments.iter().map(part);
        if self.arguments.len() == 1 { quote!(#(#parts)*) } else { quote!((#(#parts),*)) }
    }

    fn wrapped(&self, part: fn(&Argument) -> TokenStream) -> TokenStream {
        let parts = self.arguments.iter().map(part);
        quote!(__Input(#(#parts),*))
    }

    /// A struct that carries the attributes, and is stored and printed as the plain arguments would be.
    fn wrapper(&self) -> TokenStream {
        let (pattern, tuple) = (self.wrapped(bound), self.tuple(bound));
        let mut attributes = Attributes::default();
        attributes.with = self.options.mutator.as_ref().map(|mutator| {
            parse_quote!(|__input: &mut Self, __cx: &mut ::chaos::Context| {
                let #pattern = ::core::clone::Clone::clone(__input);
                let mut __value = #tuple;
                (#mutator)(&mut __value, __cx);
                let #tuple = __value;
                *__input = #pattern;
            })
        });
        let field = |(position, argument): (usize, &Argument)| Field {
            member: position.into(),
            place: argument.name.clone(),
            ty: argument.owned.clone(),
            attributes: argument.attributes.clone(),
        };
        let fields = self.arguments.iter().enumerate().map(field).collect();
        let only = Variant {
            path: quote!(Self),
            name: String::new(),
            style: "Tuple",
            attributes: Attributes::default(),
            fields,
        };
        let is_single = self.arguments.len() == 1;
        let form = if is_single { Form::Transparent } else { Form::Struct };
        let implementation = glue::implementation(&Model {
            ident: parse_quote!(__Input),
            generics: parse_quote!(),
            attributes,
            form,
            variants: vec![only],
        });
        let (types, bindings) =
            (self.arguments.iter().map(Argument::owned_in_full), self.arguments.iter().map(bound));
        let print = match is_single {
            true => quote!(::core::fmt::Debug::fmt(#(#bindings)*, __formatter)),
            false => quote!(__formatter.debug_tuple("") #(.field(#bindings))* .finish()),
        };
        quote! {
            #[derive(::core::clone::Clone)]
            struct __Input(#(#types),*);

            impl ::core::fmt::Debug for __Input {
                fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    let #pattern = self;
                    #print
                }
            }

            #implementation
        }
    }
}

fn owned(argument: &Argument) -> TokenStream {
    let owned = &argument.owned;
    quote!(#owned)
}

fn bound(argument: &Argument) -> TokenStream {
    let binding = &argument.binding;
    quote!(#binding)
}
