//! A crate's public API, as far as calling it needs.

mod common;
mod convert;
mod exports;
mod format;
mod items;
mod model;
mod read;
mod spell;
pub mod ty;

pub use common::Changes;
pub use format::parse;
pub use items::split_location;
pub use model::{Api, Form, Function, Generics, Impl, Param};
pub use read::read;
