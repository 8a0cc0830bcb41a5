//! Parses what stands in the parentheses of `#[chaos::fuzz(...)]`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Expr, Result, Signature};

use crate::concrete::Concrete;

const KNOWN: &str = "`seeds`, `init`, `mutator`, `stages`, `record`, `types`, `around`, `executor`";

#[derive(Default)]
pub struct Options {
    pub seeds: Option<Expr>,
    pub init: Option<Expr>,
    pub mutator: Option<Expr>,
    pub stages: Option<Expr>,
    pub record: bool,
    pub types: Concrete,
    pub around: Option<Expr>,
    pub executor: Option<Expr>,
}

impl Options {
    pub fn parse(tokens: TokenStream) -> Result<Self> {
        let (mut options, mut seen) = (Self::default(), Vec::new());
        let parser = syn::meta::parser(|meta| {
            let name = meta.path.get_ident().map(ToString::to_string).unwrap_or_default();
            options.set(&name, &meta)?;
            if seen.contains(&name) {
                return Err(meta.error(format!("`{name}` is given twice; remove one")));
            }
            seen.push(name);
            Ok(())
        });
        parser.parse2(tokens)?;
        Ok(options)
    }

    fn set(&mut self, name: &str, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let value = || meta.value()?.parse().map(Some);
        match name {
            "seeds" => self.seeds = value()?,
            "init" => self.init = value()?,
            "mutator" => self.mutator = value()?,
            "stages" => self.stages = value()?,
            "record" => self.record = true,
            "types" => self.types = meta.input.parse()?,
            "around" => self.around = value()?,
            "executor" => self.executor = value()?,
            _ => return Err(meta.error(format!("unknown option `{name}`; use one of {KNOWN}"))),
        }
        Ok(())
    }

    /// Whether calling the function is all there is to running the target.
    pub fn is_plain(&self, signature: &Signature) -> bool {
        self.init.is_none()
            && self.around.is_none()
            && self.types.names().next().is_none()
            && signature.asyncness.is_none()
    }

    /// The `Verdict` that `judge` makes of the result of `call`, on the executor and inside `around`.
    pub fn drive(
        &self,
        signature: &Signature,
        call: TokenStream,
        judge: fn(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let verdict = if signature.asyncness.is_some() {
            let executor =
                self.executor.as_ref().map_or(quote!(::chaos::__private::block_on), Expr::to_token_stream);
            let verdict = judge(quote!(#call.await));
            quote!((#executor)(async { #verdict }))
        } else {
            judge(call)
        };
        let Some(around) = &self.around else { return verdict };
        quote!({
            let mut __verdict = ::chaos::__private::target::Verdict::Discarded;
            let () = (#around)(|| __verdict = #verdict);
            __verdict
        })
    }
}
