//! What a person is shown: inputs, stacks, printed tests, events that never happen, and the page.

use std::fs;

use chaos_store::Record;

use crate::support::{Outcome, Package};

fn reports() -> Package {
    Package::fixture("reports")
}

/// The page without its annotated source, which takes another build.
fn page(package: &Package, target: &str, flags: &[&str]) -> String {
    Outcome::of(package.command(["report", target]).args(flags).env("LLVM_COV", "false")).expect_status(0);
    fs::read_to_string(package.path(format!("fuzz/reports/{target}.html"))).unwrap().replace("&#x2f;", "/")
}

#[test]
fn a_harness_shows_a_byte_string_and_none_of_the_stand_ins_frames() {
    let package = reports();
    let outcome = package.run("record --runs 200000").expect_text("input: b\"REC\\x05\\x00\"\n");
    assert_eq!(outcome.finding()["input"], r#"b"REC\x05\x00""#);
    assert!(!outcome.text().contains("<anon>"), "{}", outcome.text());
    package.chaos(["show", "record"]).expect_text("\nb\"REC\\x05\\x00\"\n");
}

#[test]
fn the_headline_and_the_stack_name_a_file_that_opens_from_the_current_folder() {
    let package = reports();
    package.write("fuzz/findings/compiles/a.ron", "Minus(Group(Minus(Minus(Digit(7)))))");
    for (folder, file) in [(".", "src/lib.rs"), ("..", "reports/src/lib.rs")] {
        let mut replay = package.command(["replay", "compiles", "-p", "reports"]);
        let text = Outcome::of(replay.current_dir(package.dir().join(folder))).expect_status(1).text();
        let places: Vec<_> =
            text.lines().filter_map(|line| line.split_once(" at ")?.1.split_once(':')).collect();
        assert!(places.len() > 1 && places.iter().all(|place| place.0 == file), "{text}");
    }
}

#[test]
fn a_stack_names_the_function_that_ran_and_not_its_twin() {
    for (ran, twin) in [("first_twin", "second_twin"), ("second_twin", "first_twin")] {
        let package = reports();
        let file = package.run(&format!("{ran} --runs 100000")).finding()["file"].take();
        let stack = Record::of(file.as_str().unwrap().as_ref()).unwrap().stack.join("\n");
        assert!(stack.contains(ran) && !stack.contains(twin), "{stack}");
    }
}

#[test]
fn a_grammar_is_shown_as_its_text_too() {
    let package = reports();
    let both = "Minus(Group(Minus(Minus(Digit(7)))))\ntext:  -(--7)\n";
    let outcome = package.run("compiles --runs 200000").expect_text(both);
    assert_eq!(outcome.finding()["input"], both.lines().next().unwrap());
    package.chaos(["show", "compiles"]).expect_text(&both.replace("text:", "// text:"));
    package.cargo(["test", "--lib", "--", "--exact", "chaos_compiles"]).expect_status(101).expect_text(both);
    assert!(page(&package, "compiles", &[]).contains("text:  -(--7)"));

    package.write("fuzz/findings/compiles_all/a.ron", "(1, [Digit(1), Minus(Digit(2))])");
    package.chaos(["replay", "compiles_all"]).expect_text("))])\ntext of program:\n  | 1\n  | -2\n");
    package.write("fuzz/findings/decoded/a", "\0\0\x05users");
    package.chaos(["show", "decoded"]).expect_text("// text:  SELECT * FROM users LIMIT 5\n");
}

#[test]
fn a_display_that_panics_hangs_or_never_ends_loses_nothing() {
    let package = reports();
    let names = ["Panics", "Hangs", "Recurses"];
    names.iter().for_each(|name| _ = package.write(&format!("fuzz/findings/unprintable/{name}.ron"), name));
    let replayed = package.chaos(["replay", "unprintable", "--timeout", "0"]).expect_status(1).text();
    let tested = package.cargo(["test", "--lib", "unprintable"]).expect_text("1 failed").text();
    for name in names {
        assert!(replayed.contains(&format!("assert!(unprintable(Unprintable::{name}));")), "{replayed}");
        assert!(tested.contains(&format!("input: {name}\n")), "{tested}");
    }
}

#[test]
fn a_huge_input_is_cut_short_wherever_it_is_shown() {
    let package = reports();
    package.write("fuzz/findings/big/huge", vec![0xfe; 3_000_000]);
    let texts = [
        package.chaos(["replay", "big", "--timeout", "20s"]).text(),
        package.chaos(["shrink", "big", "--json", "--time", "1ms", "--timeout", "20s"]).finding()["input"]
            .to_string(),
        package.chaos(["show", "big", "--pretty"]).stdout,
        package.cargo(["test", "--lib", "chaos_big"]).stdout,
        page(&package, "big", &[]),
    ];
    for text in texts {
        assert!(text.len() < 12_000 && text.contains(" bytes in all)"), "{text:.2000}");
    }
}

#[test]
fn an_event_that_never_happens_is_counted_for_its_own_target_alone() {
    let outcome = reports().run("checks_tokens --runs 2000").expect_status(0).expect_text("accepted 0%");
    let summary = outcome.json();
    let events = summary["events"].as_object().unwrap().iter().map(|(name, count)| (&**name, *count == 0));
    let expected = [("accepted", true), ("admitted", true), ("behind a pointer", true), ("part", false)];
    assert_eq!(events.collect::<Vec<_>>(), expected);
}

#[test]
fn the_page_lists_the_comparisons_of_the_code_under_test_without_assertions() {
    let package = reports();
    package.run("decoded --runs 5000").expect_status(0);
    for flags in [&[][..], &["--dependencies"]] {
        let page = page(&package, "decoded", flags);
        assert!(page.contains("== 0x1234") && page.contains("<rect"), "{page}");
        for noise in ["asserted", "80_000", "arbitrary", "<anon>", "ariant"] {
            assert!(!page.contains(noise), "{noise} is in {page}");
        }
    }
}

#[test]
fn the_page_has_a_findings_stack_its_build_and_why_it_is_accepted() {
    let package = reports();
    let (stack, flags) = (vec!["parse at <old>.rs:1:1".into()], vec!["--features=simd".into()]);
    let record = Record { stack, flags, accepted: Some("<b>upstream's".into()), ..Record::default() };
    record.save_for(&package.write("fuzz/findings/first_twin/elsewhere", "calm")).unwrap();
    package.write("fuzz/findings/first_twin/here", "bug!");
    let page = page(&package, "first_twin", &[]);
    for text in [
        "parse at &lt;old&gt;",
        "--features=simd",
        "&lt;b&gt;upstream",
        "its own build",
        "check_start at src/",
    ] {
        assert!(page.contains(text), "{text} is not in {page}");
    }
}

#[test]
fn the_page_tells_unstable_edges_from_those_that_run_once() {
    let package = reports();
    package.write("fuzz/corpus/wavers/a.ron", "false");
    assert!(page(&package, "wavers", &[]).contains("<dt>Unstable edges</dt><dd>0%</dd>"));
    package.write("fuzz/corpus/wavers/b.ron", "true");
    let page = page(&package, "wavers", &[]);
    assert!(page.contains("edges differed between runs") && !page.contains("get_or_init"), "{page}");
}

#[test]
fn a_harnesss_printed_test_fails_until_the_bug_is_fixed() {
    let package = Package::outside("printed-harness", "");
    let manifest = "[package]\nname = 'printed-harness'\nedition = '2021'\nmetadata.cargo-fuzz = true\n[workspace]\n\
                    [dependencies]\nlibfuzzer-sys = '0.4'\n[[bin]]\nname = '7z-header'\npath = 'h.rs'\ntest = false\n";
    package.write("Cargo.toml", manifest);
    let harness =
        r#"#![no_main] libfuzzer_sys::fuzz_target!(|data: &[u8]| assert!(data != b"\"\xff", "saw it"));"#;
    package.write("h.rs", harness);
    package.write("fuzz/findings/7z-header/a", b"\"\xff");
    package.write("tests/printed.rs", package.chaos(["show", "--as-test"]).expect_status(0).stdout);
    package.cargo(["test", "--test", "printed"]).expect_text("saw it").expect_text("1 failed");
    package.write("h.rs", harness.replace("xff", "xfe"));
    package.cargo(["test", "--test", "printed"]).expect_status(0).expect_text("1 passed");
}

#[test]
fn a_harness_that_no_test_can_run_says_what_to_do() {
    let package = Package::fixture("harnesses");
    package.write("fuzz/findings/for_afl/a", "x");
    let outcome = package.chaos(["show", "for_afl", "--as-test"]).expect_status(2);
    assert_eq!(outcome.expect_text("cargo chaos replay for_afl").stdout, "");
}

const WITHOUT_STD: &str = r#"
#![no_std]
#![cfg(test)]
#![allow(warnings)]
extern crate alloc;

use alloc::{borrow::Cow, boxed::Box as Heap, string::String as Text, vec::Vec as List};
use core::{cmp::Ordering, net::*, ops::*, time::Duration};

mod private {
    #[derive(Clone, Debug, chaos::Chaos)]
    pub struct Hidden(u8);
}
use private::Hidden;

type Standard = (RangeInclusive<i8>, RangeTo<f32>, RangeFull, Bound<u8>, Ordering, Duration, SocketAddr, IpAddr);

#[chaos::fuzz]
fn plain(a: List<u16>, b: Text, c: Heap<u8>, d: &Range<u8>, e: Standard, f: Cow<'static, [Text]>) {
    panic!("saw {:?}.", (a, b, c, d, e, f));
}

/// It keeps the text of its arguments, and its methods are generic, so they tell the compiler no type.
#[derive(Default)]
struct Log(Text);

impl Log {
    fn note(&mut self, value: impl core::fmt::Debug) { self.0 += &alloc::format!("{value:?}"); }
    fn span(&mut self, a: impl core::fmt::Debug, b: impl core::fmt::Debug) { self.note((a, b)) }
    fn hide(&mut self, a: &Hidden, b: &mut List<u16>) { self.note((a, b)) }
    fn convert(&mut self, a: Text) { self.note(a) }
    fn widen(&mut self, a: impl Into<u64>) { self.note(a.into()) }
    fn end(&mut self) { panic!("saw {}.", self.0) }
}

#[chaos::model(types(N = u8))]
fn steps(name: &str, seed: Hidden) {
    let mut tested = Log(alloc::format!("{}{seed:?}", name.len()));
    let mut model = ();

    fn note(&mut self, value: Option<List<u16>>) {}
    fn span(&mut self, a: &Range<u8>, b: Standard) {}
    fn hide(&mut self, a: &Hidden, b: &mut List<u16>) {}
    fn convert(&mut self, #[chaos(via = Heap<str>)] a: Text) {}
    fn widen<N>(&mut self, a: N) {}
    fn end(&mut self) {}
}
"#;

#[test]
fn printed_tests_and_model_steps_compile_even_without_std_and_run_the_same_input() {
    let standard = r#"((start: -1, end: 2), (end: 1.5), (), Excluded(3), Less, (secs: 1, nanos: 2),
        V4((ip: "10.0.0.1", port: 80)), V6("fe80::1"))"#;
    let steps = format!(
        r#"("n", (4), [Note(value: None), Note(value: Some([1])), Span(a: (start: 0, end: 10), b: {standard}),
        Hide(a: (5), b: [6]), Convert(a: "c"), Widen(a: 7), End])"#
    );
    let plain = format!(r#"([1, 2], "b", 3, (start: 4, end: 5), {standard}, ["f"])"#);
    let (package, mut source) = (Package::outside("without-std", WITHOUT_STD), WITHOUT_STD.to_owned());
    let mut seen = Vec::new();
    for (target, input) in [("plain", plain), ("steps", steps)] {
        package.write(&format!("fuzz/findings/{target}/a.ron"), input);
        source += &package.chaos(["show", target, "--as-test"]).expect_status(0).stdout;
        let report = package.chaos(["replay", target]).expect_status(1).text();
        seen.push(report[report.find("saw ").unwrap()..].lines().next().unwrap().to_owned());
        if let Some((_, listing)) = report.split_once("extern crate std;\n        ") {
            let listing = &listing[..listing.find("tested.end();").unwrap()];
            assert!(listing.contains("tested.span(&(0..10), (-1..=2, ..1.5, .., "), "{listing}");
            source += &format!("#[test]\nfn listed_() {{ extern crate std; {listing} tested.end(); }}");
        }
    }
    assert!(!source.contains("chaos_replay_plain"), "{source}");
    package.write("src/lib.rs", source);
    for (test, text) in [("plain_", &seen[0]), ("steps_", &seen[1]), ("listed_", &seen[1])] {
        package.cargo(["test", "--lib", test]).expect_text("0 passed; 1 failed").expect_text(text);
    }
}
