//! Mutation behind the checksums and lengths that an input passes, with those fixed after each change.

mod checksums;
mod fixup;

use std::sync::Arc;

use chaos_core::Value;
use chaos_runtime::Watch;
pub use checksums::{Checksums, Passed};

use crate::lab::{Lab, Walk};

const TURN: usize = 96;

pub fn turn(checksums: &mut Checksums, walk: &mut Walk, lab: &mut Lab<'_>) {
    let entry = lab.scheduled();
    checksums.watch(lab);
    checksums.mutate_behind(entry, true, walk, lab);
}

impl Checksums {
    /// Watches the checks that only breakpoints can see.
    pub fn watch(&self, lab: &mut Lab<'_>) {
        lab.watch(Watch::Only(&self.sites().collect::<Vec<_>>()));
    }

    /// Runs traced mutants of `parent`. With `needs_one`, it does so only if that passes a check.
    pub fn mutate_behind(&mut self, parent: Arc<Value>, needs_one: bool, walk: &mut Walk, lab: &mut Lab<'_>) {
        if !walk.begin(parent, lab) {
            return;
        }
        let passed = self.passed(lab.trace());
        for _ in 0..if needs_one && passed.is_empty() { 0 } else { TURN } {
            let Some(mutant) = walk.step(lab.context()) else { continue };
            if !self.run(mutant, &passed, None, lab).has_run() {
                walk.restart();
            }
        }
    }
}
