//! Builds the command line that clang receives.

use std::ffi::OsString;

use anyhow::{Result, anyhow};
use libafl_cc::{ClangWrapper, CompilerWrapper, ToolWrapper};

use crate::request::{Action, Request};

/// The functions whose operands the runtime logs. `c/hooks.c` forwards the same ones.
pub const COMPARING_FUNCTIONS: [&str; 9] =
    ["memcmp", "bcmp", "strcmp", "strncmp", "strcasecmp", "strncasecmp", "strstr", "strcasestr", "memmem"];

/// The arguments for clang. `support` holds the objects and archives that a link needs.
///
/// The wrapper's flags come first, so that the caller's override them, and are exempt from the
/// warning about unused arguments, which `-Werror` would make fatal for an assembly file.
pub fn assemble(request: &Request, support: &[OsString]) -> Result<Vec<OsString>> {
    let added = added_flags(request).map_err(|error| anyhow!("libafl_cc refused the command: {error:?}"))?;
    let mut arguments = vec![OsString::from("--start-no-unused-arguments")];
    arguments.extend(added.into_iter().map(OsString::from));
    arguments.extend_from_slice(support);
    arguments.push("--end-no-unused-arguments".into());
    arguments.extend_from_slice(&request.arguments);
    Ok(arguments)
}

/// `libafl_cc` is told only the kind of command. Given the caller's arguments, it would drop
/// `-Werror` and `--no-undefined`, and refer to files in the folder where it was built.
fn added_flags(request: &Request) -> Result<Vec<String>, libafl_cc::Error> {
    let mode = if request.action == Action::LinkFuzzer { "-fsanitize=fuzzer" } else { "-c" };
    let mut wrapper = ClangWrapper::new();
    wrapper.dont_optimize().parse_args(&["chaos-cc", mode])?;
    if request.instrument {
        wrapper.add_args(&[
            "-fsanitize-coverage=inline-8bit-counters,pc-table,trace-cmp",
            "-fno-omit-frame-pointer",
        ]);
        // An inlined comparison would reach no hook.
        wrapper.add_args(&COMPARING_FUNCTIONS.map(|function| format!("-fno-builtin-{function}")));
    }
    if matches!(request.action, Action::LinkFuzzer | Action::LinkLibrary) {
        wrapper.add_args(&COMPARING_FUNCTIONS.map(|function| format!("-Wl,--wrap={function}")));
    }
    if request.action != Action::LinkFuzzer && !request.sanitized {
        // Coverage alone makes clang link a sanitizer library, which only a fuzzer has a use for.
        wrapper.add_arg("-fno-sanitize-link-runtime");
    }
    wrapper.add_link_arg("-Wl,--gc-sections");
    Ok(wrapper.command()?.into_iter().skip(1).filter(|flag| flag != "-c").collect())
}
