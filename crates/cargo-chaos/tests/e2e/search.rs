//! What the search finds, with fixed seeds and execution budgets.

use std::fs;
use std::process::Command;

use crate::support::{Outcome, Package};

/// Some seeds are slow on a target, and which ones depends on the layout of the binary. So it has to be found under
/// so many before it is missed under as many: three of five.
const MAJORITY: u64 = 3;

/// Whether the target panics within so many executions, under most seeds.
fn is_found(package: &dyn Fn() -> Package, name: &str, runs: u64) -> bool {
    let (mut found, mut missed) = (0u64, 0);
    while found.max(missed) < MAJORITY {
        let outcome = package().run(&format!("{name} --runs {runs} --seed {}", found + missed + 1));
        let has_panicked = outcome.status.code() == Some(1) && outcome.finding()["kind"] == "panic";
        *(if has_panicked { &mut found } else { &mut missed }) += 1;
    }
    found == MAJORITY
}

/// Runs every target of an example, and gives their number.
fn finds_each(example: &str, runs: u64) -> usize {
    let names = Package::example(example).chaos(["list"]).expect_status(0).stdout;
    let names: Vec<_> = names.lines().filter_map(|line| line.split_whitespace().next()).collect();
    let missed: Vec<_> =
        names.iter().filter(|name| !is_found(&|| Package::example(example), name, runs)).collect();
    assert!(missed.is_empty(), "not found within their budgets: {missed:?}");
    names.len()
}

#[test]
fn every_puzzle_is_solved_within_its_budget() {
    assert_eq!(finds_each("puzzles", 5_000_000), 42);
}

#[test]
fn every_deep_puzzle_is_solved_within_its_budget() {
    assert_eq!(finds_each("deep", 5_000_000), 16);
}

#[test]
fn other_forms_of_tables_lengths_floats_and_names_are_solved() {
    for name in ["handshake", "nested_boxes", "bearer_token", "session_table", "resonance", "inheritance"] {
        assert!(is_found(&|| Package::example("deep-second"), name, 5_000_000), "{name}");
    }
}

#[test]
fn a_directory_of_offsets_and_a_grammar_of_tokens_are_passed() {
    assert!(is_found(&|| Package::fixture("search"), "reads_a_directory", 6_000_000));
    assert!(is_found(&|| Package::fixture("search"), "parses_a_statement", 200_000));
}

fn finds_in_fixture(names: &[&str], runs: u64) {
    let is_missed = |name: &&&str| !is_found(&|| Package::fixture("search"), name, runs);
    let missed: Vec<_> = names.iter().filter(is_missed).collect();
    assert!(missed.is_empty(), "not found within their budgets: {missed:?}");
}

#[test]
fn automata_are_explored_however_their_tables_are_read() {
    finds_in_fixture(
        &["reads_a_constant_table", "reads_a_table_of_rows", "reads_a_table_by_events"],
        3_000_000,
    );
}

#[test]
fn lengths_in_digits_and_varints_are_kept_true() {
    finds_in_fixture(&["opens_netstrings", "opens_long_fields"], 3_000_000);
}

#[test]
fn chains_of_names_grow_in_text_and_in_typed_calls() {
    finds_in_fixture(&["follows_aliases", "follows_links"], 3_000_000);
}

#[test]
fn encoded_text_and_wide_products_are_solved() {
    finds_in_fixture(&["decodes_text", "multiplies_widely"], 3_000_000);
}

#[test]
fn every_real_bug_is_found_within_its_budget() {
    assert_eq!(finds_each("real-bugs", 3_000_000), 4);
}

#[test]
fn the_first_examples_find_their_bugs() {
    let finding = Package::example("simple").run("--runs 50000").finding();
    assert!(finding["input"].as_str().unwrap().ends_with("1554098974, -20240229, 2119686778)"), "{finding}");
    let finding = Package::example("html").run("--runs 1000000").finding();
    assert!(finding["input"].as_str().unwrap().contains("Element(Script, [Text("), "{finding}");
}

#[test]
fn a_stage_of_the_users_finds_what_the_stock_ones_miss() {
    Package::example("custom-stage").run("with_stock_stages --runs 300000").expect_status(0);
    let finding = Package::example("custom-stage").run("with_signing --runs 300000").finding();
    assert_eq!(finding["message"], "attempt to add with overflow");
}

#[test]
fn a_fuzzer_of_the_users_own_runs_on_the_public_parts() {
    let built = Package::example("libafl-native").chaos(["build", "--bin", "libafl-native"]).expect_status(0);
    Outcome::of(&mut Command::new(built.stdout.trim())).expect_status(1).expect_text(r#"Call("unlock")"#);
}

#[test]
fn a_seed_and_a_run_count_decide_the_corpus_even_with_hash_maps() {
    let corpus = |seed: u32| {
        let package = Package::fixture("search");
        package.run(&format!("walks_a_hash_map --runs 100000 --seed {seed}")).expect_status(0);
        let files = package.files("fuzz/corpus/walks_a_hash_map");
        files.iter().map(|file| fs::read(file).unwrap()).collect::<Vec<_>>()
    };
    let first = corpus(5);
    assert!(first.len() > 10);
    assert_eq!(first, corpus(5));
    assert_ne!(first, corpus(6));
}

#[test]
fn a_dictionary_supplies_what_the_code_does_not_show() {
    let package = Package::fixture("search");
    package.run("knows_only_a_hash --runs 200000").expect_status(0);
    let words = package.write("good.dict", "# words\nfirst=\"decoy\"\n\"open\\x20sesame\"\n");
    let finding = package.run(&format!("knows_only_a_hash --runs 200000 --dict {words:?}")).finding();
    assert_eq!(finding["input"], r#"("open sesame", 0)"#);
    let words = package.write("bad.dict", "\"fine\"\nunquoted\n");
    package
        .run(&format!("knows_only_a_hash --runs 10 --dict {words:?}"))
        .expect_status(2)
        .expect_text("bad.dict:2");
}

#[test]
fn an_outside_solver_gets_entries_and_its_inputs_are_run_whatever_else_it_does() {
    let package = Package::fixture("search");
    let script = r#"grep -q '"' "$1" || exit 0
        echo '(((' > "$2/nonsense.ron"
        echo '("open sesame", 7)' > "$2/answer.ron"
        echo 'out of ideas' >&2; exit 3"#;
    let solver = package.write("solver.sh", script);
    let outcome = package.run(&format!("knows_only_a_hash --solver 'sh {solver:?}'"));
    assert_eq!(outcome.finding()["input"], r#"("open sesame", 0)"#);
    outcome.expect_text("out of ideas").expect_text("nonsense.ron");
}

#[test]
fn a_hanging_solver_holds_nothing_up_and_ends_with_the_run() {
    let package = Package::fixture("search");
    let pid_file = package.path("pid");
    let solver = package.write("solver.sh", format!("sleep 600 & echo $! > {pid_file:?}; wait"));
    let mut running = package.start(&format!("knows_only_a_hash --solver 'sh {solver:?}'"));
    let pid: u32 = running.wait_for(|_| fs::read_to_string(&pid_file).ok()?.trim().parse().ok());
    crate::support::signal(running.id(), "TERM");
    assert!(running.finish().expect_status(0).json()["execs"].as_u64() > Some(0));
    crate::support::wait_until(|| (!crate::support::is_alive(pid)).then_some(()));
}

#[test]
fn stages_can_be_removed_and_a_wrong_name_is_an_error() {
    let package = Package::fixture("search");
    let outcome = package.run("runs_only_its_own_stage --runs 1000");
    assert!(outcome.finding()["message"].as_str().unwrap().contains("counted up to 500"));
    package.run("removes_no_such_stage --runs 10").expect_status(2).expect_text("there is no stage `havok`");
}

#[test]
fn an_added_stage_may_decline_a_turn_and_end_a_round() {
    let finding = Package::fixture("search").run("counts_the_calls_of_a_stage --runs 1000000").finding();
    assert_eq!(finding["message"], "performed 4 times, cleared: true");
}
