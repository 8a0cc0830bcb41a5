//! The wrappers in place of clang.

use std::os::unix::fs::symlink;
use std::path::PathBuf;

use crate::support::{CALLS_CHECK, CC, GUARDED, Project, Ran};

const PLAIN_MAIN: &str = "#include <stddef.h>
int check(const unsigned char *, size_t);
int main(void) { return check((const unsigned char *)\"sesame!?....\", 12) + 4; }\n";

fn guarded_project() -> Project {
    Project::with(&[("check.c", GUARDED), ("harness.c", CALLS_CHECK), ("main.c", PLAIN_MAIN)])
}

fn on_path(name: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}

#[test]
fn queries_get_the_answers_of_clang() {
    let project = Project::with(&[]);
    for query in ["--version", "-v", "-dumpmachine", "-print-prog-name=ld", ""] {
        let (ours, theirs) = (project.run(CC, query), project.run("clang", query));
        assert_eq!((ours.status, ours.text), (theirs.status, theirs.text), "{query}");
    }
}

#[test]
fn steps_before_the_link_add_no_warning() {
    let project = Project::with(&[
        ("a.c", "int f(int x) { return x == 7; }\n"),
        ("b.s", "nop\n"),
        ("c.h", "int f(int);\n"),
    ]);
    for step in [
        "-c a.c",
        "-S a.c",
        "-E a.c -o a.i",
        "-MM a.c -MF a.d",
        "-fsyntax-only a.c",
        "-c b.s",
        "c.h",
        "-r a.o -o r.o",
    ] {
        project.run(CC, &format!("-Werror -fsanitize=fuzzer {step}")).succeeds_silently();
    }
    project
        .run("nm", "r.o")
        .says("U __sanitizer_cov_8bit_counters_init")
        .says("U __sanitizer_cov_trace_const_cmp4");
}

#[test]
fn the_c_that_the_hooks_call_is_not_instrumented() {
    let project = Project::with(&[("a.c", "int f(int x) { return x == 7; }\n")]);
    for (package, is_instrumented) in [("libafl_targets", false), ("libz-sys", true)] {
        let code = Ran::of(project.command(CC, "-S a.c -o -").env("CARGO_PKG_NAME", package)).exits(0).text;
        assert_eq!(code.contains("__sanitizer_cov"), is_instrumented, "{package}");
    }
}

#[test]
fn the_callers_warnings_and_optimisation_level_hold() {
    let project = Project::with(&[("a.c", "int f(void) { int unused; return 0; }\n")]);
    project.run(CC, "-Wall -Werror -c a.c").exits(1).says("unused variable");
    assert!(!project.run(CC, "-dM -E a.c").exits(0).text.contains("__OPTIMIZE__"));
}

#[test]
fn probes_link_and_run_without_the_runtime() {
    let project = guarded_project();
    for flags in ["", "-std=c89 -pedantic -Werror -x c", "-static", "-fsanitize=fuzzer-no-link,address"] {
        project.run(CC, &format!("{flags} main.c check.c -o probe")).succeeds_silently();
        project.run("./probe", "").exits(5);
        assert!(!project.run("nm", "probe").text.contains("chaos_run_harness"), "{flags}");
    }
    project.run(CC, "main.c").exits(1).says("undefined reference to `check'");
}

#[test]
fn a_program_with_its_own_main_survives_the_fuzzer_flag() {
    let project = guarded_project();
    project.run(CC, "-fsanitize=fuzzer main.c check.c -o probe").succeeds_silently();
    project.run("./probe", "").exits(5);
}

#[test]
fn a_shared_library_is_fuzzed_however_strictly_it_is_linked() {
    let project = guarded_project();
    std::fs::write(project.path("exports"), "{ global: check; local: *; };").unwrap();
    let strict = "-shared -fPIC -O2 -Wl,--no-undefined -Wl,-Bsymbolic -Wl,--version-script=exports";
    project.run(CC, &format!("-fsanitize=fuzzer {strict} check.c -o libcheck.so")).succeeds_silently();
    project.run(CC, "-fsanitize=fuzzer harness.c ./libcheck.so -o fuzzer").succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");

    project.run("clang", "main.c ./libcheck.so -o plain").succeeds_silently();
    project.run("./plain", "").exits(5);
    project.run(CC, &format!("{strict} main.c -o broken.so")).exits(1).says("undefined reference to `check'");
}

#[test]
fn a_sanitized_shared_library_links_with_no_undefined() {
    let project = guarded_project();
    let flags =
        "-fsanitize=fuzzer,address,undefined -shared -fPIC -Wl,-O1,--no-undefined -Wl,-z,defs -z defs";
    project.run(CC, &format!("{flags} -Xlinker --no-undefined check.c -o libcheck.so")).succeeds_silently();
    project.run("nm", "libcheck.so").says("U __asan_init");
}

#[test]
fn response_files_are_read() {
    let files = [
        ("a b.c", GUARDED),
        ("harness.c", CALLS_CHECK),
        ("outer", "@inner 'a b.c'"),
        ("inner", "\"-fsanitize=fuzzer\"\n-O2"),
    ];
    let project = Project::with(&files);
    project.run(CC, "@outer harness.c -o fuzzer").succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");
}

#[test]
fn make_builds_a_fuzzer_from_an_archive() {
    let project = guarded_project();
    let makefile = "CFLAGS = -O2 -Werror -fsanitize=address -fsanitize=fuzzer-no-link
fuzzer: check.o harness.o\n\tar rcs liball.a $^\n\t$(CXX) -fsanitize=address,fuzzer liball.a -o $@\n";
    std::fs::write(project.path("Makefile"), makefile).unwrap();
    project.run("make", "").exits(0);
    project.assert_finds_the_guarded_abort("./fuzzer");
}

#[test]
fn cmake_probes_and_builds_a_fuzzer_with_link_time_optimisation() {
    let project = guarded_project();
    let lists = "cmake_minimum_required(VERSION 3.13)
        project(guarded C CXX)
        include(CheckFunctionExists)
        check_function_exists(memcmp HAS_MEMCMP)
        check_function_exists(no_such_function HAS_NONSENSE)
        if(NOT HAS_MEMCMP OR HAS_NONSENSE)
          message(FATAL_ERROR \"a probe gave the wrong answer\")
        endif()
        include(CheckIPOSupported)
        check_ipo_supported()
        set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ON)
        add_library(harness STATIC harness.c)
        add_library(check SHARED check.c)
        file(TOUCH empty.c)
        add_executable(fuzzer empty.c)
        target_link_libraries(fuzzer harness check -fsanitize=fuzzer)";
    std::fs::write(project.path("CMakeLists.txt"), lists).unwrap();
    project.run("cmake", "-B build").exits(0).says("CXX compiler identification is Clang");
    project.run("cmake", "--build build").exits(0);
    project.assert_finds_the_guarded_abort("./build/fuzzer");
}

#[test]
fn copies_of_the_programs_need_no_other_file() {
    let project = guarded_project();
    std::fs::copy(CC, project.path("chaos-cc")).unwrap();
    std::fs::copy(crate::support::CXX, project.path("chaos-cxx")).unwrap();

    let script =
        "./chaos-cc -c check.c harness.c && ./chaos-c++ -fsanitize=fuzzer check.o harness.o -o fuzzer";
    Ran::of(project.command("sh", "-c").arg(script)).succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");

    let plan = project.run("./chaos-cc", "-### -fsanitize=fuzzer check.o harness.o").exits(0).text;
    let build_folder = PathBuf::from(CC).parent().unwrap().display().to_string();
    assert!(!plan.contains(&build_folder) && !plan.contains(env!("CARGO_MANIFEST_DIR")), "{plan}");
}

#[test]
fn a_missing_clang_names_the_package() {
    let project = guarded_project();
    symlink(CC, project.path("clang")).unwrap();
    let mut command = project.command(CC, "-c check.c");
    Ran::of(command.env("PATH", project.path("")).env_remove("CHAOS_CLANG"))
        .exits(1)
        .says("install the `clang` package");
    Ran::of(command.env("CHAOS_CLANG", "clang-0")).exits(1).says("CHAOS_CLANG names \"clang-0\"");
}

#[test]
fn a_numbered_clang_is_found_when_there_is_no_other() {
    let project = Project::with(&[]);
    symlink(on_path("clang").unwrap(), project.path("clang-100")).unwrap();
    symlink(on_path("false").unwrap(), project.path("clang-99")).unwrap();
    let mut command = project.command(CC, "--version");
    Ran::of(command.env("PATH", project.path("")).env_remove("CHAOS_CLANG")).exits(0).says("clang version");
}

#[test]
fn the_newest_installed_clang_builds_a_fuzzer() {
    let clang = (14..100)
        .rev()
        .find_map(|version| on_path(&format!("clang-{version}")))
        .or(on_path("clang"))
        .unwrap();
    let project = guarded_project();
    let mut command =
        project.command(CC, "-O2 -Werror -fsanitize=fuzzer,address check.c harness.c -o fuzzer");
    Ran::of(command.env("CHAOS_CLANG", clang)).succeeds_silently();
    project.assert_finds_the_guarded_abort("./fuzzer");
}
