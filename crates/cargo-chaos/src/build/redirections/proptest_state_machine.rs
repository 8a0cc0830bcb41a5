//! proptest-state-machine, with its transitions as the items of a list.

use self::engine::draws;
use proptest::test_runner::{Reason, TestRunner};

// The old body is kept. It finds these two in place of the runner and of the function that chooses the length.
#[redirect("src/strategy.rs", "impl Strategy for Sequential")]
fn new_tree(&self, runner: _) {
    let _machine = proptest::__chaos::span(runner);
    let runner = &mut crate::__chaos::Steps::new(runner);
    let sample_uniform_incl = crate::__chaos::Steps::begin;
    original!()
}

/// A runner that opens a span each time that it is lent to draw a transition.
pub struct Steps<'a> {
    runner: &'a mut TestRunner,
    /// They close in this order.
    step: Option<draws::Span>,
    list: Option<draws::Span>,
}

impl<'a> Steps<'a> {
    pub fn new(runner: &'a mut TestRunner) -> Self {
        Self { runner, step: None, list: None }
    }

    pub fn begin(&mut self, least: usize, most: usize) -> usize {
        self.list = proptest::__chaos::span(self.runner);
        match self.list {
            Some(_) => draws::length(least, most),
            None => proptest::num::sample_uniform_incl(self.runner, least, most),
        }
    }

    /// The precondition of the latest transition does not hold.
    pub fn reject_local(&mut self, whence: &'static str) -> Result<(), Reason> {
        if self.step.take().map_or(false, draws::Span::retry) { Ok(()) } else { self.runner.reject_local(whence) }
    }
}

impl std::ops::Deref for Steps<'_> {
    type Target = TestRunner;

    fn deref(&self) -> &TestRunner {
        self.runner
    }
}

impl std::ops::DerefMut for Steps<'_> {
    fn deref_mut(&mut self) -> &mut TestRunner {
        self.step = None;
        self.step = self.list.as_ref().map(|_| draws::span());
        self.runner
    }
}
