//! Existing libFuzzer harnesses, linked with Chaos.

use crate::support::{CC, CXX, Project, Ran, repository};

fn build(source: &str, flags: &str) -> Project {
    let project = Project::with(&[("harness.cc", source), ("corpus/.keep", "")]);
    project.run(CXX, &format!("-O1 {flags} harness.cc -o fuzzer")).succeeds_silently();
    std::fs::remove_file(project.path("corpus/.keep")).unwrap();
    project
}

const PRELUDE: &str =
    "#include <cstdint>\n#include <cstdlib>\n#include <cstring>\n#define API extern \"C\"\n";

#[test]
fn every_command_line_behaves_as_under_libfuzzer() {
    let mut script = Project::with(&[]).command("python3", "");
    script.current_dir(repository()).args(["scripts/libfuzzer/compare.py", "--chaos-cc", CC]);
    Ran::of(&mut script).exits(0).says("command lines behave the same");
}

#[test]
fn the_notebook_overflow_is_found_and_shrunk_as_a_byte_harness() {
    let project = Project::with(&[]);
    let sources = ["harness.c", "notebook.c"].map(|name| repository().join("fuzzers/c-harness/c").join(name));
    Ran::of(project.command(CC, "-O1 -fsanitize=fuzzer,address -o fuzzer").args(sources)).succeeds_silently();
    project.run("./fuzzer", "-seed=1 -runs=3000000 -exact_artifact_path=crash").exits(1).says("in set_title");
    project.run("./fuzzer", "-minimize_crash=1 -runs=20000 -exact_artifact_path=small crash").exits(0);
    project.run("./fuzzer", "small").exits(1).says("heap-buffer-overflow");
    let small = project.read("small");
    assert_eq!((&small[..8], &small[12..14], small.len()), (&b"NOTEBOOK"[..], &b"T\x10"[..], 30));
}

#[test]
fn fuzzed_data_provider_is_at_hand() {
    let source = r#"#include <fuzzer/FuzzedDataProvider.h>
        #include <cstdlib>
        extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          FuzzedDataProvider provider(data, size);
          if (provider.ConsumeBool() && provider.ConsumeBytesAsString(5) == "hello") abort();
          return 0;
        }"#;
    let project = build(source, "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=500000 -exact_artifact_path=found").exits(77);
    assert!(project.read("found").starts_with(b"hello"));
}

#[test]
fn minus_one_keeps_an_input_out_of_the_corpus() {
    let source = "static volatile int sink;
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          if (size > 0 && data[0] == 'n') { sink = 1; return -1; }
          if (size > 0 && data[0] == 'y') sink = 2;
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=20000 corpus").exits(0);
    let firsts: Vec<_> =
        project.read_all("corpus").iter().filter_map(|input| input.first().copied()).collect();
    assert!(firsts.contains(&b'y') && !firsts.contains(&b'n'), "{firsts:?}");
}

#[test]
fn a_custom_mutator_wraps_the_built_in_one_and_shapes_every_input() {
    // The payload is stored inverted after a `!`, so only the mutator can pass the comparison.
    let source = "API size_t LLVMFuzzerMutate(uint8_t *, size_t, size_t);
        static void invert(uint8_t *to, const uint8_t *from, size_t size) { while (size--) *to++ = ~*from++; }
        API size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned) {
          if (max_size < 2) return size;
          uint8_t plain[6];
          size_t room = max_size - 1 < 6 ? max_size - 1 : 6, length = size ? size - 1 : 0;
          invert(plain, data + 1, length);
          length = LLVMFuzzerMutate(plain, length, room);
          if (length > room) _Exit(9);
          data[0] = '!';
          invert(data + 1, plain, length);
          return length + 1;
        }
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          if (size == 0) return 0;
          if (data[0] != '!' || size > 7) _Exit(8);
          uint8_t plain[6];
          invert(plain, data + 1, size - 1);
          if (size > 4 && memcmp(plain, \"open\", 4) == 0) abort();
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=500000 -exact_artifact_path=found").exits(77);
    assert!(project.read("found").starts_with(&[b'!', !b'o', !b'p', !b'e', !b'n']));
}

#[test]
fn a_custom_crossover_gets_two_corpus_entries() {
    let source = "static volatile int sink;
        API size_t LLVMFuzzerCustomCrossOver(const uint8_t *a, size_t a_size, const uint8_t *b, size_t b_size,
                                             uint8_t *out, size_t max_size, unsigned) {
          if (a_size && b_size && a[0] == 'a' && b[0] == 'b' && max_size >= 8) return memcpy(out, \"crossed!\", 8), 8;
          return 0;
        }
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          uint32_t hash = 0;
          for (size_t i = 0; i < size; i++) hash = hash * 16777619 ^ data[i];
          if (size && data[0] == 'a') sink = 1;
          if (size && data[0] == 'b') sink = 2;
          uint32_t wanted = 0;
          for (const char *c = \"crossed!\"; *c; c++) wanted = wanted * 16777619 ^ *c;
          if (hash == wanted) abort();
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=200000 -exact_artifact_path=found").exits(77);
    assert_eq!(project.read("found"), b"crossed!");
}

#[test]
fn a_custom_crossover_leaves_the_solver_on() {
    let source =
        "API size_t LLVMFuzzerCustomCrossOver(const uint8_t *, size_t, const uint8_t *, size_t, uint8_t *,
                                                       size_t, unsigned) { return 0; }
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          uint64_t number = 0;
          if (size == 8) memcpy(&number, data, 8);
          volatile uint64_t mixed = number * 0x9e3779b97f4a7c15 + 77;
          if (mixed == 0x1122334455667788) abort();
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=200000").exits(77);
}

#[test]
fn a_main_of_the_users_can_start_the_driver() {
    let source = "API int LLVMFuzzerRunDriver(int *, char ***, int (*)(const uint8_t *, size_t));
        static int test(const uint8_t *data, size_t size) { if (size == 3 && data[1] == 7) abort(); return 0; }
        int main(int argc, char **argv) { return LLVMFuzzerRunDriver(&argc, &argv, test); }";
    build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer").run("./fuzzer", "-seed=1 -runs=200000").exits(77);
}

#[test]
fn failures_that_hide_from_a_handler_are_still_saved() {
    let source = "#include <csignal>
        #include <thread>
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          if (size && data[0] == 't') std::thread(abort).join();
          if (size && data[0] == 'f') { void *volatile p = malloc(2000), *volatile q = malloc(2000); free(p); free(p); free(q); }
          if (size && data[0] == 's') { signal(SIGALRM, SIG_IGN); for (volatile int spin = 1; spin;) {} }
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    for (input, status) in [("thread", 77), ("free twice", 77), ("signal ignored", 70)] {
        std::fs::write(project.path("corpus/seed"), input).unwrap();
        project.run("./fuzzer", "-runs=0 -timeout=1 -exact_artifact_path=found corpus").exits(status);
        assert_eq!(project.read("found"), input.as_bytes());
    }
    std::fs::write(project.path("corpus/seed"), "thread").unwrap();
    project
        .run("./fuzzer", "-exact_artifact_path=/dev/full corpus")
        .exits(77)
        .says("cannot write")
        .says("Base64: dGhyZWFk");
}

#[test]
fn fork_mode_outlives_the_crashes_that_it_is_told_to_ignore() {
    let source = "API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          if (size == 2 && data[0] == 'x' && data[1] == 'y') abort();
          return 0;
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    std::fs::write(project.path("corpus/bad"), "xy").unwrap();
    let ran = project.run("./fuzzer", "-fork=1 -ignore_crashes=1 -seed=1 -runs=20000 corpus").exits(0);
    ran.says("oom/timeout/crash: 0/0/1").says("ERROR: libFuzzer: deadly signal");
}

#[test]
fn a_thread_that_blocks_all_signals_meets_no_breakpoint() {
    let source = "#include <pthread.h>
        #include <signal.h>
        static volatile int sink;
        static void *work(void *x) { if (*(double *)x * 3 == 98765.25) sink = 1; return 0; }
        API int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
          double x = size; pthread_t thread; sigset_t all, old;
          // The comparisons make the search stall, and so turn to breakpoints, within a few runs.
          for (int round = 0; round < 2000; round++) if (sink == round + 2) return 0;
          sigfillset(&all);
          pthread_sigmask(SIG_SETMASK, &all, &old);
          pthread_create(&thread, 0, work, &x);
          pthread_sigmask(SIG_SETMASK, &old, 0);
          return pthread_join(thread, 0);
        }";
    let project = build(&[PRELUDE, source].concat(), "-fsanitize=fuzzer");
    project.run("./fuzzer", "-seed=1 -runs=20000").exits(0).says("Done 20000 runs");
}
