//! `auto --against`: the same calls on two revisions of a library.
