//! Finds out at compile time whether an argument has a text of its own, as the tree of a grammar does.

use std::any::type_name;
use std::fmt::{self, Display};

/// Takes the name of an argument, and its text.
pub type Reader<'a> = &'a mut dyn FnMut(&str, &dyn Display);

/// A call of `text` on a reference to this picks the trait that applies to `T`.
pub struct Probe<'a, T>(pub &'a T);

/// The `Display` of a number, a string or an address says no more than its `Debug`.
fn is_users<T>() -> bool {
    let paths = type_name::<T>().split(|it: char| !it.is_alphanumeric() && !"_:".contains(it));
    paths.filter_map(|path| path.split_once("::")).any(|(root, _)| !["core", "alloc", "std"].contains(&root))
}

pub trait WithText {
    fn text(&self) -> Option<&dyn Display>;
}

impl<T: Display> WithText for Probe<'_, T> {
    fn text(&self) -> Option<&dyn Display> {
        is_users::<T>().then_some(self.0)
    }
}

/// For a list of statements or of tokens, which get a line each.
pub trait WithLines {
    fn text(&self) -> Option<&dyn Display>;
}

impl<T: Display> WithLines for Probe<'_, Vec<T>> {
    fn text(&self) -> Option<&dyn Display> {
        (is_users::<T>() && !self.0.is_empty()).then_some(self)
    }
}

impl<T: Display> Display for Probe<'_, Vec<T>> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|item| writeln!(f, "{item}"))
    }
}

pub trait WithoutText {
    fn text(&self) -> Option<&dyn Display> {
        None
    }
}

impl<T> WithoutText for &Probe<'_, T> {}
