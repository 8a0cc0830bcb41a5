//! The typed search behind `Arbitrary`, in harnesses that know nothing of Chaos.

use std::fs;

use serde_json::Value;

use crate::support::{Outcome, Package};

const SAMPLE: &str = "DOC1 a sample document of the project";

/// The name of a case, and that of the harness which has it.
struct Case(Package, &'static str, &'static str);

impl Case {
    fn new(name: &'static str) -> Self {
        Self::of("typed", name)
    }

    fn of(harness: &'static str, name: &'static str) -> Self {
        Self(Package::fixture("generators"), name, harness)
    }

    fn run(&self, flags: &str) -> Outcome {
        Outcome::of(self.0.run_command(&format!("{} {flags}", self.2)).env("CASE", self.1))
    }

    fn chaos(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(self.0.command(arguments).env("CASE", self.1))
    }

    /// Its finding is `input`, also where no grammar is learned and the file is only decoded.
    #[track_caller]
    fn assert_finds(&self, input: &str) -> Vec<u8> {
        let finding = self.run("--runs 2000000").finding();
        assert_eq!(finding["input"], input);
        assert_eq!(self.chaos(&["replay", self.2, "--json"]).finding()["input"], input);
        fs::read(finding["file"].as_str().unwrap()).unwrap()
    }
}

const PUZZLES: &str = "three_magics sentence optional_word boxed_bytes bit_pattern dice alphabet two_strings exact_tree \
                       records graph identity_matrix rendered_html float_window wide_magic offset_magic checksum \
                       config_keys stale_handle deep_expression";

#[test]
fn nine_puzzles_in_ten_fall_with_findings_as_small_as_those_of_typed_targets() {
    const BUDGET: &str = "--runs 2000000";
    let length = |summary: Value| summary["findings"][0]["input"].as_str().map(str::len);
    let (mut missed, mut larger) = (Vec::new(), Vec::new());
    for name in PUZZLES.split(' ') {
        let Some(own) = length(Case::of("puzzle", name).run(BUDGET).json()) else {
            missed.push(name);
            continue;
        };
        let typed = length(Package::example("puzzles").run(&format!("{name} {BUDGET}")).json());
        larger.extend(typed.filter(|&typed| own > typed).map(|_| name));
    }
    assert!(missed.len() <= 2 && larger.len() <= 1, "missed: {missed:?}, larger: {larger:?}");
}

#[test]
fn a_bug_of_four_steps_is_reported_with_four() {
    Case::of("steps", "").assert_finds(r#"[Put("aaa", [0]), Flush, Del("aaa"), Get("aaa")]"#);
}

#[test]
fn the_loops_and_branches_of_a_hand_written_impl_are_solved_and_shrunk() {
    Case::new("runs_a_program").assert_finds(
        r#"Program { mode: "strict", depth: Some(4242), steps: [Push(-65001), Name("outer"), Pop] }"#,
    );
    Case::new("sends_frames").assert_finds(
        "Frames { ports: [8443], frames: [(7, [104, 101, 108, 108, 111]), (9, [98, 121, 101])] }",
    );
    Case::new("takes_lines").assert_finds("Lines { widths: [80, 3735928559, 132], rest: [101, 110, 100] }");
}

#[test]
fn a_function_that_calls_itself_is_solved_and_shrunk_as_a_tree() {
    let finding = Case::new("folds_a_formula").run("--runs 200000").finding();
    let term = "Sum(Minus(Number(31337)), Sum(Number(-4096), Number(0)))";
    assert_eq!(finding["input"], format!(r#"Formula {{ term: {term}, name: "area", scales: [777] }}"#));
}

#[test]
fn a_file_has_the_lengths_at_its_back_and_the_least_size_of_its_type() {
    let input = format!(
        r#"Request {{ path: "/admin", headers: [("token", [255, 0, 112, 97, 115, 115])], body: {:?} }}"#,
        [0; 300]
    );
    let file = [&b"/admin\x01token\xff\x00pass\x00"[..], &[0; 300], b"\x00\x06\x00\x05\x00\x06"].concat();
    assert_eq!(Case::new("borrows").assert_finds(&input), file);
    let input = r#"Padded { name: "ok", sizes: [777, 777, 777, 777], unit: "mm" }"#;
    assert_eq!(Case::new("asks_for_more_than_it_reads").assert_finds(input).len(), 32);
}

#[test]
fn a_harness_that_makes_its_own_unstructured_is_solved_and_shrunk() {
    let package = Package::fixture("generators");
    let finding = package.run("own --runs 2000000").finding();
    assert_eq!(fs::read(finding["file"].as_str().unwrap()).unwrap(), b"\x03\x00operator\x01\x67\x12\x02\x08");
}

#[test]
fn a_panic_of_the_impl_is_one_finding() {
    let outcome = Case::new("picks_from_nothing")
        .run("--runs 1000")
        .expect_no_text("hook")
        .expect_text("the `Arbitrary` impl failed");
    assert!(outcome.finding()["message"].as_str().unwrap().starts_with("nothing to pick"));
}

#[test]
fn a_sample_reaches_a_field_whole() {
    let found = |case: &Case, flags: &str| {
        case.run(&format!("--runs 100000 {flags}")).json()["findings"][0]["message"] == "read"
    };
    let [bare, seeded, imported] = ["reads_a_document"; 3].map(Case::new);
    assert!(!found(&bare, ""));
    assert!(found(&seeded, &format!("--seeds {}", seeded.0.write("samples/one.doc", SAMPLE).display())));
    imported
        .chaos(&["import", "typed", imported.0.write("samples/one.doc", SAMPLE).to_str().unwrap()])
        .expect_status(0);
    assert!(found(&imported, ""));
}

#[test]
fn the_files_of_another_fuzzer_are_searched_and_shrunk_as_values() {
    let case = Case::of("steps", "");
    // Flush, Put("key", [9, 9]), Get(""), Flush, Del("key"), Flush, Get("key"), with bits to spare in each draw.
    let file = b"\x07123\xff\x33123\x07key\x05\x09\xf1\x09\x02\x01123\x55\x01123\xdd\x01123\x99key\x01123\xcc\x01123\x66key\x04\
                 \x03\x03\x00\x03";
    let crash = case.0.write("crash", file);
    let finding = case.chaos(&["shrink", "steps", crash.to_str().unwrap(), "--json"]).finding();
    assert_eq!(finding["input"], r#"[Put("aaa", [0]), Flush, Del("aaa"), Get("aaa")]"#);
}

#[test]
fn no_input_is_longer_than_the_limit() {
    let case = Case::of("puzzle", "graph");
    case.run("--runs 30000 -- -max_len=24").expect_status(0);
    let sizes: Vec<_> =
        case.0.files("fuzz/corpus/puzzle").iter().map(|it| it.metadata().unwrap().len()).collect();
    assert!(sizes.len() > 1 && sizes.iter().all(|&size| size <= 24), "{sizes:?}");
}
