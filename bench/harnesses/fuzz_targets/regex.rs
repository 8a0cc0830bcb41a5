#![no_main]

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::{Corpus, fuzz_target};

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    pattern: &'a str,
    haystack: &'a str,
    ignores_case: bool,
}

fuzz_target!(|case: Case| -> Corpus {
    let mut builder = regex_lite::RegexBuilder::new(case.pattern);
    let Ok(regex) = builder.case_insensitive(case.ignores_case).size_limit(1 << 16).build() else {
        return Corpus::Reject;
    };
    std::hint::black_box(regex.replace_all(case.haystack, "$1"));
    Corpus::Keep
});
