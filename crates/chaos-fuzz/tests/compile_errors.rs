//! Mistakes that the compiler reports, at the offending token and with a remedy.

/// After a change of wording, `TRYBUILD=overwrite` rewrites the expected output.
#[test]
fn each_mistake_has_its_expected_error() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
