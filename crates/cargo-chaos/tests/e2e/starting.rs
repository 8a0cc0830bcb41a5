//! `init`, `import` and `run --all`.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::support::{Outcome, Package, signal};

const FAULTY_LIBRARY: &str = "pub fn distance(value: i32) -> u32 { (value - 1000).unsigned_abs() }\n";

/// A crate as `cargo new` leaves it.
fn new_crate(name: &str) -> Package {
    let package = Package::outside(name, FAULTY_LIBRARY);
    package.write(
        "Cargo.toml",
        format!("# Mine.\n[package]\nname = {name:?}\nedition = '2021'\n\n[workspace]\n"),
    );
    package
}

fn read(package: &Package, relative: &str) -> String {
    fs::read_to_string(package.path(relative)).unwrap()
}

#[test]
fn a_new_crate_goes_from_init_through_a_finding_and_a_fix_to_green_tests() {
    let package = new_crate("newcomer");
    package.chaos(["init"]).expect_status(0);
    package.run("--runs 1000").expect_status(0);

    let marker = "// Replace this with calls to your own code.";
    let target = read(&package, "tests/fuzz.rs").replace(marker, "newcomer::distance(setting.value);");
    package.write("tests/fuzz.rs", target);
    assert_eq!(package.run("--runs 100000").finding()["message"], "attempt to subtract with overflow");
    package.cargo(["test"]).expect_status(101).expect_text("fuzz/findings/first_target/");

    package.write("src/lib.rs", "pub fn distance(value: i32) -> u32 { value.abs_diff(1000) }\n");
    package.cargo(["test"]).expect_status(0).expect_text("chaos_first_target ... ok");
}

#[test]
fn init_overwrites_nothing_and_does_nothing_the_second_time() {
    let package = new_crate("careful");
    package.write("tests/fuzz.rs", "// Also mine.\n");
    package.chaos(["init"]).expect_status(0).expect_text("fuzz_2.rs");
    let manifest = read(&package, "Cargo.toml");
    assert!(
        manifest.starts_with("# Mine.\n") && manifest.contains("[dev-dependencies]\nchaos-fuzz"),
        "{manifest}"
    );

    package.chaos(["init"]).expect_status(0).expect_text("already");
    assert_eq!(read(&package, "Cargo.toml"), manifest);
    assert_eq!(read(&package, "tests/fuzz.rs"), "// Also mine.\n");
    assert_eq!(package.files("tests").len(), 2);
}

#[test]
fn init_leaves_alone_a_package_that_the_dependency_would_harm() {
    for (name, rest, flags) in
        [("aged", "rust-version = '1.60'", &[][..]), ("quote", "", &[]), ("asked", "", &["--separate"])]
    {
        let package = new_crate(name);
        let manifest = format!("[package]\nname = '{name}'\nedition = '2021'\n{rest}\n");
        package.write("Cargo.toml", &manifest);
        fs::create_dir(package.path("fuzz")).unwrap();
        fs::rename(package.path("Cargo.lock"), package.path("fuzz/Cargo.lock")).unwrap();
        package.chaos(["init"].iter().chain(flags)).expect_status(0).expect_text("fuzz/tests/fuzz.rs");
        assert_eq!((read(&package, "Cargo.toml"), package.files("").len()), (manifest, 1));
        if name == "aged" {
            Outcome::of(package.run_command("--runs 1000").env_remove("CHAOS_FUZZ_DIR")).expect_status(0);
            assert_eq!(package.files("").len(), 1, "{:?}", package.files(""));
            assert!(!package.files("fuzz/corpus/first_target").is_empty());
        }
    }
}

#[test]
fn init_undoes_a_separate_package_that_would_break_the_workspace() {
    let package = new_crate("greedy");
    package.write("Cargo.toml", read(&package, "Cargo.toml") + "members = ['f*']\n");
    package.write("first/Cargo.toml", "[package]\nname = 'first'\n[lib]\npath = '../src/lib.rs'\n");
    package.chaos(["init", "--separate"]).expect_status(2).expect_text("`exclude`");
    assert!(!package.path("fuzz").exists());
}

#[test]
fn the_first_target_is_built_without_autotests_and_beside_a_module_of_its_name() {
    let package = new_crate("manual");
    package.write(
        "Cargo.toml",
        read(&package, "Cargo.toml").replace("edition = '2021'", "edition = '2015'\nautotests = false"),
    );
    package.write("tests/fuzz/mod.rs", "");
    package.chaos(["init"]).expect_status(0).expect_text("fuzz_2.rs");
    assert_eq!(package.chaos(["list"]).expect_status(0).stdout, "first_target\n");
}

#[test]
fn init_outside_a_package_says_what_to_do() {
    Package::empty().chaos(["init"]).expect_status(2).expect_text("cargo new");
}

#[test]
fn a_mistyped_command_gets_a_suggestion() {
    Package::empty().chaos(["rnu"]).expect_status(2).expect_text("similar subcommand exists: 'run'");
}

fn import(package: &Package, target: &str, folder: &Path) -> Outcome {
    package.chaos(["import", target, folder.to_str().unwrap()])
}

/// The `{:?}` text of what the target is given when its corpus is replayed.
fn corpus_values(package: &Package, target: &str) -> BTreeSet<String> {
    let mut replay = package.command(["replay", target]);
    replay.arg(package.path("fuzz/corpus").join(target)).env("INPUT_LOG", package.path("log"));
    Outcome::of(&mut replay).expect_status(0);
    read(package, "log").lines().map(String::from).collect()
}

// Importing changes the fixture's build, so these are one test and not several side by side.
#[test]
fn corpora_of_cargo_fuzz_are_imported() {
    let package = Package::fixture("migrated");
    let (old, values) =
        (package.dir().join("cargo-fuzz/corpus"), package.dir().join("cargo-fuzz/values.txt"));
    let outcome = import(&package, "drawing", &old).expect_status(0).expect_text("left out 0 files");
    outcome.expect_text("`Pixels.0` owns its bytes");
    let constrained = package.write("digits/valid", [4]).with_file_name("");
    package.write("digits/too-large", [200]);
    import(&package, "digit", &constrained)
        .expect_status(0)
        .expect_text("too-large")
        .expect_text("imported 1 ");
    import(&package, "bytes", &constrained).expect_status(0);
    import(&package, "only_chaos", &old).expect_status(2).expect_text("do not implement `Arbitrary`");
    import(&package, "drawing", &package.path("missing")).expect_status(2).expect_text("cannot read");

    let expected: BTreeSet<_> = fs::read_to_string(values).unwrap().lines().map(String::from).collect();
    assert!(expected.len() > 30);
    assert_eq!(corpus_values(&package, "drawing"), expected);
    let bytes: BTreeSet<_> =
        package.files("fuzz/corpus/bytes").iter().map(|it| fs::read(it).unwrap()).collect();
    assert_eq!(bytes, BTreeSet::from([vec![4], vec![200]]));
}

/// A workspace whose root package fails and whose other member does not.
fn workspace(name: &str) -> Package {
    let package =
        Package::outside(name, "#[cfg(test)] #[chaos::fuzz] fn fails(number: u8) -> bool { number != 7 }");
    let manifest = read(&package, "Cargo.toml");
    package.write(
        "member/Cargo.toml",
        manifest.replace("[workspace]", "").replacen(name, &format!("{name}-member"), 1),
    );
    package.write(
        "member/src/lib.rs",
        "#[cfg(test)] #[chaos::fuzz] fn passes(text: &str) -> bool { text.len() >= text.trim().len() }",
    );
    package.write("Cargo.toml", manifest.replace("[workspace]", "[workspace]\nmembers = ['member']"));
    package
}

#[test]
fn run_all_shares_its_time_remembers_and_ends_with_one_report() {
    let package = workspace("sharing");
    let junit = package.path("out/junit.xml");
    let outcome = package.run(&format!("--all --time 1s --junit {junit:?}")).expect_status(1);
    outcome.expect_text("FINDING  fails").expect_text("ok  passes");
    let xml = fs::read_to_string(junit).unwrap();
    assert_eq!((xml.matches("<testcase ").count(), xml.matches("<failure ").count()), (2, 1), "{xml}");
    assert!(read(&package, "fuzz/reports/all-targets.html").contains("passes"));

    package.write("member/src/lib.rs", read(&package, "member/src/lib.rs").replace("trim()", "trim_end()"));
    let turns = package.run("--all --time 1s").stderr;
    assert!(turns.find("fuzzing passes").unwrap() < turns.find("fuzzing fails").unwrap(), "{turns}");
}

#[test]
fn run_all_goes_on_to_the_other_packages_after_a_finding_and_stops_on_a_signal() {
    let package = workspace("rotation");
    package.run("--all").expect_status(2).expect_text("--time or --runs");

    let outcome = package.run("--all --runs 5000").expect_status(1).expect_text("FINDING  fails");
    let summaries: Vec<serde_json::Value> =
        outcome.stdout.lines().filter_map(|it| serde_json::from_str(it).ok()).collect();
    let findings = |summary: &serde_json::Value| summary["findings"].as_array().unwrap().len();
    assert_eq!(summaries.iter().map(findings).collect::<Vec<_>>(), [1, 0]);
    assert_eq!(summaries[1]["execs"], 5000);

    let mut running = package.start("--all --time 10h");
    running.wait_for_text("fuzzing passes");
    signal(running.id(), "TERM");
    assert_eq!(running.finish().expect_status(1).json()["target"], "passes");
}
