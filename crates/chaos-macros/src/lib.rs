//! The derive and the attributes of the Chaos fuzzer. Use them through `chaos-fuzz`.

mod attributes;
mod concrete;
mod derive;
mod edition;
mod fuzz;
mod literals;
mod model;
mod precedence;
mod prelude;
mod spelling;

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
    syn::parse2(edition::readable::<syn::DeriveInput>(precedence::keep(input)))
        .and_then(derive::expand)
        .unwrap_or_else(edition::report)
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
/// | `record` | Makes an ordinary function or method a target, with the calls of the tests as seeds. |
/// | `types(T = u8)` | The types that a generic function is fuzzed with. |
/// | `around = PATH` | A `fn(impl FnOnce())` that makes each call, between its set-up and clean-up. |
/// | `executor = PATH` | A `fn<F: Future>(F) -> F::Output` that runs an `async` target. |
#[proc_macro_attribute]
pub fn fuzz(options: TokenStream, item: TokenStream) -> TokenStream {
    fuzz::expand(precedence::keep(options), edition::readable::<syn::ItemFn>(precedence::keep(item))).into()
}

/// Makes a target that applies a sequence of method calls to a value and to a simple model of it.
///
/// The body binds `tested` and `model`, and lists the methods. Both sides must return equal results, or
/// both panic. The options are those of [`fuzz`](macro@fuzz).
///
/// | In the body | Meaning |
/// | --- | --- |
/// | `fn pop(&mut self) -> Option<u8>;` | Called on both sides. |
/// | `fn len(&self) -> usize { .. }` | Called on `tested`; the body gives the answer of `model`. |
/// | `#[requires(CONDITION)]` on a method | The step is skipped unless the condition holds. |
/// | `#[normalize(FUNCTION)]` on a method | Applied to both results before they are compared. |
/// | `#[before] { .. }`, `#[after] { .. }` | Run around each step, in one scope. |
#[proc_macro_attribute]
pub fn model(options: TokenStream, item: TokenStream) -> TokenStream {
    model::expand(precedence::keep(options), edition::readable::<syn::ItemFn>(precedence::keep(item)))
        .unwrap_or_else(edition::report)
        .into()
}
