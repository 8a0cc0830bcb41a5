//! Compiles every `rust` block of `README.md` and `docs/*.md`, and runs the tests and targets in it.
//!
//! Doctests would do neither for a `#[test]` or a `#[cfg(test)]` module. A block sees the items of the
//! earlier blocks on its page, and those in `stand_ins`. `rust,no_run` only compiles it, as for a target
//! that is meant to fail, and `rust,ignore` leaves it out.

#![cfg(test)]

mod stand_ins;

#[allow(unused, unnameable_test_items, unsafe_code, reason = "examples show more than they use")]
mod pages {
    include!(concat!(env!("OUT_DIR"), "/pages.rs"));
}

#[test]
fn the_pages_were_found() {
    assert_ne!(pages::COUNT, 0);
}
