//! `#[derive(Chaos)]`: parse into a model, validate it, and expand it into the glue to the tape.

mod bounds;
pub mod glue;
pub mod model;
pub mod rules;
mod validate;

use proc_macro2::TokenStream;

pub fn expand(input: syn::DeriveInput) -> syn::Result<TokenStream> {
    let model = model::Model::parse(input)?;
    validate::validate(&model)?;
    Ok(glue::implementation(&model))
}
