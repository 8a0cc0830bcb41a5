//! `types(T = u8)`: the types that a generic function is fuzzed with.

use proc_macro2::{Group, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, GenericArgument, GenericParam, Generics, Ident, Result, Token};

/// What each name stands for.
#[derive(Clone, Default)]
pub struct Concrete(Vec<(Ident, TokenStream)>);

impl Parse for Concrete {
    /// The list with its parentheses.
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let list;
        syn::parenthesized!(list in input);
        let entry = |input: ParseStream<'_>| {
            let name = Ident::parse_any(input)?;
            input.parse::<Token![=]>()?;
            Ok((name, input.parse::<GenericArgument>()?.into_token_stream()))
        };
        Ok(Self(list.parse_terminated(entry, Token![,])?.into_iter().collect()))
    }
}

impl Concrete {
    pub fn names(&self) -> impl Iterator<Item = &Ident> {
        self.0.iter().map(|(name, _)| name)
    }

    pub fn get(&self, name: &Ident) -> Option<&TokenStream> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, meaning)| meaning)
    }

    pub fn add(&mut self, name: Ident, meaning: TokenStream) {
        self.0.push((name, meaning));
    }

    /// What the type and const parameters stand for, in order.
    pub fn arguments_for(&self, generics: &Generics) -> Result<Vec<TokenStream>> {
        let meaning = |name: &Ident| {
            let help =
                format!("say what `{name}` is to be fuzzed as, with `types({name} = ...)` in the attribute");
            self.get(name).cloned().ok_or_else(|| Error::new(name.span(), help))
        };
        parameters(generics).map(meaning).collect()
    }

    /// `tokens` with every name replaced by what it stands for.
    pub fn apply(&self, tokens: impl ToTokens) -> TokenStream {
        let tokens: Vec<_> = tokens.into_token_stream().into_iter().collect();
        let replace = |(index, token): (usize, &TokenTree)| match token {
            TokenTree::Group(group) => {
                let mut replaced = Group::new(group.delimiter(), self.apply(group.stream()));
                replaced.set_span(group.span());
                replaced.into_token_stream()
            }
            TokenTree::Ident(name) if !is_path_separator(&tokens[index.saturating_sub(2)..index]) => {
                match self.get(name) {
                    // `Vec<u8>::new()` is not an expression.
                    Some(meaning) if is_path_separator(&tokens[index + 1..]) => quote!(<#meaning>),
                    Some(meaning) => meaning.clone(),
                    None => name.to_token_stream(),
                }
            }
            _ => token.to_token_stream(),
        };
        tokens.iter().enumerate().map(replace).collect()
    }
}

/// The names of the type and const parameters.
pub fn parameters(generics: &Generics) -> impl Iterator<Item = &Ident> {
    generics.params.iter().filter_map(|parameter| match parameter {
        GenericParam::Type(it) => Some(&it.ident),
        GenericParam::Const(it) => Some(&it.ident),
        GenericParam::Lifetime(_) => None,
    })
}

/// Whether `word` is among the tokens, at any depth.
pub fn mentions(tokens: impl ToTokens, word: &str) -> bool {
    tokens.into_token_stream().into_iter().any(|token| match token {
        TokenTree::Group(group) => mentions(group.stream(), word),
        other => other.to_string() == word,
    })
}

fn is_path_separator(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(first), TokenTree::Punct(second), ..]
        if first.as_char() == ':' && first.spacing() == Spacing::Joint && second.as_char() == ':')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_replaced_in_types_and_expressions_but_not_inside_paths() {
        let types: Concrete = syn::parse_quote!((T = Vec<u8>, N = 4));
        let replaced = types.apply(quote!(let items: [T; N] = [T::new(), other::T]));
        assert_eq!(
            replaced.to_string(),
            quote!(let items: [Vec<u8>; 4] = [<Vec<u8> >::new(), other::T]).to_string()
        );
    }
}
