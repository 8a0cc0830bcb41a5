//! Parses what stands in the parentheses of `#[chaos::fuzz(...)]`.

use proc_macro2::TokenStream;
use syn::parse::Parser;
use syn::{Expr, Result};

#[derive(Default)]
pub struct Options {
    pub seeds: Option<Expr>,
    pub init: Option<Expr>,
    pub mutator: Option<Expr>,
    pub stages: Option<Expr>,
}

impl Options {
    pub fn parse(tokens: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        let parser = syn::meta::parser(|meta| {
            let name = meta.path.get_ident().map(ToString::to_string).unwrap_or_default();
            let slot = match name.as_str() {
                "seeds" => &mut options.seeds,
                "init" => &mut options.init,
                "mutator" => &mut options.mutator,
                "stages" => &mut options.stages,
                _ => {
                    return Err(meta.error(format!(
                        "unknown option `{name}`; use one of `seeds`, `init`, `mutator`, `stages`"
                    )));
                }
            };
            match slot.replace(meta.value()?.parse()?) {
                Some(_) => Err(meta.error(format!("`{name}` is given twice; remove one"))),
                None => Ok(()),
            }
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}
