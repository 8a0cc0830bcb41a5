//! Turns addresses into source lines, and picks the frames that tell one bug from another.
//!
//! Children are forks, so their addresses mean the same in the parent. No source file is read.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::path::Path;

use crate::os::c_library;

/// Crates that choose the thread on which a closure runs. What lies below their frames is chance.
const SCHEDULERS: &str = "rayon rayon-core tokio async-executor async-std async-task futures-executor \
                          crossbeam-utils threadpool";
/// The parts of Chaos that may be compiled with a target, or be inlined into it.
const CHAOS: &str = "chaos-core chaos-draws chaos-execution chaos-fuzz chaos-libafl chaos-libfuzzer chaos-process chaos-search";
/// The libraries that make a test's values.
const GENERATORS: &str =
    "arbitrary bolero bolero-engine bolero-generator proptest proptest-state-machine quickcheck";
/// What rustc calls standard input, from which it compiles the stand-in for another fuzzer's library.
const STAND_IN: &str = "<anon>";
/// What is in the paths of the C and C++ libraries and of the sanitizers.
const SYSTEM_SOURCES: [&str; 7] =
    ["/usr/include/", "/include/c++/", "/glibc", "/libgcc/", "/libstdc++", "/compiler-rt/", "/libsanitizer/"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frame {
    pub function: String,
    /// `file:line:column`. The line is 0 where the compiler has merged several.
    pub location: Option<String>,
    /// Whether it is in the code under test, and not in a standard library or in Chaos.
    pub is_users: bool,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.function)?;
        self.location.iter().try_for_each(|location| write!(f, " at {location}"))
    }
}

impl Frame {
    /// Its source file, or nothing.
    pub fn file(&self) -> &str {
        file_of(self.location.as_deref().unwrap_or_default())
    }

    pub fn line(&self) -> Option<usize> {
        self.location.as_ref()?[self.file().len()..].split(':').nth(1)?.parse().ok().filter(|&line| line > 0)
    }

    pub fn column(&self) -> Option<usize> {
        self.location.as_ref()?[self.file().len()..].split(':').nth(2)?.parse().ok()
    }

    /// Whether it is on the line of a panic's `location`, whose path may start at another folder.
    pub(crate) fn is_at(&self, location: &str) -> bool {
        let other = Self { function: String::new(), location: Some(location.to_owned()), is_users: true };
        self.line() == other.line() && self.file().rsplit('/').next() == other.file().rsplit('/').next()
    }

    /// Debug information names an inlined function `eq<u8>`, and a symbol `<[T] as PartialEq>::eq`.
    pub fn short_name(&self) -> &str {
        let name = self.function.as_str();
        let without_generics =
            if name.ends_with('>') { name.split('<').next().unwrap_or(name) } else { name };
        without_generics.rsplit("::").next().unwrap_or(name)
    }

    /// Whether it is in all stacks, or in so many that it tells the reader nothing.
    pub fn is_noise(&self) -> bool {
        // What the engine instantiates of the standard library has a name, but no file.
        let prefixes =
            ["chaos_", "libafl", "__wrap_", "__libc_start", "_start", "std::", "core::", "__rust_try"];
        let is_engine = prefixes.iter().any(|it| self.function.trim_start_matches('<').starts_with(it));
        let is_rust = self.file().ends_with(".rs") || self.file().ends_with(STAND_IN);
        !self.is_users && (is_engine || is_rust || self.file().contains("/include/"))
    }

    /// Whether it is in a crate that runs tasks or closures on threads of its choice.
    pub(crate) fn is_schedulers(&self) -> bool {
        is_in_one_of(SCHEDULERS, self.file())
    }

    /// The engine has no debug information, so its frames are known by their symbols.
    pub(crate) fn is_chaos(&self) -> bool {
        is_in_one_of(CHAOS, self.file()) || (self.location.is_none() && self.function.contains("chaos_"))
    }

    fn is_of_function(&self, other: &Self) -> bool {
        // All the closures of a file have the same few names.
        let is_named = !self.short_name().starts_with('{');
        self == other || (is_named && (self.short_name(), self.file()) == (other.short_name(), other.file()))
    }
}

fn file_of(location: &str) -> &str {
    location.trim_end_matches(|it: char| it.is_ascii_digit() || it == ':')
}

/// A panic's `location`, which starts at the root of its workspace, with its file named as the frames name it.
pub(crate) fn aligned(location: &str, frames: &[Frame]) -> String {
    let (file, here) = (file_of(location), std::env::current_dir().unwrap_or_default());
    let in_that_file = || frames.iter().filter(|frame| here.join(frame.file()).ends_with(file));
    let frame = in_that_file().find(|frame| frame.is_at(location)).or_else(|| in_that_file().next());
    // What only declares a model's step, or holds only a macro's call, has no frame.
    let above = || here.ancestors().map(|folder| folder.join(file)).find(|path| path.is_file());
    match frame.map(|frame| here.join(frame.file())).or_else(above) {
        Some(path) => {
            format!("{}{}", path.strip_prefix(&here).unwrap_or(&path).display(), &location[file.len()..])
        }
        None => location.to_owned(),
    }
}

/// A text that ends in ` at PATH`, as a frame does, with a path that starts at `from` made to open in `to`.
pub fn rebased(text: &str, from: &Path, to: &Path) -> String {
    let Some((function, location)) = text.split_once(" at ") else { return text.to_owned() };
    let path = from.join(location);
    format!("{function} at {}", path.strip_prefix(to).unwrap_or(&path).display())
}

/// The functions at a return address, the inlined ones first.
pub fn resolve(address: usize) -> Vec<Frame> {
    thread_local! {
        static KNOWN: RefCell<HashMap<usize, Vec<Frame>>> = RefCell::default();
    }
    KNOWN.with_borrow_mut(|known| known.entry(address).or_insert_with(|| look_up(address)).clone())
}

/// Such an address is best not resolved: where the library's debug information is installed, it is compressed, and
/// takes longer to read than all the rest.
pub(crate) fn is_in_c_library(address: usize) -> bool {
    thread_local! {
        static KNOWN: RefCell<HashMap<usize, bool>> = RefCell::default();
    }
    KNOWN.with_borrow_mut(|known| *known.entry(address).or_insert_with(|| c_library::has_address(address)))
}

fn look_up(address: usize) -> Vec<Frame> {
    let package_dir = std::env::current_dir().unwrap_or_default();
    let mut frames = Vec::new();
    backtrace::resolve(address as *mut _, |symbol| {
        let location = symbol.filename().map(|file| {
            let column = symbol.colno().map(|column| format!(":{column}")).unwrap_or_default();
            let file = file.strip_prefix(&package_dir).unwrap_or(file).display();
            format!("{file}:{}{column}", symbol.lineno().unwrap_or(0))
        });
        frames.push(Frame {
            function: symbol.name().map_or_else(|| "?".to_owned(), |name| demangled(&name)),
            is_users: symbol.filename().is_some_and(|file| is_users_file(&file.to_string_lossy())),
            location,
        });
    });
    frames
}

fn demangled(name: &backtrace::SymbolName<'_>) -> String {
    let as_rust = format!("{name:#}");
    let as_cpp = || cpp_demangle::Symbol::new(name.as_bytes()).ok()?.demangle().ok();
    as_rust.starts_with("_Z").then(as_cpp).flatten().unwrap_or(as_rust)
}

/// Whether a path, with or without a line after it, is of the code under test.
pub fn is_users_file(file: &str) -> bool {
    if !file.trim_end_matches(|it: char| !it.is_alphabetic()).ends_with(".rs") {
        // Distributions build the C library with relative paths.
        let is_source = file.starts_with('/') && !file_of(file).ends_with(STAND_IN);
        return is_source && !SYSTEM_SOURCES.iter().any(|part| file.contains(part));
    }
    let is_std = ["/rustc/", "/rust/deps/", "library/"].iter().any(|start| file.starts_with(start))
        || (file.contains("/library/") && ["/rustlib/", "/rustc-"].iter().any(|part| file.contains(part)));
    !is_std && !is_in_one_of(CHAOS, file) && !is_in_one_of(GENERATORS, file)
}

/// Whether a file is in one of these crates, in a checkout or as a package with its version.
pub fn is_in_one_of(crates: &str, file: &str) -> bool {
    let folder = file.rsplit_once("/src/").and_then(|(dir, _)| dir.rsplit('/').next()).unwrap_or_default();
    crates.split_whitespace().any(|name| name == folder.trim_end_matches(|it: char| !it.is_alphabetic()))
}

/// The frames of the code under test, down to where a scheduler called it.
pub fn users_frames(addresses: &[usize]) -> Vec<Frame> {
    let frames = addresses.iter().filter(|it| !is_in_c_library(**it)).flat_map(|address| resolve(*address));
    let frames = frames.filter(|frame| frame.is_users);
    frames.skip_while(Frame::is_schedulers).take_while(|frame| !frame.is_schedulers()).collect()
}

/// The frames that belong in a cause.
pub fn top(frames: &[Frame]) -> Vec<&Frame> {
    chaos_store::cause::top_frames(frames, Frame::is_of_function)
}

/// A frame of the cycle that overflowed the stack, the same one wherever in the cycle the stack ended.
pub fn recursion(frames: &[Frame]) -> Option<&Frame> {
    let repeats = |frame: &&Frame| frames.iter().filter(|it| it.function == frame.function).count() > 2;
    // The topmost frame is cut short in its prologue.
    frames.iter().skip(1).filter(repeats).min().or(frames.first())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frames(names: &str) -> Vec<Frame> {
        names.chars().map(|name| Frame { function: name.into(), location: None, is_users: true }).collect()
    }

    #[test]
    fn the_depth_of_a_recursion_does_not_change_the_top_frames() {
        for deeper in ["abbbbcd", "aaabcd", "axyabcd", "abxbybcbcd"] {
            assert_eq!(top(&frames(deeper)), top(&frames("abcd")), "{deeper}");
        }
        assert_ne!(top(&frames("abxd")), top(&frames("abcd")));
    }

    #[test]
    fn an_overflow_is_named_the_same_wherever_its_cycle_ends() {
        assert_eq!(recursion(&frames("axyxyxy")), recursion(&frames("yxyxyx")));
    }

    #[test]
    fn the_code_under_test_is_told_by_its_path_alone() {
        let users = ["src/lib.rs:3:5", "/gone/src/lib.rs", "/gone/parser.c", "/x/chaos-game/src/lib.rs"];
        let others = [
            "/rustc/59807616/library/core/src/time.rs:1:1",
            "/home/x/.rustup/toolchains/stable/lib/rustlib/src/rust/library/core/src/option.rs",
            "/x/chaos-core-0.1.0/src/run.rs",
            "./nptl/pthread_kill.c",
            "/x/fuzz/<anon>",
            "/usr/src/debug/glibc-2.40/stdlib/abort.c",
        ];
        assert_eq!((users.map(is_users_file), others.map(is_users_file)), ([true; 4], [false; 6]));
    }
}
