//! Attributes and hooks under the real search.

use crate::support::Package;

fn input_found(package: &Package, line: &str) -> String {
    package.run(line).finding()["input"].as_str().unwrap().to_owned()
}

#[test]
fn the_graph_example_finds_its_bug_and_never_sees_an_invalid_graph() {
    let finding = Package::example("graph").run("--runs 3000000").finding();
    assert_eq!(finding["message"], "a cheaper path was missed");
}

#[test]
fn the_compressed_example_finds_the_bug_behind_the_decompression() {
    let finding = Package::example("compressed").run("--runs 300000").finding();
    assert!(finding["message"].as_str().unwrap().contains("out of range for slice"), "{finding}");
}

#[test]
fn the_matrix_example_finds_its_bug_and_shrinks_to_one_stray_cell() {
    let input = input_found(&Package::example("matrix"), "--runs 1000000");
    assert_eq!(input.matches(|it| matches!(it, '1'..='9')).collect::<String>(), "1", "{input}");
}

#[test]
fn magic_values_are_found_inside_constraints() {
    let found = |target| input_found(&Package::fixture("constraints"), &format!("{target} --runs 20000"));
    assert_eq!(found("in_a_range"), "(1987654321, -77000000001)");
    assert_eq!(found("in_a_regex"), r#""orbit-90210""#);
    assert_eq!(found("in_a_part_of_a_regex"), r#""a@chaosmail.org""#);
    assert_eq!(found("under_a_post"), "Framed { length: 1, body: [3735928559] }");
}

#[test]
fn magic_values_outside_constraints_are_never_given() {
    Package::fixture("constraints").run("outside_the_constraints --runs 200000").expect_status(0);
}

#[test]
fn the_search_starts_even_if_the_simplest_value_is_rejected() {
    assert_eq!(
        input_found(&Package::fixture("constraints"), "written_by_hand --runs 20000"),
        "NonEmpty([123456789])"
    );
}

#[test]
fn a_stored_input_that_breaks_a_constraint_is_named_and_not_run() {
    let package = Package::fixture("constraints");
    let file = package.write("fuzz/corpus/outside_the_constraints/bad.ron", "((level: 987654321), \"abc\")");
    let complaint = "bad.ron:1: `0.level`: 987654321 is not in 1..=1000";
    package.run("outside_the_constraints --runs 100").expect_status(2).expect_text(complaint);
    let replay = package.chaos(["replay", "outside_the_constraints", file.to_str().unwrap()]);
    replay.expect_status(2).expect_text(complaint);
}

#[test]
fn a_hook_that_panics_is_not_a_finding() {
    for (target, hook) in
        [("bad_post", "the `post` hook of `count`"), ("bad_mutator", "`mutator` hook of `input`")]
    {
        let package = Package::fixture("constraints");
        package.run(&format!("{target} --runs 20000")).expect_status(2).expect_text(hook);
        assert!(package.files(&format!("fuzz/findings/{target}")).is_empty());
    }
}

#[test]
fn a_run_says_when_all_inputs_are_discarded() {
    Package::fixture("constraints")
        .run("picky --runs 20000")
        .expect_status(2)
        .expect_text("every input was discarded");
}
