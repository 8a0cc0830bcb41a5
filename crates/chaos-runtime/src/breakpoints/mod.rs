//! Hearing what the compiler calls no hook for: comparisons of floats and of 128-bit values, `Ord::cmp`, and loads
//! from constant tables.
//!
//! A breakpoint costs microseconds for each hit and nothing while it is lifted, so only the stages that need one pay.

mod trap;

use std::sync::LazyLock;

use self::trap::{Breakpoint, Handler};
use crate::arch::sites;
use crate::code::Kind;
use crate::function::Function;
use crate::image::Image;

/// Which breakpoints to plant.
#[derive(Clone, Copy)]
pub enum Watch<'a> {
    Comparisons,
    Loads,
    /// The comparisons at these sites.
    Only(&'a [u32]),
}

#[derive(Default)]
pub struct Breakpoints {
    unread: Vec<Function>,
    comparisons: Vec<&'static Breakpoint>,
    loads: Vec<&'static Breakpoint>,
    planted: Vec<&'static Breakpoint>,
    handler: Option<Handler>,
}

/// A debugger would stop at each.
static IS_DEBUGGED: LazyLock<bool> = LazyLock::new(|| {
    std::fs::read_to_string("/proc/self/status").is_ok_and(|status| !status.contains("TracerPid:\t0"))
});

impl Breakpoints {
    /// Notes a function that has been reached. It is read when breakpoints are first wanted.
    pub fn add(&mut self, function: Function) {
        self.unread.push(function);
    }

    /// Plants them until [`lift`](Self::lift), and gives their number.
    pub fn plant(&mut self, watch: Watch<'_>) -> usize {
        self.lift();
        if matches!(watch, Watch::Only([])) || *IS_DEBUGGED {
            return 0;
        }
        for site in self.unread.drain(..).flat_map(|function| sites::of(function.code())) {
            let list = if site.kind == Kind::Load { &mut self.loads } else { &mut self.comparisons };
            list.extend(Breakpoint::at(site));
        }
        let list = if let Watch::Loads = watch { &mut self.loads } else { &mut self.comparisons };
        list.retain(|breakpoint| !breakpoint.is_useless());
        let is_wanted = |it: &&&Breakpoint| match watch {
            Watch::Only(sites) => sites.contains(&Image::get().site(it.site.address())),
            _ => true,
        };
        self.planted.extend(list.iter().filter(is_wanted));
        self.handler = if self.planted.is_empty() { None } else { Handler::install() };
        self.handler.iter().for_each(|handler| self.planted.iter().for_each(|it| it.plant(handler)));
        self.planted.len()
    }

    /// Plants those again that have been hit since the last call, and gives the number of hits.
    #[inline]
    pub fn renew(&self) -> u32 {
        self.handler.as_ref().map_or(0, |handler| trap::take_hits(|breakpoint| breakpoint.plant(handler)))
    }

    pub fn lift(&mut self) {
        self.planted.drain(..).for_each(Breakpoint::lift);
        if self.handler.take().is_some() {
            trap::take_hits(|_| {});
        }
    }
}

impl Drop for Breakpoints {
    fn drop(&mut self) {
        self.lift();
    }
}
