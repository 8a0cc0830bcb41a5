//! Has `libafl_cc` build the command line that clang receives.
//!
//! Its `ClangWrapper` parses the caller's arguments and adds what compiling or linking a fuzzer needs.
//! A few of its habits would break a real build. Each is undone here, and shown in the tests below.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::{Result, anyhow};
use chaos_protocol::wrapped::COMPARISONS;
use libafl_cc::{ClangWrapper, CompilerWrapper, Configuration, ToolWrapper};

use crate::request::{Action, Request};

/// The wrapper's flags are exempt from the warning about unused arguments, which `-Werror` would make fatal.
const OURS: &str = "--start-no-unused-arguments";
const THE_CALLERS: &str = "--end-no-unused-arguments";

/// The arguments for clang. `support` holds the files that a link needs.
pub fn assemble(request: &Request, support: &[OsString]) -> Result<Vec<OsString>> {
    let mut protected = Protected::default();
    let command = wrap(request, support, &mut protected)
        .map_err(|error| anyhow!("libafl_cc refused the command: {error:?}"))?;
    // The first word is the clang of the machine that built this program.
    Ok(command.into_iter().skip(1).map(|word| protected.restore(word)).collect())
}

fn wrap(
    request: &Request,
    support: &[OsString],
    protected: &mut Protected,
) -> Result<Vec<String>, libafl_cc::Error> {
    let mut wrapper = ClangWrapper::new();
    // These come first: the caller's flags override them, and the caller's archives may hold the harness.
    wrapper.dont_optimize().add_arg(OURS);
    if request.instrument {
        instrument(&mut wrapper, request)?;
    }
    wrapper.add_args(&protected.words(support)).add_arg(THE_CALLERS);

    // libafl_cc takes every line without `-c` for the link of a fuzzer, and would add the runtime's libraries.
    let links = request.action.links_the_runtime();
    let mut line = vec!["chaos-cc".to_owned(), if links { "--libafl" } else { "-c" }.to_owned()];
    line.extend(protected.words(&request.arguments));
    line.push(OURS.to_owned());
    wrapper.parse_args(&line)?.linking(links);
    // It has just put `-g` and its macro after the caller's choices.
    let chosen = |word: &&str| word.starts_with("-g") || word.starts_with("-UFUZZING_");
    wrapper.add_args(&request.options.iter().map(String::as_str).filter(chosen).collect::<Vec<_>>());

    if links || request.action == Action::LinkLibrary {
        COMPARISONS.iter().for_each(|function| _ = wrapper.add_arg(format!("-Wl,--wrap={}", function.name)));
    }
    if request.action == Action::LinkLibrary {
        // The fuzzer goes on reading a library's counters after `dlclose`.
        wrapper.add_arg("-Wl,-z,nodelete");
    }
    if request.sanitizers.is_empty() {
        // Coverage alone makes clang link a sanitizer library, which only a fuzzer has a use for.
        wrapper.add_cc_arg("-fno-sanitize-link-runtime");
    }
    wrapper.add_link_arg("-Wl,--gc-sections");
    if request.action == Action::LinkFuzzer && !request.options.iter().any(|option| option == "-nostdlib++") {
        // libFuzzer is C++, so clang's C driver links that library into a fuzzer, and builds rely on it.
        let library = request.options.iter().rfind(|option| option.starts_with("-stdlib="));
        wrapper.add_link_arg(if library.is_some_and(|it| it == "-stdlib=libc++") {
            "-lc++"
        } else {
            "-lstdc++"
        });
    }
    let mut command = wrapper.command()?;
    if let Some(ours) = command.iter().position(|word| word == "-c").filter(|_| !links) {
        command.remove(ours);
    }
    Ok(command)
}

fn instrument(wrapper: &mut ClangWrapper, request: &Request) -> Result<(), libafl_cc::Error> {
    if request.forkserver {
        // Inline counters lie in the program's own memory, where another process cannot see them.
        wrapper.add_args(&Configuration::GenerateCoverageMap.to_flags()?);
    } else {
        wrapper.add_arg("-fsanitize-coverage=inline-8bit-counters,pc-table");
    }
    wrapper.add_args(&Configuration::CmpLog.to_flags()?).add_arg("-fno-omit-frame-pointer");
    // This keeps the optimiser from merging branches. The driver would add libFuzzer's other hooks to it.
    wrapper.add_args(&["-Xclang", "-fsanitize=fuzzer-no-link"]);
    // An inlined comparison would reach no hook.
    COMPARISONS.iter().for_each(|function| _ = wrapper.add_arg(format!("-fno-builtin-{}", function.name)));
    Ok(())
}

/// The words that `libafl_cc` cannot take, or would drop or alter. It gets a placeholder for each, which
/// no real argument can equal, since it starts with a zero byte.
#[derive(Default)]
struct Protected(Vec<OsString>);

impl Protected {
    fn words(&mut self, words: &[OsString]) -> Vec<String> {
        let word = |word: &OsString| match word.to_str().filter(|text| survives(text)) {
            Some(text) => text.to_owned(),
            None => {
                self.0.push(word.clone());
                format!("\0{}", self.0.len() - 1)
            }
        };
        words.iter().map(word).collect()
    }

    fn restore(&self, word: String) -> OsString {
        let original = word.strip_prefix('\0').and_then(|index| self.0.get(index.parse::<usize>().ok()?));
        original.cloned().unwrap_or(word.into())
    }
}

fn survives(word: &str) -> bool {
    const DROPPED: &[&str] =
        &["--no-undefined", "-Wl,--no-undefined", "-Wl,-z,defs", "-Wl,defs", "defs", "-print-prog-name=ld"];
    // An output or an archive is taken apart as a path and put together again.
    let path = Path::new(word);
    let rebuilt = path.parent().zip(path.file_name()).map(|(folder, name)| folder.join(name));
    !DROPPED.contains(&word) && rebuilt.is_some_and(|rebuilt| rebuilt.as_os_str() == OsStr::new(word))
}

#[cfg(test)]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    /// What `libafl_cc` runs if it is left to itself, and what chaos-cc runs.
    fn both(line: &str) -> (String, String) {
        let words: Vec<_> = line.split(' ').collect();
        let mut wrapper = ClangWrapper::new();
        let mut alone = wrapper.parse_args(&[&["cc"], &words[..]].concat()).unwrap().command().unwrap();
        wrapper.filter(&mut alone);
        let request = Request::parse(&words.iter().map(OsString::from).collect::<Vec<_>>());
        (alone.join(" "), assemble(&request, &[]).unwrap().join(" ".as_ref()).into_string().unwrap())
    }

    #[test]
    fn libafl_cc_supplies_the_macro_the_coverage_flags_and_the_libraries() {
        let (_, line) = both("--chaos-forkserver a.c -o a");
        assert!(line.starts_with("-o a ") && line.ends_with(" -pthread -ldl -lm"), "{line}");
        for flag in ["-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION=1", "=trace-pc-guard", "=trace-cmp"] {
            assert!(line.contains(flag), "{line}");
        }
    }

    #[test]
    fn what_libafl_cc_would_lose_is_kept() {
        for kept in
            ["-Werror", "-Wl,--no-undefined", "-z defs", "-Xlinker --no-undefined", "-DURL=file://x.a"]
        {
            let (alone, ours) = both(&format!("-shared {kept} a.c"));
            assert!(!alone.contains(kept) && ours.contains(kept), "{alone}\n{ours}");
        }
    }

    #[test]
    fn what_libafl_cc_would_wrongly_add_is_left_out() {
        for (line, added) in [
            ("-O0 -c a.c", "-O3"),
            ("probe.c", "-lm"),
            ("-fsyntax-only a.c", "-lrt"),
            ("-fsanitize=fuzzer-no-link a.c", libafl_cc::clang::OUT_DIR),
            ("-fsanitize=fuzzer,address a.c", "fuzzer,address"),
        ] {
            let (alone, ours) = both(line);
            assert!(alone.contains(added) && !ours.contains(added), "{alone}\n{ours}");
        }
    }

    #[test]
    fn a_fuzzer_gets_the_cxx_library_that_the_caller_chose() {
        for (flag, wanted) in
            [("-O2", &["-lstdc++"][..]), ("-stdlib=libc++", &["-lc++"]), ("-nostdlib++", &[])]
        {
            let (_, line) = both(&format!("-fsanitize=fuzzer {flag} a.o"));
            let is_cxx_library = |word: &&str| word.starts_with("-l") && word.ends_with("c++");
            assert_eq!(line.split(' ').filter(is_cxx_library).collect::<Vec<_>>(), wanted);
        }
    }

    #[test]
    fn the_callers_debug_level_comes_last() {
        let (alone, ours) = both("-gline-tables-only -c a.c");
        let last = |line: &str| line.split(' ').rfind(|word| word.starts_with("-g")).map(str::to_owned);
        assert_eq!([last(&alone), last(&ours)], [Some("-g".into()), Some("-gline-tables-only".into())]);
    }

    #[test]
    fn names_that_libafl_cc_cannot_hold_pass_through() {
        let words = [&b"\xff.c"[..], b"-o", b".."].map(|word| OsStr::from_bytes(word).to_owned());
        let line = assemble(&Request::parse(&words), &[]).unwrap();
        assert!(line.starts_with(&words[1..]) && line.contains(&words[0]), "{line:?}");
    }
}
