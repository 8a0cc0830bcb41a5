// Has each derived impl, and each of its fields, open a span. What it writes also compiles against an `arbitrary` that
// is not redirected, as that of a build script is not.

use proc_macro::{Delimiter, Group, Ident, TokenStream, TokenTree};

#[redirect("src/lib.rs")]
fn derive_arbitrary(tokens: _) {
    crate::__chaos::with_spans((move || -> proc_macro::TokenStream { original!() })())
}

pub fn with_spans(stream: TokenStream) -> TokenStream {
    let (mut tokens, mut takes_rest) = (stream.into_iter().collect::<Vec<_>>(), None);
    for at in 0..tokens.len() {
        if ends_with(&tokens[..=at], "fn arbitrary") || ends_with(&tokens[..=at], "fn arbitrary_take_rest") {
            takes_rest = Some(ends_with(&tokens[..=at], "arbitrary_take_rest"));
        }
        // The method of `Unstructured` calls that of the trait, and opens the span of a hand-written impl too.
        if ends_with(&tokens[..=at], "arbitrary : : Arbitrary : : arbitrary") && is_call(tokens.get(at + 1)) {
            tokens[at - 3] = Ident::new("Unstructured", tokens[at - 3].span()).into();
        }
        if let TokenTree::Group(old) = &tokens[at] {
            let mut inside = TokenStream::new();
            if old.delimiter() == Delimiter::Brace {
                inside.extend(takes_rest.take().map(|takes_rest| opening(variants(old.stream()), takes_rest)));
            }
            inside.extend(with_spans(old.stream()));
            let mut new = Group::new(old.delimiter(), inside);
            new.set_span(old.span());
            tokens[at] = new.into();
        }
    }
    tokens.into_iter().collect()
}

fn is_call(next: Option<&TokenTree>) -> bool {
    matches!(next, Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis)
}

fn ends_with(tokens: &[TokenTree], words: &str) -> bool {
    let mut tokens = tokens.iter().rev();
    words.rsplit(' ').all(|word| match tokens.next() {
        Some(TokenTree::Group(_)) | None => false,
        Some(token) => token.to_string() == word,
    })
}

/// An inherent method of that name is taken before the trait's.
fn opening(variants: Option<String>, takes_rest: bool) -> TokenStream {
    let text = format!(
        "trait __Unheard {{ fn __chaos_span<__T>(&self, _: u64, _: bool) {{}} }}
         impl __Unheard for arbitrary::Unstructured<'_> {{}}
         let __span = arbitrary::Unstructured::__chaos_span::<Self>(&u, {}, {});",
        variants.as_ref().map_or("0", String::as_str),
        takes_rest
    );
    text.parse().expect("it is Rust")
}

/// An enum's variant is `(u64::from(<u32 as Arbitrary>::arbitrary(u)?) * COUNT) >> 32`.
fn variants(body: TokenStream) -> Option<String> {
    let tokens: Vec<_> = body.into_iter().collect();
    (0..tokens.len()).find_map(|at| match &tokens[at] {
        TokenTree::Group(group) if ends_with(tokens.get(at..at + 4).unwrap_or(&[]), "> > 32") => {
            let product: Vec<_> = group.stream().into_iter().collect();
            match &product[..] {
                [.., TokenTree::Group(drawn), _, TokenTree::Literal(count)] => {
                    Some(count.to_string()).filter(|_| drawn.to_string().contains("Arbitrary"))
                }
                _ => None,
            }
        }
        TokenTree::Group(group) => variants(group.stream()),
        _ => None,
    })
}
