//! Every way to stop prints the summary and leaves nothing behind.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use crate::support::{Package, is_alive, signal, wait_until};

#[test]
fn runs_are_counted_over_all_workers() {
    for cores in [1, 2] {
        let outcome = Package::fixture("campaign").run(&format!("healthy --runs 20001 --cores {cores}"));
        assert_eq!(outcome.expect_status(0).expect_text("done: ").json()["execs"], 20001);
    }
}

#[test]
fn time_ends_a_run_even_inside_an_execution() {
    for cores in [1, 2] {
        let outcome =
            Package::fixture("campaign").run(&format!("deadlocks --time 300ms --timeout 0 --cores {cores}"));
        assert!(outcome.expect_status(0).expect_text("done: ").json()["seconds"].as_f64().unwrap() >= 0.3);
    }
}

#[test]
fn ctrl_c_and_sigterm_print_the_summary_and_leave_no_worker() {
    for (name, cores) in [("INT", 1), ("INT", 2), ("TERM", 1), ("TERM", 2)] {
        let package = Package::fixture("campaign");
        let mut run = package.start(&format!("healthy --cores {cores}"));
        let workers = package.wait_for_statistics(&mut run, "healthy", |_| true).workers;
        signal(run.id(), name);
        assert_eq!(run.finish().expect_status(0).expect_text("done: ").json()["target"], "healthy");
        assert!(workers.iter().all(|worker| !is_alive(worker.pid)));
    }
}

#[test]
fn sigkill_of_the_parent_leaves_no_worker_and_no_shared_memory() {
    for cores in [1, 2] {
        let package = Package::fixture("campaign");
        let mut run = package.start(&format!("healthy --cores {cores}"));
        let workers = package.wait_for_statistics(&mut run, "healthy", |_| true).workers;
        // Memory without a name ends with its processes.
        let maps = fs::read_to_string(format!("/proc/{}/maps", run.id())).unwrap();
        let shared: Vec<_> = maps.lines().filter(|line| line.contains(" rw-s ")).collect();
        assert!(
            !shared.is_empty() && shared.iter().all(|line| line.ends_with("/dev/zero (deleted)")),
            "{maps}"
        );
        signal(run.id(), "KILL");
        assert_eq!(run.finish().status.signal(), Some(9));
        wait_until(|| workers.iter().all(|worker| !is_alive(worker.pid)).then_some(()));
    }
}

#[test]
fn ctrl_c_during_a_hangs_second_run_keeps_its_input() {
    let package = Package::fixture("campaign");
    let mut run = package.start("deadlocks --timeout 1s");
    let saved =
        || ["unconfirmed", "findings"].map(|it| package.files(&format!("fuzz/{it}/deadlocks"))).concat();
    run.wait_for(|_| saved().pop());
    signal(run.id(), "INT");
    let outcome = run.finish().expect_text("done: ");
    assert_eq!(saved().len(), 1, "{:?}\n{}", saved(), outcome.text());
}

#[test]
fn a_rerun_resumes_from_disk() {
    let package = Package::fixture("campaign");
    let first = package.run("healthy --runs 30000").expect_status(0).json();
    let stored = package.files("fuzz/corpus/healthy").len();
    let second = package.run(&format!("healthy --seed 2 --runs {}", stored + 1)).expect_status(0).json();
    assert!(stored > 10 && second["corpus"].as_u64().unwrap() >= stored as u64);
    assert!(
        second["edges"].as_u64().unwrap() * 10 >= first["edges"].as_u64().unwrap() * 9,
        "{first} {second}"
    );
}

#[test]
fn a_folder_that_cannot_be_written_is_named_and_the_finding_still_printed() {
    for cores in [1, 2] {
        let package = Package::fixture("campaign");
        // Permissions would not stop root.
        package.write("fuzz", "a file where the folder should be");
        let outcome = package
            .run(&format!("panics --cores {cores}"))
            .expect_text("cannot")
            .expect_text("fuzz/findings");
        assert_eq!((&outcome.finding()["input"], &outcome.finding()["file"]), (&"1000".into(), &().into()));
        package
            .run(&format!("healthy --runs 1000 --cores {cores}"))
            .expect_status(2)
            .expect_text("fuzz/corpus");
    }
}

#[test]
fn two_campaigns_at_once_neither_mix_nor_pin_their_workers() {
    let (finder, other) = (Package::fixture("campaign"), Package::fixture("campaign"));
    finder.write("key", "111222333");
    let (mut first, mut second) =
        (finder.start("relay --sanitizer none"), other.start("relay --sanitizer none"));
    let worker = finder.wait_for_statistics(&mut first, "relay", |it| it.corpus >= 2).workers[0].pid;
    let cores_of = |pid: u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap().to_owned()
    };
    assert_eq!(cores_of(worker), cores_of(std::process::id()));
    // Had the key leaked, the second would have turned it by now.
    let seen = other.wait_for_statistics(&mut second, "relay", |_| true).execs;
    other.wait_for_statistics(&mut second, "relay", |it| it.execs > seen);
    for run in [first, second] {
        signal(run.id(), "INT");
        run.finish().expect_status(0);
    }
}

#[test]
fn cores_stay_within_the_affinity_mask() {
    let package = Package::fixture("campaign");
    package.run("healthy --runs 100 --cores 5000").expect_status(0).expect_text("affinity mask");
    let allowed = std::thread::available_parallelism().unwrap().get();
    assert_eq!(package.statistics("healthy").pop().unwrap().workers.len(), allowed);
}
