//! `show`, `shrink`, `cover` and `report`.

use std::fs;

use crate::support::{Outcome, Package};

const GUILTY: &str = r#"Login(user: "<img src=x>\u{1b}[2J", pin: 0x5eedcafe)"#;

/// The package, with a corpus for `serve`.
fn with_corpus() -> Package {
    let package = Package::fixture("stored");
    let files = [
        ("a.ron", "Ping"),
        ("b.ron", r#"Login(user: "administrater", pin: 7)"#),
        ("c.ron", r#"Upload([1, 2, 3, 4])"#),
        ("d.ron", r#"Upload([1, 2])"#),
        ("e.json", r#""Ping""#),
        ("f.ron", r#"Login(user: "", pin: 9000)"#),
    ];
    files.iter().for_each(|(name, text)| _ = package.write(&format!("fuzz/corpus/serve/{name}"), text));
    package
}

#[test]
fn show_prints_a_file_of_the_target_whose_folder_it_is_in() {
    let package = with_corpus();
    let file = package.write("fuzz/findings/serve/by hand.ron", GUILTY);
    let shown = package.chaos(["show".as_ref(), file.as_os_str()]).expect_status(0);
    assert_eq!(shown.stdout, "Login { user: \"<img src=x>\\u{1b}[2J\", pin: 1592642302 }\n");
    fs::write(&file, "Login(\nusr: \"\")").unwrap();
    package
        .chaos(["show", "serve"])
        .expect_status(2)
        .expect_text("by hand.ron:2: `Login` has no field `usr`");
}

#[test]
fn shrink_saves_the_minimum_and_leaves_the_file() {
    let package = Package::fixture("stored");
    let file = package.write("crash.txt", "some words and abort-now and more");
    let finding = package.chaos(["shrink", "dies", "--json", file.to_str().unwrap()]).finding();
    assert_eq!([&finding["kind"], &finding["input"]], ["crash", "\"abort-now\""]);
    assert_eq!(fs::read(&package.files("fuzz/findings/dies")[0]).unwrap(), b"abort-now");
    assert_eq!(fs::read(&file).unwrap(), b"some words and abort-now and more");
}

#[test]
fn shrink_replaces_a_finding_and_keeps_the_original() {
    let package = Package::fixture("stored");
    package.write("fuzz/findings/serve/long.ron", GUILTY);
    let outcome = package.chaos(["shrink", "serve"]).expect_status(1);
    outcome.expect_text("it fails with every value tried for: command.user\n");
    let [finding] = &package.files("fuzz/findings/serve")[..] else { panic!("not one finding") };
    assert!(fs::read_to_string(finding).unwrap().ends_with("Login(user: \"\", pin: 1592642302)\n"));
    assert_eq!(fs::read_to_string(chaos_store::Record::original_of(finding).unwrap()).unwrap(), GUILTY);
}

/// The number of the fixture's line that holds `text`.
fn line_of(package: &Package, text: &str) -> usize {
    let source = fs::read_to_string(package.dir().join("src/lib.rs")).unwrap();
    1 + source.lines().position(|line| line.contains(text)).unwrap()
}

#[test]
fn cover_counts_each_line_even_in_a_run_that_crashes() {
    let package = Package::fixture("stored");
    for (name, text) in [("a", "calm"), ("b", "abort-now"), ("c", "abort-now again")] {
        package.write(&format!("fuzz/corpus/dies/{name}"), text);
    }
    package.chaos(["cover", "dies"]).expect_status(0).expect_text("\nsrc/lib.rs ").expect_text("2 failed");
    let lcov = fs::read_to_string(package.path("fuzz/coverage/dies.lcov")).unwrap();
    for (text, count) in [("match text", 3), ("process::abort", 2), ("process::exit", 0)] {
        assert!(lcov.contains(&format!("\nDA:{},{count}\n", line_of(&package, text))), "{text} in {lcov}");
    }
    assert_eq!(lcov.matches("SF:").count(), 1);
    assert!(
        fs::read_dir(package.dir())
            .unwrap()
            .all(|it| it.unwrap().path().extension() != Some("profraw".as_ref()))
    );
}

#[test]
fn without_matching_tools_cover_says_so_and_the_report_does_without() {
    let package = with_corpus();
    let without_tools = |command| Outcome::of(package.command([command, "serve"]).env("LLVM_COV", "false"));
    without_tools("cover").expect_status(2).expect_text("LLVM_COV names \"false\", which is not LLVM");
    without_tools("report").expect_status(0).expect_text("the page has no annotated source");
}

#[test]
fn the_report_shows_where_the_search_is_stuck_and_keeps_markup_as_text() {
    let package = with_corpus();
    package.run("serve --runs 0").expect_status(0);
    package.write("fuzz/findings/serve/<b>.ron", GUILTY);
    package.chaos(["report", "serve"]).expect_status(0);
    let page = fs::read_to_string(package.path("fuzz/reports/serve.html")).unwrap();
    for markup in ["<script", "<img", "<b>", "\x1b", "http://", "https://"] {
        assert!(!page.contains(markup), "{markup:?} is in the page");
    }
    for text in
        ["&lt;script&gt;alert(1)", "still fails", "<polyline", "<code>Shutdown</code>", "class=\"miss\""]
    {
        assert!(page.contains(text), "{text:?} is not in {page}");
    }
    // The finding gets past `pin ==`, the corpus goes both ways at `pin <`, and the last is a bounds check.
    let is_listed = |text| page.contains(&format!("lib.rs:{}</a>", line_of(&package, text)));
    assert_eq!(
        ["user ==", "pin >", "pin ==", "pin <", "data[black_box"].map(is_listed),
        [true, true, false, false, false],
        "{page}"
    );
}
