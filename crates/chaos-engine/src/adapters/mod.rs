//! Runs the harnesses that were written for cargo-fuzz, AFL++ and honggfuzz.
//!
//! `cargo chaos` compiles a stand-in for the library that such a harness uses, and the stand-in calls this module.

#![allow(unsafe_code)]

mod afl_honggfuzz;
mod debug;
mod debug_path;
mod libfuzzer;

use std::env;

use chaos_core::Target;
pub use chaos_core::display;
use chaos_core::target::{Entry, Program, Verdict};
use chaos_execution::panics;
use chaos_libafl::Registered;
use chaos_libfuzzer::bytes::{self, Data};
pub use chaos_libfuzzer::bytes::{Decoded, Describe};

pub use chaos_draws::observe::{decoded, needs};
pub use chaos_execution::panics::abort_as_the_library_would;

pub use self::afl_honggfuzz::{offer_forever, offer_once};
pub use self::debug::{WithDebug, WithoutDebug, apart};
pub(crate) use self::debug_path::write_debug_text_if_asked;
pub use self::libfuzzer::mutate;
pub use crate::{__decode as decode, __describe as describe, __lend as lend};

chaos_runtime::optional_symbols! {
    ASKS_IN_MAIN = "chaos_harness_in_main": std::ptr::NonNull<u8>;
}

/// The harness that this program is, if `cargo chaos` has named it or libFuzzer's symbols show it.
pub(crate) fn find(named: Option<String>, main: impl Fn() -> i32 + 'static) -> Option<Registered> {
    let program = || Some(format!("::{}", env::current_exe().ok()?.file_name()?.display()));
    // AFL++ and honggfuzz have a person run one input by giving it to the program alone, on standard input.
    let is_for_libfuzzer = || env::args_os().len() > 1 || chaos_libfuzzer::chosen_path().is_some();
    let is_harness = libfuzzer::has_test() || (ASKS_IN_MAIN.is_some() && is_for_libfuzzer());
    let path = named.or_else(|| is_harness.then(program)?)?;
    let (package, name) = path.leak().split_once("::")?;
    const ARGUMENTS: &[(&str, &str)] = &[("data", "&[u8]")];
    let mut target = if libfuzzer::has_test() {
        libfuzzer::customize(None, libfuzzer::draw);
        Target::of::<Exported>(name, package, "", ARGUMENTS)
    } else {
        afl_honggfuzz::set_main(Box::new(main));
        libfuzzer::customize(Some(afl_honggfuzz::describe), afl_honggfuzz::draw);
        Target::of::<InMain>(name, package, "", ARGUMENTS)
    };
    (target.has_test, target.len_control) = (false, !bytes::has_mutator());
    target.program = Some(if libfuzzer::has_test() { Program::RunsFiles } else { Program::NeedsFuzzer });
    Some(Registered { target: Box::leak(Box::new(target)), stages: bytes::stages() })
}

fn texts(data: &Data, reader: display::Reader<'_>) {
    data.decode(&mut |decoded| decoded.text.into_iter().for_each(|text| reader("data", text)));
}

/// A harness for libFuzzer.
struct Exported;

impl Entry for Exported {
    type Input = Data;

    fn run(Data(bytes): &Data) -> Verdict {
        if libfuzzer::test(bytes) == -1 { Verdict::Discarded } else { Verdict::Passed }
    }

    fn init() {
        panics::abort_as_the_library_would();
        libfuzzer::initialize();
    }

    fn texts(data: &Data, reader: display::Reader<'_>) {
        texts(data, reader);
    }
}

/// A harness whose `main` calls `fuzz!`.
struct InMain;

impl Entry for InMain {
    type Input = Data;

    fn run(Data(bytes): &Data) -> Verdict {
        afl_honggfuzz::test(bytes);
        Verdict::Passed
    }

    fn init() {
        afl_honggfuzz::run_to_offer();
    }

    fn texts(data: &Data, reader: display::Reader<'_>) {
        texts(data, reader);
    }
}
