//! A failing input as its user is shown it: the value, its text, what does not matter in it, and a test.

mod input;
mod rust;
mod test;
mod text;
mod type_name;

use chaos_core::{Node, Target, Value};

use crate::printable;
pub use input::{Form, abridged, show, untyped};
pub use rust::{Scope, is_ambiguous};
pub use test::{regression_test, ron_literal, short_test};
pub use text::{TEXT_TIME, has_text, text, text_in_time};

/// The input, its text and the [`advice`], for a process that no other watches.
pub fn describe(target: &Target, value: &Value, irrelevant: &[usize]) -> String {
    let (input, text) = (show(target, value, Form::Report), text_in_time(target, value));
    format!("input: {input}{text}\n{}", advice(target, value, irrelevant))
}

/// The fields among `irrelevant` (indices of nodes), and a [`regression_test`].
pub fn advice(target: &Target, value: &Value, irrelevant: &[usize]) -> String {
    /// A long list may have thousands.
    const MOST_NAMES: usize = 32;
    // What a generator draws has no names.
    let has_name = |&index: &usize| !value.node(index).ancestors().any(|node| node.shape().is_scripted());
    let irrelevant = &irrelevant.iter().copied().filter(has_name).collect::<Vec<_>>()[..];
    let mut names: Vec<_> =
        irrelevant.iter().take(MOST_NAMES).map(|&index| name_of(target, value.node(index))).collect();
    names.extend(
        (irrelevant.len() > MOST_NAMES).then(|| format!("and {} more", irrelevant.len() - MOST_NAMES)),
    );
    let fields = match irrelevant {
        [] => String::new(),
        [0] => "It fails with every other input that was tried, too.\n".to_owned(),
        _ => format!("it fails with every value tried for: {}\n", names.join(", ")),
    };
    match (target.has_test || target.own_test.is_some()).then(|| short_test(target, value)) {
        Some(Ok(test)) => format!("{fields}\nTo keep it as a test, paste this beside the target:\n\n{test}"),
        _ => fields,
    }
}

/// A path from the argument's name down, such as `config.rows[2].id`.
fn name_of(target: &Target, node: Node<'_>) -> String {
    let path = node.path();
    let (argument, rest) = match target.arguments {
        [(only, _)] => (*only, path.as_str()),
        several => {
            let mut arguments = node.value().root().children().zip(several);
            let holder = arguments.find(|(argument, _)| argument.extent().contains(&node.index()));
            let rest = path.trim_start_matches(|character| character != '.' && character != '[');
            holder.map_or(("", path.as_str()), |(_, (name, _))| (name, rest.trim_start_matches('.')))
        }
    };
    let dot = if argument.is_empty() || rest.is_empty() || rest.starts_with('[') { "" } else { "." };
    printable(&format!("{argument}{dot}{rest}"))
}
