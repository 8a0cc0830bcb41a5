//! A `#[test]` that runs one input.

use chaos_core::target::{Program, Returns};
use chaos_core::{Node, Target, Value};

use super::rust::{self, Scope};
use crate::layout::Piece;
use crate::{encode, hash, ron};

/// Nobody copies a longer test from a report.
const LONGEST_PASTED: usize = 16 << 10;

/// The time limit of a harness's test, which is that of an input under `cargo test`.
const HARNESS_SECONDS: u32 = 20;

/// A `#[test]` that runs the target on `value`, or what to do instead.
///
/// A function's test is for the module that the function is in. It spells the arguments in Rust where that is sure
/// to compile. Where it is not, as with a private type from elsewhere, it hands RON to the target's `replay`.
/// Only for a property test does it run the user's code.
pub fn regression_test(target: &Target, value: &Value) -> Result<String, String> {
    let letters = target.name.chars().map(|it| if it.is_alphanumeric() { it } else { '_' });
    let prefix = if target.name.starts_with(char::is_numeric) { "_" } else { "" };
    let hash = hash(&encode(target, value).bytes);
    let name = format!("{prefix}{}_{}", letters.collect::<String>(), &hash[..8]);
    if let Some(own_test) = target.own_test {
        let test = target.debug(value).and_then(|debug| own_test(&name, &debug));
        return test.ok_or_else(|| "the property's strategy makes no value of this input".to_owned());
    }
    match target.program {
        Some(Program::RunsFiles) => Ok(program_test(target, &name, value.root())),
        Some(Program::NeedsFuzzer) => Err(format!(
            "`{0}` runs only under a fuzzer, so no test can call it; commit its findings and run \
             `cargo chaos replay {0}` in CI",
            target.name
        )),
        None if !target.has_test => Err(format!(
            "`{}` is not a module's function, so no test can stand beside it; commit its findings, which \
             `cargo test` replays in the first test that calls it",
            target.name
        )),
        None => {
            let scope = Scope { module: target.module, has_prelude: target.has_prelude };
            let replay = || format!("chaos_replay_{}({})", target.name, ron_literal(value.root()));
            let call = direct_call(target, scope, value).unwrap_or_else(replay);
            let import = scope.import_for(&call).map(|line| format!("{line}\n    ")).unwrap_or_default();
            Ok(format!("#[test]\nfn {name}() {{\n    {import}{call};\n}}\n"))
        }
    }
}

/// As [`regression_test`], unless that is too long for a report.
pub fn short_test(target: &Target, value: &Value) -> Result<String, String> {
    let test = (value.size() <= LONGEST_PASTED).then(|| regression_test(target, value)).transpose()?;
    let too_long = || "the test is too long to show here; `cargo chaos show --as-test` prints it".to_owned();
    test.filter(|test| test.len() <= LONGEST_PASTED).ok_or_else(too_long)
}

/// A harness has no function that a test could name, and libFuzzer's `main` in place of the tests'. So this starts it.
fn program_test(target: &Target, name: &str, bytes: Node<'_>) -> String {
    let (package, program, bytes) = (target.module, target.name, rust::byte_string(bytes));
    format!(
        r#"// Put this in a file in the folder `tests` of the package `{package}`, and run `cargo test` there.
#[test]
fn {name}() {{
    let file = concat!(env!("CARGO_TARGET_TMPDIR"), "/{name}");
    std::fs::write(file, {bytes}).unwrap();
    let mut harness = std::process::Command::new(env!("CARGO_BIN_EXE_{program}"));
    assert!(harness.args(["-timeout={HARNESS_SECONDS}", file]).status().unwrap().success());
}}
"#
    )
}

fn direct_call(target: &Target, scope: Scope, value: &Value) -> Option<String> {
    let (returns, root) = (target.callable?, value.root());
    let typed: Vec<(Node<'_>, &str)> = match target.arguments {
        [_] => vec![(root, (target.input_type)())],
        _ => root.children().zip(root.variant()?.fields.iter().map(|field| field.type_name)).collect(),
    };
    let arguments = typed.into_iter().zip(target.arguments);
    let arguments =
        arguments.map(|((node, type_name), (_, written))| scope.argument(node, type_name, written));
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

/// A raw string that holds `node` as RON, for a statement that is one indent in.
pub fn ron_literal(node: Node<'_>) -> String {
    let text = ron::piece(node).render(1);
    let fence = (0..).map(|count| "#".repeat(count)).find(|fence| !text.contains(&format!("\"{fence}")));
    let fence = fence.unwrap_or_default();
    format!("r{fence}\"{text}\"{fence}")
}
