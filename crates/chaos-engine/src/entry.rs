//! Where a fuzz binary starts, in place of the test harness.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};

type Words = *const *const c_char;

/// By this section, whose name is `MARKER_SECTION`, the command knows that the binary takes requests.
#[used]
#[unsafe(link_section = ".chaos_protocol")]
static MARKER: u8 = chaos_protocol::VERSION;

unsafe extern "C" {
    fn __real_main(count: c_int, arguments: Words, environment: Words) -> c_int;
}

/// The linker's `--wrap=main` makes this the first function to run.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_main(count: c_int, arguments: Words, environment: Words) -> c_int {
    std::hint::black_box(&MARKER);
    // SAFETY: these are the arguments that the C library meant for it.
    let main = move || unsafe { __real_main(count, arguments, environment) };
    if let Some(status) = crate::properties::survey() {
        return status;
    }
    let (own, named) = (crate::targets(), std::env::var(chaos_protocol::HARNESS_VARIABLE).ok());
    let harness = (named.is_some() || own.is_empty()).then(|| crate::adapters::find(named, main)).flatten();
    let harness = crate::properties::find().or(harness);
    let targets: Vec<_> = own.into_iter().chain(harness).collect();
    // SAFETY: this is the start of `main`.
    if let Some(status) = unsafe { chaos_campaign::serve(&targets) } {
        // No user code has run in this process, so its exit handlers have nothing to do.
        chaos_execution::exit(status.into());
    }
    match harness {
        Some(harness) => crate::adapters::write_debug_text_if_asked()
            .unwrap_or_else(|| chaos_libfuzzer::run(harness, std::env::args_os())),
        None => chaos_libfuzzer::run_if_chosen(&targets).unwrap_or_else(main),
    }
}
