//! Chaos's parts with LibAFL's, both ways round.

use std::process::Command;
use std::sync::LazyLock;

use crate::support::{Outcome, Package};

fn built(package: &Package, name: &str) -> String {
    package.chaos(["build", "--bin", name]).expect_status(0).stdout.trim().to_owned()
}

macro_rules! pairings {
    ($($name:ident,)*) => {$(
        #[test]
        fn $name() {
            finds_its_bug(stringify!($name));
        }
    )*};
}

fn finds_its_bug(pairing: &str) {
    static FUZZERS: LazyLock<String> = LazyLock::new(|| built(&Package::fixture("pairings"), "pairings"));
    let folder = Package::empty();
    Outcome::of(Command::new(&*FUZZERS).arg(pairing).current_dir(folder.dir())).expect_status(0);
}

pairings! {
    max_map_feedback,
    minimizer_scheduler,
    power_scheduler,
    i2s_on_bytes,
    tmin_stage,
    on_disk_corpora,
    counting_feedback,
    restored_state,
    sent_observers,
    stock_observers,
    shadow_executor,
    chaos_observers,
    breakpoints,
}

#[test]
fn the_launcher_example_ends_by_itself_at_its_bug() {
    let fuzzer = built(&Package::example("libafl-launcher"), "libafl-launcher");
    let outcome = Outcome::of(&mut Command::new(fuzzer)).expect_status(1);
    outcome.expect_text("(GLOBAL)").expect_text(r#"partition: "bootloader""#);
}

#[test]
fn a_targets_own_feedback_leads_to_what_edges_do_not() {
    Package::fixture("search").run("without_own_feedback --runs 300000").expect_status(0);
    let finding = Package::fixture("search").run("with_own_feedback --runs 300000").finding();
    assert_eq!(finding["input"], "[5, 16, 27, 38, 49, 60]");
}

#[test]
fn a_stage_of_libafls_earns_turns_by_what_it_finds() {
    let useful_runs = |without: &str| -> u32 {
        let package = Package::fixture("search");
        let mut command = package.run_command("rewards_a_stage_of_libafls --runs 30000");
        let finding = Outcome::of(command.env("CHAOS_WITHOUT", without)).finding();
        finding["message"].as_str().unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    let (earned, fixed) = (useful_runs(""), useful_runs("adaptation"));
    assert!(5 * earned > 6 * fixed, "{earned} with rewards, {fixed} with fixed shares");
}
