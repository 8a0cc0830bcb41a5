//! The commands in the manual's page on CI, on both kinds of project.

use std::fs;

use crate::support::{Outcome, Package, root};

const SOURCE: &str = "pub fn parse(data: &[u8]) -> bool {\n    // more\n    data == b\"word\"\n}\n";

fn blocks(language: &str) -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/ci.md")).unwrap();
    let starts = page.split(&format!("```{language}\n")).skip(1).map(String::from).collect::<Vec<_>>();
    starts.iter().map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

/// Runs the workflow's steps of Chaos with the folders that a user gets, and a count in place of each time.
fn run_steps(package: &Package, workflow: &str) -> Vec<Option<i32>> {
    let commands = workflow.lines().filter_map(|line| Some(line.split_once("run: cargo chaos ")?.1));
    let run = |command: &str| {
        let counted = command
            .replace("--time 60s", "--runs 20000 --seed 1")
            .replace("--time 30m", "--runs 20000 --seed 1");
        let mut step = package.shell(&format!("cargo chaos {counted} --target-dir fuzz/target"));
        let outcome = Outcome::of(step.env("BASE", "HEAD~").env_remove("CHAOS_FUZZ_DIR"));
        eprintln!("{}", outcome.text());
        outcome.status.code()
    };
    commands.map(run).collect()
}

/// Whether the workflow names a folder with this name, and there are files in it.
fn keeps(package: &Package, workflow: &str, folder: &str) -> bool {
    let mut patterns =
        workflow.lines().filter_map(|line| line.trim().strip_prefix("**/")).filter(|it| it.ends_with(folder));
    patterns.any(|pattern| !package.sh(&format!("find . -type f -path '*/{pattern}/*'")).stdout.is_empty())
}

fn follow_the_page(package: &Package, target: &str) {
    let [pull_request, night] = &blocks("yaml")[..] else { panic!("the page has two workflows") };
    package.write("fuzz/.gitignore", "target\n");
    package.commit();
    assert_eq!(run_steps(package, night), [Some(0), Some(0)]);
    assert!(["corpus", "stats", "reports"].iter().all(|folder| keeps(package, night, folder)));

    package.edit("src/lib.rs", "// more", "assert!(data != b\"bug\");");
    package.commit();
    assert_eq!(run_steps(package, pull_request), [Some(1)]);
    assert!(["findings", "records", "reports"].iter().all(|folder| keeps(package, pull_request, folder)));
    assert!(package.read("chaos.xml").contains("<failure"));

    let guilty = package.sh("git rev-parse HEAD").stdout;
    package.edit("src/lib.rs", "word", "later");
    package.commit();
    let mut bisect = package.shell(&blocks("sh")[0]);
    let finding = package.files(&format!("fuzz/findings/{target}")).remove(0);
    bisect
        .env("TARGET", target)
        .env("NAME", finding.file_name().unwrap())
        .env("GOOD", "HEAD~2")
        .env("TMPDIR", package.path("fuzz/target"));
    Outcome::of(&mut bisect)
        .expect_status(0)
        .expect_text(&format!("{} is the first bad commit", guilty.trim()));
}

#[test]
fn the_workflows_guard_a_project_with_harnesses() {
    follow_the_page(&Package::with_harnesses("guarded", SOURCE, &["parse"]), "parse");
}

#[test]
fn the_workflows_guard_a_project_with_typed_targets() {
    let target = "#[cfg(test)]\n#[chaos::fuzz]\nfn parses(data: &[u8]) { parse(data); }\n";
    follow_the_page(&Package::outside("guarded_typed", &format!("{SOURCE}{target}")), "parses");
}
