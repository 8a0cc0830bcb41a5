//! Hearing what the compiler calls no hook for: comparisons of floats and of 128-bit values, `Ord::cmp`, and loads
//! from constant tables.
//!
//! A trap changes what a program does if that has threads, masks or handlers of its own, or reads its own code. So
//! the process that judges inputs only lists the [`Breakpoints`]. A fork of it plants them as [`Traps`], and hands
//! back a [`Hearing`] for each execution.

mod hit;
mod trap;

use std::sync::LazyLock;

pub use self::hit::Hearing;
pub use self::trap::Traps;
use crate::arch::sites::{self, Site};
use crate::code::Kind;
use crate::function::Function;
use crate::image::Image;
use crate::trace::Recorder;

/// Which breakpoints to plant.
#[derive(Clone, Copy)]
pub enum Watch<'a> {
    Comparisons,
    Loads,
    /// The comparisons at these sites.
    Only(&'a [u32]),
}

/// The places where a trap would hear something. Each is known by its number, which never changes.
#[derive(Default)]
pub struct Breakpoints {
    unread: Vec<Function>,
    /// One is taken out once it has proved useless, as a load is that reads something other than a constant.
    sites: Vec<Option<Site>>,
}

/// A debugger would take the fork for a thread, and stop at each trap.
static IS_DEBUGGED: LazyLock<bool> = LazyLock::new(|| {
    std::fs::read_to_string("/proc/self/status").is_ok_and(|status| !status.contains("TracerPid:\t0"))
});

impl Breakpoints {
    /// Notes a function that has been reached. It is read when breakpoints are first wanted.
    pub fn add(&mut self, function: Function) {
        self.unread.push(function);
    }

    /// The numbers of those that `watch` asks for, in ascending order.
    pub fn choose(&mut self, watch: Watch<'_>) -> Vec<u32> {
        if matches!(watch, Watch::Only([])) || *IS_DEBUGGED {
            return Vec::new();
        }
        self.sites.extend(self.unread.drain(..).flat_map(|function| sites::of(function.code())).map(Some));
        let is_wanted = |site: &Site| match watch {
            Watch::Loads => site.kind == Kind::Load,
            Watch::Comparisons => site.kind != Kind::Load,
            Watch::Only(sites) => {
                site.kind != Kind::Load && sites.contains(&Image::get().site(site.address()))
            }
        };
        let numbered = (0..).zip(&self.sites);
        numbered.filter(|(_, site)| site.as_ref().is_some_and(is_wanted)).map(|(number, _)| number).collect()
    }

    /// The number that the next will get.
    pub fn count(&self) -> u32 {
        self.sites.len() as u32
    }

    fn site(&self, number: u32) -> Option<Site> {
        *self.sites.get(number as usize)?
    }

    /// Adds what the fork has heard to this process's trace of the same input.
    pub fn take_in(&mut self, hearing: &Hearing, recorder: &mut Recorder) {
        let hits = hearing.hits.iter().map(|hit| (hit.position as usize, hit));
        recorder.interleave(hits, |recorder, hit| {
            let Some(entry) = self.sites.get_mut(hit.breakpoint as usize) else { return };
            match (entry.as_ref(), hit.operands) {
                (Some(site), Some(operands)) => operands.record(site, recorder),
                _ => *entry = None,
            }
        });
    }
}
