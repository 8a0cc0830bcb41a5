//! Leaks in a harness whose cache grows with every execution.

use crate::support::{CC, Project};

/// Each call adds to a cache. The one that `LEAKS` picks frees two older entries, and loses one block.
/// It does so once, and with no edge of its own.
const HARNESS: &str = r#"
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
struct entry { struct entry *next; } *cache;
void *volatile block;
static long calls;
__attribute__((no_sanitize("coverage"), noinline)) static void maybe_leak(const uint8_t *data, size_t size) {
  static int has_leaked;
  calls++;
  if (!has_leaked && (LEAKS)) {
    has_leaked = 1;
    for (int n = 0; n < 2; n++) { struct entry *old = cache; cache = old->next; free(old); }
    block = malloc(77);
    block = 0;
    FILE *witness = fopen("witness", "w");
    fwrite(data, 1, size, witness);
    fclose(witness);
  }
}
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  maybe_leak(data, size);
  struct entry *new = malloc(sizeof *new);
  new->next = cache;
  cache = new;
  return 0;
}
"#;

fn build(leaks: &str) -> Project {
    let files = [("corpus/1", "a"), ("corpus/2", "bb"), ("corpus/3", "xxx"), ("corpus/4", "cccc")];
    let source = HARNESS.replace("LEAKS)", &format!("{leaks})"));
    let project = Project::with(&[&files[..], &[("harness.c", &source)]].concat());
    project.run(CC, "-O1 -fsanitize=fuzzer,address harness.c -o fuzzer").succeeds_silently();
    project
}

#[track_caller]
fn assert_blames_the_input_that_leaked(project: &Project, runs: u32) {
    let ran = project.run("./fuzzer", &format!("-seed=1 -runs={runs} -exact_artifact_path=found corpus"));
    assert_eq!(ran.exits(77).text.matches("Direct leak of 77 byte(s)").count(), 1);
    assert_eq!(project.read("found"), project.read("witness"));
}

#[test]
fn a_late_leak_is_tied_to_its_input_even_if_the_run_ends_right_after_it() {
    let project = build("calls >= 20000 && size > 3");
    project.run("./fuzzer", "-seed=1 -runs=15000").exits(0);
    assert_blames_the_input_that_leaked(&project, 1_000_000);
    assert_blames_the_input_that_leaked(&project, 20_100);
}

#[test]
fn a_stored_input_that_leaks_is_caught_on_its_one_run() {
    let project = build("size == 3 && data[0] == 'x'");
    assert_blames_the_input_that_leaked(&project, 0);
    assert_eq!(project.read("found"), b"xxx");
}
