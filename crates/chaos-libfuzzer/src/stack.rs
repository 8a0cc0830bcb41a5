//! Stacks in a sanitizer's layout, which ClusterFuzz reads.
//!
//! It files a bug under the top three frames, so the engine's own are left out.

use std::fmt::Write;
use std::ops::Range;

use chaos_execution::crash;
use chaos_execution::stack::{self, Frame};

const MOST_FRAMES: usize = 128;
/// glibc's debug information has this before a function's name, and a sanitizer's stack does not.
const GLIBC_ALIAS: &str = "__GI_";

/// Return addresses, innermost first.
pub struct Stack {
    addresses: [usize; MOST_FRAMES],
    len: usize,
}

impl Stack {
    pub const EMPTY: Self = Self { addresses: [0; MOST_FRAMES], len: 0 };

    /// The calling thread's, from the `instruction` that a signal interrupted, if that is not zero.
    /// It does not allocate.
    pub fn capture(instruction: usize) -> Self {
        let mut stack = Self::EMPTY;
        crash::walk_stack(instruction, |address| {
            stack.addresses[stack.len] = address;
            stack.len += 1;
            stack.len < MOST_FRAMES
        });
        stack
    }

    /// A frame without a source line has its module and offset, for a symbolizer elsewhere.
    pub fn text(&self, symbolize: bool) -> String {
        let (modules, mut text, mut number) = (Modules::of_this_process(), String::new(), 0);
        for &address in &self.addresses[..self.len] {
            let mut frames = if symbolize { stack::resolve(address) } else { Vec::new() };
            let place = modules.describe(address - 1);
            let mut print = |name: &str, place: &str| {
                let _ = writeln!(text, "    #{number} {:#x}{name} {place}", address - 1);
                number += 1;
            };
            if frames.is_empty() {
                print("", &place);
            }
            frames.retain(|frame| !is_engines(frame));
            frames.iter().for_each(|it| {
                print(
                    &format!(" in {}", it.function.trim_start_matches(GLIBC_ALIAS)),
                    it.location.as_ref().unwrap_or(&place),
                )
            });
        }
        text
    }
}

fn is_engines(frame: &Frame) -> bool {
    const CRATES: &str = "core libafl libfuzzer execution process runtime cc_runtime engine";
    let path = frame.function.trim_start_matches(['<', '&']).split_once("::").map_or("", |(first, _)| first);
    // The engine's copy of the standard library has no line tables.
    let is_library = ["core", "alloc", "std", "backtrace"].contains(&path) && frame.location.is_none();
    let is_chaos = path.strip_prefix("chaos_").is_some_and(|name| CRATES.split(' ').any(|it| it == name));
    // Debug information gives an inlined function no path, so its file has to tell.
    let file = frame.file();
    let is_inlined = file.ends_with(".rs")
        && (!frame.is_users || ["/libafl", "/backtrace-"].iter().any(|it| file.contains(it)));
    is_library
        || is_chaos
        || is_inlined
        || path.starts_with("libafl")
        || ["__wrap_", "__rust_try", "chaos_run_"].iter().any(|prefix| frame.function.starts_with(prefix))
}

fn is_sanitizers(frame: &Frame) -> bool {
    let prefixes = ["__asan", "__lsan", "__msan", "__tsan", "__ubsan", "__sanitizer", "__interceptor_"];
    prefixes.iter().any(|prefix| frame.function.starts_with(prefix))
}

/// The top functions of the first stack in another process's unsymbolized `log`, without the system's.
pub fn top_functions(log: &str) -> Vec<String> {
    let is_frame = |line: &&str| line.trim_start().starts_with('#') && line.contains(" 0x");
    let places = log.lines().skip_while(|line| !is_frame(line)).take_while(is_frame).filter_map(|line| {
        let (module, rest) = line.split_once('(')?.1.rsplit_once("+0x")?;
        Some((module, usize::from_str_radix(rest.split_once(')')?.0, 16).ok()?))
    });
    let modules = Modules::of_this_process();
    let is_systems = |module: &str| module.starts_with("/lib") || module.starts_with("/usr/lib");
    let frames = places.filter(|(module, _)| !is_systems(module)).flat_map(|(module, offset)| {
        let frames = modules.address(module, offset).map(|address| stack::resolve(address + 1));
        let unnamed = || vec![Frame { function: format!("{offset:#x}"), location: None, is_users: true }];
        frames.filter(|frames| !frames.is_empty()).unwrap_or_else(unnamed)
    });
    let frames: Vec<_> = frames.filter(|frame| !is_engines(frame) && !is_sanitizers(frame)).collect();
    stack::top(&frames).iter().map(|frame| frame.function.clone()).collect()
}

/// The files that are mapped, and the addresses that each spans.
struct Modules(Vec<(String, Range<usize>)>);

impl Modules {
    fn of_this_process() -> Self {
        let mut modules: Vec<(String, Range<usize>)> = Vec::new();
        let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
        let mapping = |line: &str| {
            let (start, end) = line.split_once(' ')?.0.split_once('-')?;
            let number = |digits| usize::from_str_radix(digits, 16).ok();
            Some((line[line.find('/')?..].to_owned(), number(start)?..number(end)?))
        };
        for (path, range) in String::from_utf8_lossy(&maps).lines().filter_map(mapping) {
            match modules.last_mut().filter(|(last, _)| *last == path) {
                Some((_, whole)) => whole.end = range.end,
                None => modules.push((path, range)),
            }
        }
        Self(modules)
    }

    /// What is added to the file's own addresses. A program that is not position-independent lies low, at those.
    fn bias(range: &Range<usize>) -> usize {
        if range.start >> 32 == 0 { 0 } else { range.start }
    }

    fn describe(&self, address: usize) -> String {
        match self.0.iter().find(|(_, range)| range.contains(&address)) {
            Some((path, range)) => format!("({path}+{:#x})", address - Self::bias(range)),
            None => "(<unknown module>)".to_owned(),
        }
    }

    /// The symbolizer maps files too, so the module is the mapping in which it finds the address.
    fn address(&self, module: &str, offset: usize) -> Option<usize> {
        let mappings = self.0.iter().filter(|(path, _)| path == module);
        mappings
            .map(|(_, range)| Self::bias(range) + offset)
            .find(|address| !stack::resolve(address + 1).is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unsymbolized_stack_is_read_back_without_the_engines_frames() {
        let own = Stack::capture(0).text(false);
        let first = own.lines().next().unwrap();
        assert!(first.contains("chaos_libfuzzer") && !first.contains(" in "), "{own}");
        let log = format!("ERROR: x\n{first}\n    #1 0x1 (/a+0x10)\n\n    #0 0x1 (/other+0x20)\n");
        assert_eq!(top_functions(&log), ["0x10"]);
    }
}
