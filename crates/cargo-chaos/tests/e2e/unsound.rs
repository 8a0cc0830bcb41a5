//! The hostile caller of `cargo chaos auto`.

use crate::auto::{auto, findings, headlines, library};

#[test]
fn each_hostile_act_shows_its_bug_in_a_safe_test_that_fails() {
    let package = library("shaky", include_str!("../fixtures/auto/unsound.rs"));
    let outcome = auto(&package, &["--runs", "300000"]).expect_status(1);
    let mut found = headlines(&outcome);
    assert_eq!(found.pop().as_deref(), Some("panic in initial"), "{}", outcome.text());
    found.iter_mut().for_each(|it| *it = it.replace("put_all", "put"));
    found.sort();
    assert_eq!(found.remove(0), "sanitizer in marked", "{}", outcome.text());
    let wanted = [
        "Bag::put",
        "Vec::pad",
        "Vec::wipe",
        "first_at_least_as_great",
        "gather",
        "last_byte",
        "map_in_place",
        "mem::forget of Drain",
        "read_block",
        "read_spare",
        "read_spare",
        "split_off_last",
        "through_bytes",
    ];
    assert_eq!(found, wanted.map(|it| format!("unsound in {it}")), "{}", outcome.text());
    assert_eq!(outcome.stderr.matches("found without debug checks").count(), 2, "{}", outcome.text());
    assert!(outcome.stderr.contains("The same goes for Bag::put"), "{}", outcome.text());

    let unsound = findings(&outcome).into_iter().filter(|it| it["kind"] == "unsound");
    let mut names = Vec::new();
    for (number, finding) in unsound.enumerate() {
        let test = finding["test"].as_str().unwrap();
        assert!(test.starts_with("#![forbid(unsafe_code)]\n") && !test.contains("chaos"), "{test}");
        package.write(&format!("tests/found/t{number}.rs"), test);
        names.push(format!("t{number}"));
    }
    package.write("tests/found/main.rs", names.iter().map(|it| format!("mod {it};\n")).collect::<String>());
    package.cargo(["test", "--test", "found", "--no-run"]).expect_status(0);
    // Some of them end the process.
    for name in names {
        let run = package.cargo(["test", "--test", "found", "--", &format!("{name}::")]);
        assert!(run.text().contains("running 1 test"), "{}", run.text());
        run.expect_status(101);
    }
}

#[test]
fn a_panic_a_leak_or_an_abort_after_a_hostile_act_is_no_finding() {
    let outcome = auto(&library("steady", include_str!("../fixtures/auto/sound.rs")), &["--runs", "120000"]);
    assert!(outcome.stdout.contains("hostile_"), "{}", outcome.text());
    outcome.expect_status(0).expect_text("reached 8 of 8");
}
