//! Builds the tree of draws while a generator runs. An execution records nothing.

use std::cell::RefCell;
use std::panic::Location;

use chaos_core::run;

use crate::drawn::{Drawn, Span, What};

/// A run that draws more, or nests deeper, is given up. No tape would hold it.
const MOST_DRAWS: usize = 1 << 18;
const MOST_OPEN: usize = 1 << 10;

#[derive(Default)]
struct Recorder {
    /// The root comes first.
    open: Vec<(Option<&'static Location<'static>>, Span)>,
    draws: usize,
    /// Whether a draw has failed, with none since.
    is_failing: bool,
    /// Whether the generator has found its data used up. It may leave things out from then on.
    is_starved: bool,
    is_too_large: bool,
}

thread_local! {
    static RECORDER: RefCell<Recorder> = RefCell::default();
}

/// What one run has drawn.
pub struct Trace {
    pub root: Span,
    pub draws: usize,
    pub has_value: bool,
}

/// Records `generator`, which tells whether it has made a value. Nothing, if it draws too much.
pub fn record(generator: impl FnOnce() -> bool) -> Option<Trace> {
    let root = Span { name: None, is_whole: true, children: Vec::new() };
    RECORDER.set(Recorder { open: vec![(None, root)], ..Recorder::default() });
    if run::dismiss_panic(generator) != Some(true) {
        fail();
    }
    close_to(1);
    let Recorder { mut open, draws, is_failing, is_starved, is_too_large } = RECORDER.take();
    let (_, root) = open.pop().filter(|_| !is_too_large)?;
    Some(Trace { root: Span { is_whole: !is_failing && !is_starved, ..root }, draws, has_value: !is_failing })
}

/// Counts a draw or a span, and unwinds out of a generator that has too many.
fn count() {
    let has_become_too_large = RECORDER.with_borrow_mut(|recorder| {
        recorder.draws += 1;
        recorder.is_failing = false;
        let is_too_large = recorder.draws > MOST_DRAWS || recorder.open.len() > MOST_OPEN;
        is_too_large && !std::mem::replace(&mut recorder.is_too_large, true)
    });
    if has_become_too_large {
        run::discard();
    }
}

pub fn add(site: &Location<'_>, what: What) {
    count();
    RECORDER.with_borrow_mut(|recorder| {
        let innermost = recorder.open.last_mut().filter(|_| !recorder.is_too_large);
        innermost.map(|(_, span)| span.children.push(Drawn::new(site, what)))
    });
}

/// How many spans are open, the root among them.
pub fn depth() -> usize {
    RECORDER.with_borrow(|recorder| recorder.open.len())
}

pub fn open(site: &'static Location<'static>, name: Option<u64>) {
    count();
    let span = Span { name, is_whole: true, children: Vec::new() };
    RECORDER.with_borrow_mut(|recorder| recorder.open.push((Some(site), span)));
}

/// Closes spans until `depth` are open.
pub fn close_to(depth: usize) {
    RECORDER.with_borrow_mut(|Recorder { open, is_failing, is_starved, .. }| {
        while open.len() > depth.max(1) {
            let Some((Some(site), mut span)) = open.pop() else { return };
            // Both a type and its caller may have opened its span.
            if let [Drawn { what: What::Span(inner), .. }] = &mut span.children[..]
                && inner.name.is_some_and(|name| span.name == Some(name))
            {
                span.children = std::mem::take(&mut inner.children);
            }
            span.is_whole = !*is_failing && !*is_starved;
            let Some((_, outer)) = open.last_mut() else { return };
            outer.children.push(Drawn::new(site, What::Span(span)));
        }
    });
}

/// Forgets the open spans beyond `depth`, with all that they hold.
pub fn forget_to(depth: usize) {
    RECORDER.with_borrow_mut(|recorder| recorder.open.truncate(depth.max(1)));
}

pub fn starve() {
    RECORDER.with_borrow_mut(|recorder| recorder.is_starved = true);
}

/// Notes that the generator is giving up. It may have done so within any span that ends with the latest draw.
pub fn fail() {
    RECORDER.with_borrow_mut(|recorder| {
        recorder.is_failing = true;
        let mut last = recorder.open.last_mut().and_then(|(_, span)| span.children.last_mut());
        while let Some(Drawn { what: What::Span(span), .. }) = last {
            span.is_whole = false;
            last = span.children.last_mut();
        }
    });
}
