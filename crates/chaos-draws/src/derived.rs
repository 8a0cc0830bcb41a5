//! Tells whether a harness's input is decoded by `arbitrary` and its derive alone.
//!
//! That is no code under test, so its edges and comparisons are left out. Otherwise a corpus fills with inputs that are
//! new only to the sorting of a set. A hand-written impl may call anything, and so it counts.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

#[derive(Default)]
struct Types {
    /// The full names of those that were decoded, or were asked to be.
    named: BTreeSet<&'static str>,
    /// The paths of those with a derived impl.
    derived: BTreeSet<&'static str>,
}

thread_local! {
    static TYPES: RefCell<Types> = RefCell::default();
    static SKIPS_DECODING: Cell<bool> = const { Cell::new(false) };
}

pub fn note(type_name: &'static str, is_derived: bool) {
    TYPES.with_borrow_mut(|types| {
        types.named.insert(type_name);
        types.derived.extend(paths(type_name).next().filter(|_| is_derived));
    });
}

/// Whether each type that was noted is derived or of the standard library, as are all its arguments.
pub fn are_all() -> bool {
    let is_standard = |path: &str| ["core::", "alloc::", "std::"].iter().any(|it| path.starts_with(it));
    TYPES.with_borrow(|Types { named, derived }| {
        named.iter().flat_map(|name| paths(name)).all(|path| is_standard(path) || derived.contains(path))
    })
}

fn paths(type_name: &str) -> impl Iterator<Item = &str> {
    type_name.split(|it: char| "<>()[],;& ".contains(it)).filter(|word| word.contains("::"))
}

pub fn skip_decoding() {
    SKIPS_DECODING.set(true);
}

/// The harness has its input, and is about to test it.
#[inline]
pub fn end_decoding() {
    if SKIPS_DECODING.get() {
        chaos_runtime::start_over();
    }
}

#[test]
fn a_type_that_is_only_an_argument_must_be_derived_too() {
    note("alloc::vec::Vec<(&str, core::option::Option<a::Op<a::Key>>, [u8; 4])>", false);
    note("a::Op<a::Key>", true);
    assert!(!are_all());
    note("a::Key", true);
    assert!(are_all());
}
