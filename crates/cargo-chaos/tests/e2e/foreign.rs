//! Solving, shrinking and replay behind `regex`, `serde` and `arbitrary`.

use crate::support::Package;

#[track_caller]
fn assert_finds(target: &str, minimum: &str) {
    let package = Package::fixture("foreign");
    assert_eq!(package.run(&format!("{target} --runs 300000")).finding()["input"], minimum);
    package.chaos(["replay", target]).expect_status(1);
}

#[test]
fn magic_values_are_solved_within_a_regex() {
    assert_finds("fixed_pattern", r#""QXZ-739104""#);
    assert_finds("open_pattern", r#""postmaster@internal.org""#);
    assert_finds("number_in_pattern", r#""id=48151623;""#);
    assert_finds("word_within_pattern", r#""/secret_key/a""#);
}

#[test]
fn a_serde_type_is_solved_and_shrunk_field_by_field() {
    assert_finds(
        "through_serde",
        r#"Not(All([Equals { column: "balance", value: -7340032001, limit: 1 }]))"#,
    );
}

#[test]
fn a_type_that_rejects_all_that_is_generated_is_fuzzed_from_its_seeds() {
    assert_finds("from_a_seed_alone", r#"Code("ORD-void")"#);
}

#[test]
fn an_arbitrary_type_is_solved_and_loads_raw_bytes() {
    assert_finds("through_arbitrary", "Packet { magic: 4277006349, port: 8443 }");
    let package = Package::fixture("foreign");
    let file = package.write("crash", [0x0d, 0xf0, 0xed, 0xfe, 0xfb, 0x20]);
    package
        .chaos(["replay", "through_arbitrary", file.to_str().unwrap()])
        .expect_status(1)
        .expect_text("8443");
}

#[test]
fn the_items_of_an_arbitrary_field_are_shrunk_whole_and_stored_as_bytes() {
    let package = Package::fixture("foreign");
    let outcome = package.run("through_draws --runs 300000");
    assert_eq!(outcome.finding()["input"], r#"([("open", Some(8443), ""), ("", None, "close")], 9)"#);
    outcome.expect_text(r#"(b"\x01open\x01\xfb \x01\x00close\x00"#);
    package.cargo(["test", "--lib", "through_draws"]).expect_status(101).expect_text("\"close\")], 9)");
}

#[test]
fn a_type_whose_shape_the_data_decides_is_solved_and_shrunk() {
    assert_finds("through_a_tag", "Seek { offset: 48151623, whence: Name(\"end\") }");
}

#[test]
fn a_panic_of_a_decoder_is_a_finding_that_is_shrunk_shown_and_replayed() {
    for (target, message, input) in [
        ("decodes_under_a_hook", "attempt to divide by zero", "divisor: 0"),
        ("decodes_a_document", "backwards", "Unsigned(1), Unsigned(0)"),
        ("decodes_a_pick", "index out of bounds: the len is 3 but the index is 3", r"\x03"),
    ] {
        let package = Package::fixture("foreign");
        let finding = package.run(&format!("{target} --runs 300000")).finding();
        assert_eq!((&finding["message"], &finding["flaky"]), (&message.into(), &false.into()));
        assert!(finding["input"].as_str().unwrap().contains(input), "{finding}");
        package.chaos(["replay", target]).expect_status(1).expect_text(message);
        package.cargo(["test", "--lib", target]).expect_status(101).expect_text(message);
    }
}

#[test]
fn the_search_goes_on_past_a_panic_of_a_decoder() {
    let summary = Package::fixture("foreign").run("decodes_spans --runs 5000 --keep-going").json();
    let findings = summary["findings"].as_array().unwrap();
    let mut found: Vec<_> = findings.iter().map(|it| it["message"].as_str().unwrap()).collect();
    found.sort();
    assert_eq!((found, &summary["execs"]), (vec!["backwards", "three spans"], &5000.into()));
}

#[test]
fn a_panic_of_a_hook_on_a_decoded_field_stays_an_error() {
    let outcome = Package::fixture("foreign").run("has_a_faulty_hook --runs 5000");
    outcome.expect_status(2).expect_text("a fault of the hook");
}

#[test]
fn a_panic_of_the_decoder_of_a_harness_is_blamed_on_no_hook() {
    let outcome = Package::fixture("harnesses").run("panicking-decoder --runs 5000");
    assert_eq!(outcome.finding()["message"], "index out of bounds: the len is 3 but the index is 3");
    assert!(!outcome.stderr.contains("hook"), "{}", outcome.stderr);
}
