//! Reads a file of `redirections/`, which is Rust with three attributes of its own.
//!
//! | Item | Meaning |
//! | --- | --- |
//! | `#[redirect("src/a.rs", "impl A")] fn f(x: _) { .. }` | The new body of each `f` in that file whose enclosing headers have those words, if any are given. Parameters go by position, and `original!()` is the old body. Of `"src/a.rs \| src/b.rs"`, the first that exists is meant. |
//! | `#[track_caller]` | The redirected function gets it too. |
//! | `#[append("src/a.rs")] mod m { .. }` | Items for the end of that file, where its private names are in reach. |
//! | `#[versions(">=1.5")]` | The item is only for those versions. |
//! | Any other | An item of the module `crate::__chaos`, in which `engine` is `chaos_engine`. |

use anyhow::{Context, Result};
use cargo_metadata::semver::{Version, VersionReq};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::tokens::{self, Function};

/// What is done to one version of a library.
#[derive(Default)]
pub struct Rules {
    pub redirections: Vec<Redirection>,
    /// Each with the file that it goes to.
    pub additions: Vec<(String, String)>,
    /// The items of `crate::__chaos`.
    pub module: String,
}

pub struct Redirection {
    pub file: String,
    pub within: Vec<String>,
    pub name: String,
    pub parameters: Vec<String>,
    pub body: TokenStream,
    pub tracks_caller: bool,
}

impl Rules {
    pub fn read(source: &str, version: &Version) -> Result<Self> {
        let mut rules = Self::default();
        for item in tokens::items(&tokens::parse(source)?) {
            if let Some([versions]) = attribute(item, "versions").as_deref()
                && !VersionReq::parse(versions)?.matches(version)
            {
                continue;
            }
            if let Some([file, within @ ..]) = attribute(item, "redirect").as_deref() {
                let function = Function::of(item).context("only a function can be redirected")?;
                rules.redirections.push(Redirection {
                    file: file.clone(),
                    within: within.iter().flat_map(|it| it.split_whitespace()).map(String::from).collect(),
                    parameters: function.parameters(),
                    body: function.body.stream(),
                    name: function.name,
                    tracks_caller: item.iter().any(|it| it.to_string() == "[track_caller]"),
                });
            } else if let Some([file]) = attribute(item, "append").as_deref() {
                let items = item.last().and_then(|it| tokens::group(it, Delimiter::Brace));
                rules
                    .additions
                    .push((file.clone(), items.context("a module is expected")?.stream().to_string()));
            } else {
                rules.module += &format!("{}\n", without_versions(item));
            }
        }
        Ok(rules)
    }
}

/// The strings that the item's attribute of this name is given.
fn attribute(item: &[TokenTree], name: &str) -> Option<Vec<String>> {
    item.iter().find_map(|token| arguments(token, name))
}

fn arguments(token: &TokenTree, name: &str) -> Option<Vec<String>> {
    let content = tokens::inside(tokens::group(token, Delimiter::Bracket)?);
    let [first, TokenTree::Group(list)] = content.as_slice() else { return None };
    let strings = list.stream().into_iter().filter(|it| matches!(it, TokenTree::Literal(_)));
    tokens::is_word(first, name).then(|| strings.map(|it| it.to_string().trim_matches('"').into()).collect())
}

fn without_versions(item: &[TokenTree]) -> TokenStream {
    let mut kept = item.to_vec();
    if let Some(at) = item.iter().position(|it| arguments(it, "versions").is_some()) {
        kept.drain(at - 1..=at);
    }
    kept.into_iter().collect()
}
