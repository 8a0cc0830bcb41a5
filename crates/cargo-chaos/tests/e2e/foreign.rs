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
fn a_type_whose_shape_the_data_decides_is_solved_and_shrunk() {
    assert_finds("through_a_tag", "Seek { offset: 48151623, whence: Name(\"end\") }");
}
