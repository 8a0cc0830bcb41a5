//! `#[chaos::model]`: from method signatures to a step type and a target that compares two sides.

mod expand;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

pub fn expand(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let (types, target_options) = parse::split_options(options)?;
    let test = parse::Test::new(item, &types)?;
    let step_type = expand::step_type(&test);
    let readers = expand::readers(&test);
    let function = expand::function(&test);
    Ok(quote! {
        #step_type
        #readers
        #[::chaos::fuzz(#target_options)]
        #function
    })
}
