//! The command line: choosing targets, building them, and refusing bad input.

use std::{env, fs};

use crate::support::{Outcome, Package, root};

#[test]
fn a_package_without_chaos_is_told_what_to_add() {
    let package = Package::empty();
    package.write("Cargo.toml", "[package]\nname = 'plain'\nedition = '2024'\n[workspace]\n");
    package.write("src/lib.rs", "");
    package.chaos(["list"]).expect_status(2).expect_text("cargo add --dev chaos-fuzz");
}

#[test]
fn bad_flags_are_refused_before_anything_is_built() {
    let cases = [
        (["--time", "soon"], "such as 500ms"),
        (["--cores", "0"], "from 1 up"),
        (["--memory", "512"], "give a unit"),
        (["--connect", "localhost"], "HOST:PORT"),
        (["--sanitizer", "adress"], "`address`"),
    ];
    for ([flag, value], remedy) in cases {
        Package::empty().chaos(["run", flag, value]).expect_status(2).expect_text(remedy);
    }
}

#[test]
fn list_names_the_targets_of_every_test_binary_and_paths_where_names_collide() {
    let listed = Package::fixture("campaign").chaos(["list"]).expect_status(0).stdout;
    for label in ["panics", "greeting", "campaign::lasting::twin", "more::twin"] {
        assert!(listed.lines().any(|line| line == label), "{listed}");
    }
    assert!(!listed.contains("behind_a_feature"));
}

#[test]
fn a_target_is_chosen_by_name_or_path_and_a_slip_lists_the_near_ones() {
    let package = Package::fixture("campaign");
    let slip = package.run("segfualts").expect_status(2).expect_text("did you mean").expect_text("segfaults");
    assert!(!slip.stderr.contains("deadlocks  ("));
    package.run("twin").expect_status(2).expect_text("more::twin");
    package.run("").expect_status(2).expect_text("name one");
    package.run("lasting::twin --runs 10").expect_status(0);
}

#[test]
fn cargos_own_flags_select_the_package_and_its_features() {
    let (elsewhere, fixture) = (Package::empty(), Package::fixture("campaign"));
    let manifest = fixture.dir().with_file_name("Cargo.toml");
    let flags = ["list", "-p", "campaign", "--features", "extra", "--test", "more", "--manifest-path"];
    let listed = elsewhere.chaos(flags.into_iter().chain(manifest.to_str())).expect_status(0).stdout;
    assert_eq!(listed, "behind_a_feature\ngreeting\ntwin\n");
}

#[test]
fn build_prints_a_binary_that_still_runs_as_a_test() {
    let package = Package::fixture("campaign");
    let binary = package.chaos(["build", "greeting"]).expect_status(0).stdout;
    Outcome::of(package.program(binary.trim()).arg("--list")).expect_status(0).expect_text("greeting");
}

#[test]
fn a_finding_prints_the_command_that_replays_it() {
    let package = Package::fixture("campaign");
    let outcome = package.run("greeting").expect_text("good morning");
    let summary = outcome.json();
    assert_eq!((&summary["target"], &summary["seed"]), (&"greeting".into(), &1.into()));
    assert!(outcome.finding()["seconds"].as_f64().unwrap() <= summary["seconds"].as_f64().unwrap());

    let command = outcome.stderr.lines().find_map(|line| line.split_once("cargo chaos ")).unwrap().1;
    let replay = package.chaos(shlex::split(command).unwrap()).expect_status(1).expect_text("good morning");
    assert!(!replay.stderr.contains(command), "the replay suggests itself: {}", replay.stderr);
    assert_eq!(package.chaos(["replay", "greeting", "--json"]).finding()["kind"], "failed");
    let harmless = package.write("a harmless input", "good night");
    package.chaos(["replay", "greeting", harmless.to_str().unwrap()]).expect_status(0);
    package.chaos(["replay", "greeting", "missing"]).expect_status(2).expect_text("missing");
}

#[test]
fn the_same_seed_and_runs_give_the_same_corpus() {
    let corpus = |seed: u32| {
        let package = Package::fixture("campaign");
        package.run(&format!("healthy --runs 30000 --seed {seed}")).expect_status(0);
        let files = package.files("fuzz/corpus/healthy");
        files.iter().map(|file| file.file_name().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let first = corpus(7);
    assert_eq!(first, corpus(7));
    assert_ne!(first, corpus(8));
}

#[test]
fn corpus_and_max_size_bound_where_and_what_is_stored() {
    let package = Package::fixture("campaign");
    let folder = package.path("my corpus");
    package.run(&format!("bytes --runs 20000 --max-size 6 --corpus {folder:?}")).expect_status(0);
    let sizes: Vec<_> =
        package.files("my corpus").iter().map(|file| file.metadata().unwrap().len()).collect();
    assert!(sizes.len() > 3 && sizes.iter().all(|size| *size <= 6), "{sizes:?}");
    assert!(package.files("fuzz/corpus/bytes").is_empty());
}

#[test]
fn a_dictionary_reaches_the_search_and_a_bad_line_is_numbered() {
    let package = Package::fixture("campaign");
    let good = package.write("good.dict", "# instruments\nword=\"xylo\\x70hone\"\n");
    package.run(&format!("needs_a_word --runs 200000 --dict {good:?}")).expect_status(1);
    let bad = package.write("bad.dict", "\"fine\"\nunquoted\n");
    package.run(&format!("needs_a_word --dict {bad:?}")).expect_status(2).expect_text("bad.dict:2:");
}

#[test]
fn a_crate_outside_the_checkout_fuzzes_with_an_installed_command_and_tests_without_libafl() {
    let source = r#"
        #[cfg(test)]
        #[chaos::fuzz]
        fn only_when_fuzzing(number: u32) {
            assert!(!cfg!(all(fuzzing, debug_assertions)) || number != 0xFEED_FACE, "found");
        }"#;
    let package = Package::outside("outsider", source);
    let profiles = "[profile.release]\npanic = 'abort'\nlto = true\nstrip = true\n[profile.dev]\ndebug = 'line-tables-only'\n[profile.dev.package.'*']\ndebug = false\n";
    package.write("Cargo.toml", fs::read_to_string(package.path("Cargo.toml")).unwrap() + profiles);
    fs::create_dir(package.path("bin")).unwrap();
    fs::copy(env!("CARGO_BIN_EXE_cargo-chaos"), package.path("bin/cargo-chaos")).unwrap();
    let path = format!("{}:{}", package.path("bin").display(), env::var("PATH").unwrap());

    let mut run = package.program(env!("CARGO"));
    run.args(["chaos", "run", "--json"]).env("PATH", path);
    let finding = Outcome::of(run.env_remove("CHAOS_FUZZ_DIR")).finding();
    assert_eq!((&finding["kind"], &finding["input"]), (&"panic".into(), &"4277009102".into()));
    assert!(finding["file"].as_str().unwrap().starts_with("fuzz/findings/only_when_fuzzing/"));

    // A plain test lacks `cfg(fuzzing)`, and so cannot pass the finding.
    package.cargo(["test", "--lib"]).expect_status(101).expect_text("cannot tell whether the bug is fixed");
    fs::remove_dir_all(package.path("fuzz/findings")).unwrap();
    let built =
        package.cargo(["test", "--lib", "--message-format=json"]).expect_status(0).expect_text("1 passed");
    assert!(built.stdout.contains("chaos_core") && !built.stdout.contains("libafl"));
}

#[test]
fn the_users_flags_and_wrapper_are_kept() {
    let package = Package::outside("configured", "");
    // It stands in for rustc's work on the first crate, which is enough to see what rustc would be given.
    let script = "#!/bin/sh\ncase \"$*\" in *error-format=json*--target*) echo \"wrapped: $*\" >&2; exit 1;; esac\nexec \"$@\"\n";
    package.write_script("wrapper", script);
    package.write(
        ".cargo/config.toml",
        "[build]\nrustflags = ['--cfg=from_config']\nrustc-wrapper = './wrapper'\n",
    );
    let build = |rustflags: Option<&str>| {
        let mut command = package.command(["build"]);
        command
            .env_remove("RUSTFLAGS")
            .env_remove("RUSTC_WRAPPER")
            .envs(rustflags.map(|it| ("RUSTFLAGS", it)));
        Outcome::of(&mut command).expect_status(2).expect_text("wrapped: ")
    };
    build(None).expect_text("--cfg=from_config").expect_text("--cfg=fuzzing");
    build(Some("--cfg from_env")).expect_text("--cfg from_env").expect_text("--cfg=fuzzing");
}

#[test]
fn a_run_without_instrumentation_is_an_error() {
    let package = Package::outside("blind", "#[cfg(test)] #[chaos::fuzz] fn blind(_: u8) {}");
    let script = "#!/bin/sh\nfor word; do shift; [ \"$word\" = -Cpasses=sancov-module ] || set -- \"$@\" \"$word\"; done\nexec \"$@\"\n";
    let mut command = package.run_command("--runs 1000");
    command.env("RUSTC_WRAPPER", package.write_script("wrapper", script));
    Outcome::of(&mut command).expect_status(2).expect_text("no instrumented code");
}

#[test]
fn every_example_has_its_cargo_make_task() {
    let tasks = fs::read_to_string(root().join("Makefile.toml")).unwrap();
    let folders = fs::read_dir(root().join("fuzzers")).unwrap().map(Result::unwrap);
    for folder in folders.filter(|folder| folder.path().join("Cargo.toml").exists()) {
        assert!(tasks.contains(&format!("[tasks.fuzz-{}]", folder.file_name().display())), "{folder:?}");
    }
}
