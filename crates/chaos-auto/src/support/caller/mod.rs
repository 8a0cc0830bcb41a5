//! A caller that is safe and hostile. The test of a finding gets a copy of the files that it uses, so they have no
//! `unsafe`, compile in any edition from 2018 on, and import one name a line.
#![forbid(unsafe_code)]

mod acts;
mod empty;
mod fickle;
mod item;
mod iter;
mod look;
mod stream;
mod verdict;

pub use acts::{Answers, callback, lie, panic_at};
pub use empty::{EMPTY_ITEMS, Empty};
pub use fickle::Fickle;
pub use item::Item;
pub use iter::{Iter, take};
pub use look::{FILLER, check_reads, look, look_for_uninitialised, text};
pub use stream::Stream;
pub use verdict::{check, conclude};
