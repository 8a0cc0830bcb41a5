//! Reads back the `Debug` text of a generated input.

use proc_macro2::{TokenStream, TokenTree};

/// `Name(a, b)`, `(a, b)`, `[a, b]` or a literal.
#[derive(Debug, Default, PartialEq)]
pub struct Tree {
    /// The name or the literal, with its sign.
    pub head: String,
    pub children: Vec<Tree>,
}

impl Tree {
    pub fn parse(text: &str) -> Option<Self> {
        list(text.parse().ok()?).pop()
    }
}

fn list(tokens: TokenStream) -> Vec<Tree> {
    let (mut all, mut current) = (Vec::new(), None::<Tree>);
    for token in tokens {
        match token {
            TokenTree::Punct(comma) if comma.as_char() == ',' => all.extend(current.take()),
            TokenTree::Group(group) => current.get_or_insert_default().children = list(group.stream()),
            other => current.get_or_insert_default().head += &other.to_string(),
        }
    }
    all.extend(current);
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_quotes_and_empty_lists_survive() {
        let tree = Tree::parse(r#"Put(-1e-7, "a,(\"", ',', [], ())"#).unwrap();
        let heads: Vec<_> = tree.children.iter().map(|it| it.head.as_str()).collect();
        assert_eq!((tree.head.as_str(), heads), ("Put", vec!["-1e-7", r#""a,(\"""#, "','", "", ""]));
    }
}
