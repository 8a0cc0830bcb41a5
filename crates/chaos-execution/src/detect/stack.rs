//! Turns addresses into source lines. Children are forks, so their addresses mean the same here.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::path::Path;

/// How many of the user's functions, from the top, tell one crash from another.
const FRAMES_IN_CAUSE: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frame {
    pub function: String,
    /// `file:line:column`.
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

/// The functions at a return address, the inlined ones first.
pub fn resolve(address: usize) -> Vec<Frame> {
    thread_local! {
        static KNOWN: RefCell<HashMap<usize, Vec<Frame>>> = RefCell::default();
    }
    KNOWN.with_borrow_mut(|known| known.entry(address).or_insert_with(|| look_up(address)).clone())
}

fn look_up(address: usize) -> Vec<Frame> {
    let package_dir = std::env::current_dir().unwrap_or_default();
    let mut frames = Vec::new();
    backtrace::resolve(address as *mut _, |symbol| {
        let location = symbol.filename().zip(symbol.lineno()).map(|(file, line)| {
            let column = symbol.colno().map(|column| format!(":{column}")).unwrap_or_default();
            format!("{}:{line}{column}", file.strip_prefix(&package_dir).unwrap_or(file).display())
        });
        frames.push(Frame {
            function: symbol.name().map_or_else(|| "?".to_owned(), |name| format!("{name:#}")),
            is_users: location.is_some() && symbol.filename().is_some_and(is_users_file),
            location,
        });
    });
    frames
}

/// The sources of the C library and the sanitizers are not on this machine, and the engine has no line tables.
fn is_users_file(file: &Path) -> bool {
    !is_plumbing(&file.to_string_lossy()) && file.is_absolute() && file.exists()
}

/// Whether a source file belongs to a standard library, or to the part of Chaos that is compiled with a target.
fn is_plumbing(file: &str) -> bool {
    let crate_dir = file.rsplit_once("/src/").and_then(|(dir, _)| dir.rsplit('/').next()).unwrap_or_default();
    let is_rusts = (file.starts_with("/rustc/") || file.contains("/rustlib/")) && file.contains("/library/");
    let is_cs = file.contains("/include/c++/") || file.starts_with("/usr/include/");
    let is_chaos =
        ["chaos-core", "chaos-fuzz"].contains(&crate_dir.trim_end_matches(|c: char| !c.is_alphabetic()));
    is_rusts || is_cs || is_chaos
}

impl Frame {
    /// Whether it is in all stacks, or in so many that it tells the reader nothing.
    pub fn is_noise(&self) -> bool {
        let prefixes = ["chaos_", "libafl", "__wrap_", "__libc_start", "_start"];
        let is_engine = prefixes.iter().any(|it| self.function.trim_start_matches('<').starts_with(it));
        !self.is_users && (is_engine || self.location.as_deref().is_some_and(is_plumbing))
    }
}

/// The frames of the code under test.
pub fn users_frames(addresses: &[usize]) -> Vec<Frame> {
    addresses.iter().flat_map(|address| resolve(*address)).filter(|frame| frame.is_users).collect()
}

/// The top frames, each function once, so that the depth of a recursion makes no difference.
pub fn top(frames: &[Frame]) -> Vec<&Frame> {
    let mut top: Vec<&Frame> = Vec::new();
    for frame in frames {
        if top.len() < FRAMES_IN_CAUSE && top.iter().all(|it| it.function != frame.function) {
            top.push(frame);
        }
    }
    top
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
        assert_eq!(top(&frames("abcd")), top(&frames("abbbbcd")));
    }

    #[test]
    fn an_overflow_is_named_the_same_wherever_its_cycle_ends() {
        assert_eq!(recursion(&frames("axyxyxy")), recursion(&frames("yxyxyx")));
    }
}
