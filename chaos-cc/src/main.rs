//! `chaos-cc`: clang, with the instrumentation and the runtime of the Chaos fuzzer.

mod clang;
mod command;
mod request;
mod response_file;
mod support;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, Result};

use crate::clang::Clang;
use crate::request::{Action, FORKSERVER_FLAG, Request};

fn main() -> ExitCode {
    chaos_cc::link_cxx_name();
    run(std::env::args_os().skip(1).collect()).unwrap_or_else(|error| {
        eprintln!("chaos-cc: error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run(arguments: Vec<OsString>) -> Result<ExitCode> {
    let clang = Clang::find()?;
    match &arguments[..] {
        [flag] if flag == "--chaos-print-clang" => {
            println!("{}", clang.path().display());
            return Ok(ExitCode::SUCCESS);
        }
        [flag] if flag == "--chaos-print-header" => {
            print!("{}", include_str!("../c/chaos.h"));
            return Ok(ExitCode::SUCCESS);
        }
        [flag, tool, rest @ ..] if flag == chaos_cc::TOOL_FLAG => return Err(clang.tool(tool)?.exec(rest)),
        _ => {}
    }
    let expanded = response_file::expand(&arguments)?;
    let used_response_file = expanded != arguments;
    let mut request = Request::parse(&expanded);
    if request.action == Action::Query || must_stay_plain() {
        let for_clang: Vec<_> = arguments.into_iter().filter(|word| word != FORKSERVER_FLAG).collect();
        return Err(clang.exec(&for_clang));
    }
    request.add_sanitizer(std::env::var("CHAOS_CC_SANITIZER").ok());
    if !request.action.links() && !used_response_file {
        return Err(clang.exec(&command::assemble(&request, &[])?));
    }

    let scratch = tempfile::Builder::new()
        .prefix("chaos-cc-")
        .tempdir()
        .context("cannot create a temporary folder; set TMPDIR to a writable one")?;
    let support = support::prepare(&request, &clang, scratch.path())?;
    let mut arguments = command::assemble(&request, &support)?;
    if used_response_file {
        // The caller probably had more arguments than a command line can hold.
        arguments = response_file::write(&arguments, scratch.path())?;
    }
    let status = clang.run(&arguments)?;
    if !status.success() && request.action.links_the_runtime() {
        clang.explain_missing_libraries();
    }
    Ok(status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}

/// `cargo chaos` sets `CC` for all build scripts, but C that ends up in a build script or a procedural
/// macro must stay plain. Cargo shows the `chaos_engine` flag only to the scripts of fuzzed crates.
///
/// So must LibAFL's own C, which the hooks call: instrumented, it would call them again without end.
fn must_stay_plain() -> bool {
    let is_set = |name| std::env::var_os(name).is_some();
    let is_libafls = std::env::var("CARGO_PKG_NAME").is_ok_and(|package| package == "libafl_targets");
    is_libafls || (is_set("CHAOS_CC_UNDER_CARGO") && !is_set("CARGO_CFG_CHAOS_ENGINE"))
}
