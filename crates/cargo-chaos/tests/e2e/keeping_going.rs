//! `--keep-going`, restarts, and what is shown of a run.

use serde_json::Value;

use crate::support::{Package, signal};

/// Runs until `wanted` causes are known, and gives them in the order of their messages.
fn findings(package: &Package, target: &str, cores: u32, wanted: usize) -> Vec<Value> {
    let mut run = package.start(&format!("{target} --keep-going --cores {cores} --runs 20000000"));
    run.wait_for(|run| (run.stderr().matches("cargo chaos replay").count() >= wanted).then_some(()));
    signal(run.id(), "INT");
    let mut findings = run.finish().expect_status(1).json()["findings"].as_array().unwrap().clone();
    assert_eq!(findings.len(), wanted, "{findings:?}");
    assert_eq!(package.files(&format!("fuzz/findings/{target}")).len(), wanted);
    findings.sort_by_key(|finding| finding["message"].to_string());
    findings
}

#[test]
fn a_shallow_panic_is_one_file_and_a_count_and_costs_no_restart() {
    for cores in [1, 2] {
        let package = Package::fixture("campaign");
        let found = findings(&package, "shallow_panic_and_deep_bug", cores, 2);
        assert_eq!((&found[0]["message"], &found[1]["message"]), (&"deep".into(), &"shallow".into()));
        assert!(found[1]["count"].as_u64().unwrap() > 1);
        assert_eq!(package.statistics("shallow_panic_and_deep_bug").pop().unwrap().restarts, 0);
    }
}

#[test]
fn a_shallow_crash_does_not_starve_the_search() {
    for cores in [1, 2] {
        let found = findings(&Package::fixture("campaign"), "shallow_crash_and_deep_bug", cores, 2);
        assert_eq!((&found[0]["message"], &found[1]["kind"]), (&"deep".into(), &"crash".into()));
    }
}

#[test]
fn a_failing_seed_is_reported_and_the_search_goes_on_when_all_fail() {
    assert_eq!(Package::fixture("campaign").run("every_seed_fails").finding()["input"], "(1, 0)");
    for cores in [1, 2] {
        let found = findings(&Package::fixture("campaign"), "every_seed_fails", cores, 3);
        assert_eq!(found[2]["message"], "beyond the seeds");
    }
}

#[test]
fn a_killed_worker_comes_back_with_the_corpus_and_is_no_finding() {
    for cores in [1, 2] {
        let package = Package::fixture("campaign");
        package.write("key", "111222333");
        let mut run = package.start(&format!("relay --sanitizer none --keep-going --cores {cores}"));
        // Only the first worker ever knows the key, and its successor can only turn it.
        let before = package.wait_for_statistics(&mut run, "relay", |it| it.corpus >= 2);
        before.workers.iter().for_each(|worker| signal(worker.pid, "KILL"));
        package.wait_for_statistics(&mut run, "relay", |it| it.restarts == cores && it.findings == 1);
        signal(run.id(), "TERM");
        assert_eq!(run.finish().finding()["message"], "first lock");
    }
}

#[test]
fn a_restarted_worker_keeps_what_the_search_has_learned() {
    let untaught = Package::fixture("campaign");
    untaught.write("taught", "");
    untaught.run("remembers --runs 300000 --sanitizer none").expect_status(0);

    let package = Package::fixture("campaign");
    let mut run = package.start("remembers --sanitizer none");
    let before = package.wait_for_statistics(&mut run, "remembers", |it| it.execs > 1_000_000);
    signal(before.workers[0].pid, "KILL");
    assert!(run.finish().finding()["input"].as_str().unwrap().contains("120, 121, 108, 111"));
}

#[test]
fn progress_is_plain_lines_off_a_terminal_and_json_lines_on_disk() {
    let package = Package::fixture("campaign");
    let mut run = package.start("healthy --cores 2");
    run.wait_for_text("last entry");
    signal(run.id(), "INT");
    let outcome = run.finish().expect_status(0).expect_text("/s, edges ");
    assert!(!outcome.stderr.contains("\r\x1b[K"));
    let statistics = package.statistics("healthy");
    assert!(statistics.len() >= 2 && statistics.is_sorted_by_key(|it| it.execs));
    assert_eq!(outcome.json()["execs"], statistics.last().unwrap().execs);
}

#[test]
fn a_run_says_when_assume_discards_nearly_everything() {
    let package = Package::fixture("campaign");
    package.run("picky --runs 20000").expect_status(0).expect_text("`assume!` has discarded");
    assert!(!package.run("twin --test more --runs 2000").expect_status(0).stderr.contains("`assume!`"));
}
