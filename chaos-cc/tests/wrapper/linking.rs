//! Links that clang makes with libFuzzer, and that the runtime must not disturb.

use crate::support::{CALLS_CHECK, CC, CXX, GUARDED, Project};

const EMPTY_HARNESS: &str =
    "int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return 0; }\n";

#[test]
fn the_runtime_exports_only_its_interface() {
    let project = Project::with(&[("harness.c", EMPTY_HARNESS)]);
    let globals = |compiler, flags: &str| {
        project.run(compiler, &format!("{flags} -Wl,--no-gc-sections harness.c -o fuzzer")).exits(0);
        let symbols = project.run("nm", "--extern-only --defined-only --just-symbols fuzzer").exits(0).text;
        symbols.lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let theirs = globals("clang", "-fsanitize=fuzzer");
    let mut added = globals(CC, "-fsanitize=fuzzer -rdynamic");
    added.retain(|name| {
        !theirs.contains(name)
            && !["__sanitizer_", "__wrap_", "chaos_signal_"].iter().any(|it| name.starts_with(it))
    });
    assert_eq!(added, ["chaos_run_forked_harness", "chaos_run_forkserver", "chaos_run_harness"]);
}

#[test]
fn a_harness_may_define_getrandom_and_link_a_rust_library() {
    let harness = "#include <stdlib.h>
        unsigned long digits(unsigned long);
        long getrandom(char *bytes, unsigned long size, unsigned flags) { return *bytes = 4, 1; }
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
          if (digits(size) == 2) abort();
          return 0;
        }";
    let library = "#[no_mangle] pub extern \"C\" fn digits(n: usize) -> usize { n.to_string().len() }";
    let project = Project::with(&[("harness.c", harness), ("digits.rs", library)]);
    project.run("rustc", "--crate-type staticlib digits.rs").exits(0);
    project.run(CC, "-fsanitize=fuzzer harness.c libdigits.a -o fuzzer").succeeds_silently();
    project.run("./fuzzer", "-seed=1 -runs=50000").exits(77);
}

#[test]
fn gold_links_a_sanitized_library_and_a_fuzzer() {
    let project = Project::with(&[("check.c", GUARDED), ("harness.c", CALLS_CHECK)]);
    let flags = "-fuse-ld=gold -fsanitize=fuzzer,address";
    project.run(CC, &format!("{flags} -shared -fPIC -Wl,-z,defs check.c -o libcheck.so")).succeeds_silently();
    project.run(CC, &format!("{flags} harness.c ./libcheck.so -o fuzzer")).exits(0);
    project.assert_finds_the_guarded_abort("./fuzzer");
}

#[test]
fn the_c_driver_links_a_cxx_harness() {
    let harness = "#include <string>
        extern \"C\" int LLVMFuzzerTestOneInput(const char *data, size_t size) { std::string(data, size); return 0; }";
    let project = Project::with(&[("harness.cc", harness)]);
    project.run(CC, "-fsanitize=fuzzer harness.cc -o fuzzer").succeeds_silently();
    project.run("./fuzzer", "-runs=10").exits(0);
}

#[test]
fn every_kind_of_coverage_links() {
    let main = "int main(int count, char **words) {
          int (*volatile again)(int, char **) = main;
          return count > 5 ? again(count / (count - 9), words + count) : !words[0];
        }";
    let project = Project::with(&[("main.c", main)]);
    let kinds =
        "trace-div,trace-gep,indirect-calls,stack-depth,trace-loads,trace-stores,inline-bool-flag,trace-pc";
    for link in ["-shared -fPIC -Wl,--no-undefined", "-fsanitize=fuzzer", "-fsanitize=fuzzer-no-link"] {
        project.run(CC, &format!("{link} -fsanitize-coverage={kinds} main.c -o out")).succeeds_silently();
    }
    project.run("./out", "").exits(0);
}

/// libtool and CMake add the objects and archives of this line to later links.
#[test]
fn a_verbose_link_shows_no_temporary_object() {
    let project = Project::with(&[("a.cc", "int f(int x) { return x == 7; }")]);
    project.run(CXX, "-fPIC -c a.cc").succeeds_silently();
    let line = project.run(CXX, "-shared -v a.o").exits(0).text;
    let files: Vec<_> =
        line.split_whitespace().filter(|word| word.ends_with(".o") || word.ends_with(".a")).collect();
    assert!(files.contains(&"a.o") && files.iter().all(|file| project.path(file).exists()), "{files:?}");
}

#[test]
fn a_library_that_the_harness_closes_keeps_its_counters() {
    let harness = "#include <dlfcn.h>
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
          void *library = dlopen(\"./libcheck.so\", RTLD_NOW);
          ((int (*)(const char *, unsigned long))dlsym(library, \"check\"))(data, size);
          return dlclose(library);
        }";
    let project = Project::with(&[("check.c", GUARDED), ("harness.c", harness)]);
    project.run(CC, "-shared -fPIC check.c -o libcheck.so").succeeds_silently();
    // Older OSS-Fuzz projects name the engine so.
    project.run(CC, "harness.c -lFuzzingEngine -o fuzzer").succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");
}

#[test]
fn a_harness_may_report_comparisons_through_the_sanitizers_hooks() {
    let harness = "#include <stdlib.h>
        void __sanitizer_weak_hook_memcmp(void *, const void *, const void *, size_t, int);
        __attribute__((no_sanitize(\"coverage\"))) static int differs(const char *a, const char *b, int n) {
          int bits = 0;
          while (n--) bits |= *a++ ^ *b++;
          return bits;
        }
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {
          static char word[] = \"sesame!?abcd\";
          if (size < 12) return 0;
          __sanitizer_weak_hook_memcmp(0, data, word, 12, 1);
          if (!differs(data, word, 12)) abort();
          return 0;
        }";
    let project = Project::with(&[("harness.c", harness)]);
    project.run(CC, "-fsanitize=fuzzer harness.c -o fuzzer").succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");
}

#[test]
fn optimised_code_has_as_many_edges_as_under_libfuzzer() {
    let source =
        "int f(int a, int b) { int c = 1; if (a == 7) c = b; if (a > 9 && b == 3) c += 5; return c; }";
    let project = Project::with(&[("a.c", source)]);
    let counters = |compiler| {
        let code =
            project.run(compiler, "-O2 -fsanitize=fuzzer-no-link -S -emit-llvm a.c -o -").exits(0).text;
        code.lines().find(|line| line.contains("__sancov_cntrs")).unwrap().to_owned()
    };
    assert_eq!(counters(CC), counters("clang"));
}

#[test]
fn a_harness_steers_with_the_header_and_still_builds_without_chaos() {
    // No branch and no comparison shows how many of the bytes are right.
    let harness = "#include <stdlib.h>
        #include \"chaos.h\"
        int LLVMFuzzerTestOneInput(const unsigned char *data, unsigned long size) {
          if (size != 8) return 0;
          volatile unsigned right = 0;
          for (int at = 0; at < 8; at++) right += ((unsigned)(data[at] % 16 ^ (at * 5 + 3) % 16) - 1) >> 31;
          STEER;
          if (right >> 3) abort();
          return 0;
        }";
    let header = Project::with(&[]).run(CC, "--chaos-print-header").exits(0).text;
    let project = Project::with(&[("harness.c", harness), ("chaos.h", &header)]);
    for (steer, status) in [("(void)0", 0), ("chaos_maximize(__func__,right)", 77)] {
        project.run(CC, &format!("-fsanitize=fuzzer -DSTEER={steer} harness.c -o fuzzer")).exits(0);
        project.run("./fuzzer", "-seed=1 -runs=60000").exits(status);
    }
    project.run("clang", "-fsanitize=fuzzer -DSTEER=chaos_event(__func__) harness.c -o theirs").exits(0);
    project.run("./theirs", "-runs=1000").exits(0);
}
