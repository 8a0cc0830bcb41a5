//! The derive and the attributes of the Chaos fuzzer. Use them through `chaos-fuzz`.

mod attributes;
mod derive;
mod fuzz;
mod literals;
mod precedence;

use proc_macro::TokenStream;

/// Makes a struct or enum an input that Chaos can generate, mutate, store and shrink.
///
/// The type also needs `Clone` and `Debug`. `#[chaos(...)]` says which values are valid:
///
/// | Attribute | On | Meaning |
/// | --- | --- | --- |
/// | `range = 1..=6` | number, `char` | Stays in the range. |
/// | `len = 0..=8` | collection, string | The length stays in the range. |
/// | `one_of = [a, b]` | field | One of these values. |
/// | `regex = "[a-z]+"` | string, bytes | Matches as a whole. |
/// | `each(...)` | collection, array, `Option` | Applies the attributes to every element. |
/// | `skip`, `skip = EXPR` | field | Never mutated or stored; holds `Default` or `EXPR`. |
/// | `skip`, `weight = N` | variant | Never built, or built more often. |
/// | `default = EXPR` | type, field | Where generation starts and shrinking aims. |
/// | `with = PATH` | type, field | Replaces the mutation of this value. |
/// | `post = PATH` | type, field | Repairs the value after any change inside it. |
/// | `via = TYPE` | type, field | Mutates and stores a `TYPE`, converted with `From` both ways. |
/// | `serde`, `arbitrary` | field | A type from another crate, reached through that trait. |
#[proc_macro_derive(Chaos, attributes(chaos))]
pub fn derive_chaos(input: TokenStream) -> TokenStream {
    syn::parse2(precedence::keep(input))
        .and_then(derive::expand)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a function a fuzz target, for `cargo chaos run` and for `cargo test`.
///
/// It takes one or more arguments, by value or by reference, which accept the field attributes of
/// [`Chaos`](derive@Chaos). It fails by panicking, crashing, or returning `false` or `Err`.
///
/// | Option | Meaning |
/// | --- | --- |
/// | `seeds = EXPR` | Values to start from: any `IntoIterator`, with tuples for several arguments. |
/// | `init = PATH` | Runs once in each process, before the first input. |
/// | `mutator = PATH` | Replaces the mutation of the whole input. |
/// | `stages = PATH` | Edits the stages of the search. |
#[proc_macro_attribute]
pub fn fuzz(options: TokenStream, item: TokenStream) -> TokenStream {
    fuzz::expand(precedence::keep(options), precedence::keep(item)).into()
}
