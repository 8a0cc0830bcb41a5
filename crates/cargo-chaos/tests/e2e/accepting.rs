//! `cargo chaos accept`.

use crate::support::Package;

const SOURCE: &str = r#"pub fn parse(data: &[u8]) {
    assert!(data.first() != Some(&b'a'), "the old bug");
    // more
}
#[cfg(test)]
#[chaos::fuzz]
fn target(data: &[u8]) { parse(data) }
"#;

#[test]
fn an_accepted_finding_fails_nothing_survives_edits_and_hides_no_other_bug() {
    let package = Package::outside("accepting", SOURCE);
    package.sh("cargo chaos accept --why early").expect_status(2).expect_text("no findings");
    package.run("--runs 5000").finding();
    package.sh("cargo chaos accept --why 'waits for upstream'").expect_status(0);

    package.edit("src/lib.rs", "pub fn parse", "\n\npub fn parse");
    let finding = package.run("--runs 5000").expect_status(0).json()["findings"][0].take();
    assert_eq!((&finding["status"], &finding["why"]), (&"accepted".into(), &"waits for upstream".into()));
    package.sh("cargo chaos check --time 0").expect_status(0).expect_text("(accepted: waits for upstream)");
    package.cargo(["test", "--lib"]).expect_status(0);

    package.edit("src/lib.rs", "// more", r#"assert!(!data.starts_with(b"deeper"), "another bug");"#);
    let findings = package.run("--runs 100000").expect_status(1).json()["findings"].take();
    assert_eq!([&findings[0]["status"], &findings[1]["message"]], ["accepted", "another bug"]);

    let accepted = package.sh("cargo chaos accept --why second").expect_status(0);
    accepted.expect_text(": waits for upstream").expect_text(": second");

    // The accepted input now fails elsewhere, with the same words.
    package.edit("src/lib.rs", "{ parse(data) }", r#"{ assert!(data != b"a", "the old bug"); parse(data) }"#);
    package.run("--time 0").expect_status(1).expect_text("now fails in another way");

    package.edit("src/lib.rs", "assert!(", "assert!(true || ");
    package.run("--runs 1000").expect_status(0).expect_text("no longer fails");
}
