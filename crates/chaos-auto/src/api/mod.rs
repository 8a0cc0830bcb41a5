//! A crate's public API, as far as calling it needs.

mod convert;
mod exports;
mod items;
mod model;
mod read;
mod spell;
pub mod ty;

pub use exports::parse;
pub use model::{Api, Form, Function, Generics, Impl, Param};
pub use read::read;
