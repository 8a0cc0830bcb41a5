//! A failing input as its user is shown it: the value, what does not matter in it, and a test.

mod rust;
mod type_name;

use chaos_core::target::Returns;
use chaos_core::{Node, Target, Value};

use crate::layout::Piece;
use crate::{encode, format, printable, ron};

/// An input whose text is longer is shown in part.
const LONGEST_SHOWN: usize = 16 << 10;

/// The input, the fields among `irrelevant` (indices of nodes), and a regression test.
///
/// Of the user's code it runs only what builds the input and its `Debug`.
pub fn describe(target: &Target, value: &Value, irrelevant: &[usize]) -> String {
    let mut text = format!("input: {}\n", show(target, value));
    let names: Vec<_> = irrelevant.iter().map(|&index| name_of(target, value.node(index))).collect();
    match irrelevant {
        [] => {}
        [0] => text += "It fails with every other input that was tried, too.\n",
        _ => text += &format!("it fails with every value tried for: {}\n", names.join(", ")),
    }
    let test = regression_test(target, value);
    if target.has_test && test.len() <= 4 * LONGEST_SHOWN {
        text += &format!("\nTo keep it as a test, paste this beside the target:\n\n{test}");
    }
    text
}

/// The `Debug` text of the input: on one line if it is short, cut off if it is very long.
pub fn show(target: &Target, value: &Value) -> String {
    const ONE_LINE: usize = 100;
    let plain = target.debug(value).unwrap_or_else(|| format!("{value:?}"));
    // `{:#?}` gives each byte a line.
    let is_tall = |pretty: &String| pretty.lines().count() > 20 + plain.len() / 12;
    let pretty = (plain.len() > ONE_LINE).then(|| target.debug_pretty(value)).flatten();
    let text = pretty.filter(|pretty| !is_tall(pretty)).unwrap_or(plain);
    let end = (0..=LONGEST_SHOWN).rfind(|&end| text.is_char_boundary(end));
    let (shown, rest) = text.split_at(end.unwrap_or(0));
    printable(shown)
        + &if rest.is_empty() { String::new() } else { format!("... ({} more bytes)", rest.len()) }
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

/// A `#[test]` that runs the target on `value`, for the module that the target is in.
///
/// It spells the arguments in Rust where that is sure to compile. Where it is not, as with a private
/// type from elsewhere or a skipped field, it hands RON to the target's `replay`.
pub fn regression_test(target: &Target, value: &Value) -> String {
    let name: String = target.name.chars().filter(|it| it.is_alphanumeric() || *it == '_').collect();
    let hash = format::hash(&encode(target, value).bytes);
    let body = direct_call(target, value).unwrap_or_else(|| replay_call(target, value));
    format!("#[test]\nfn {name}_{}() {{\n    {body};\n}}\n", &hash[..8])
}

fn direct_call(target: &Target, value: &Value) -> Option<String> {
    let (returns, root) = (target.callable?, value.root());
    let typed: Vec<(Node<'_>, &str)> = match target.arguments {
        [_] => vec![(root, (target.input_type)())],
        _ => root.children().zip(root.variant()?.fields.iter().map(|field| field.type_name)).collect(),
    };
    let printer = rust::Printer { module: target.module };
    let arguments = typed.into_iter().zip(target.arguments);
    let arguments =
        arguments.map(|((node, type_name), (_, written))| printer.argument(node, type_name, written));
    let call = Piece::group(
        &format!("{}(", rust::identifier(target.name)),
        arguments.collect::<Option<Vec<_>>>()?,
        ")",
    );
    let statement = match returns {
        Returns::Nothing => call,
        Returns::Bool => call.after("assert!(").before(")"),
        Returns::Result => call.before(".unwrap()"),
    };
    Some(statement.render(1))
}

/// The fields of `node` as arguments of the types `written`: in Rust for `module` if possible, else in RON.
pub fn spell_fields(module: &'static str, node: Node<'_>, written: &[&str]) -> Vec<String> {
    let fields = node.children().zip(node.variant().into_iter().flat_map(|variant| &variant.fields));
    let spelled = fields.enumerate().map(|(index, (child, field))| {
        let written = written.get(index).copied().unwrap_or_default();
        let (borrow, written) = written.strip_prefix("&mut ").map_or(("", written), |owned| ("&mut ", owned));
        let rust = rust::Printer { module }.argument(child, field.type_name, written);
        rust.unwrap_or_else(|| ron::piece(child)).after(borrow).on_one_line()
    });
    spelled.collect()
}

fn replay_call(target: &Target, value: &Value) -> String {
    let text = ron::piece(value.root()).render(1);
    let fence = (0..).map(|count| "#".repeat(count)).find(|fence| !text.contains(&format!("\"{fence}")));
    let fence = fence.unwrap_or_default();
    format!("chaos_replay_{}(r{fence}\"{text}\"{fence})", target.name)
}
