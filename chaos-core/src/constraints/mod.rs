//! Attributes, with their types erased: how they narrow a shape, and how a value is held to them.

mod builder;
mod constants;
mod hooks;
pub mod validate;

use std::sync::Arc;

pub use builder::SchemaBuilder;
pub use hooks::{Hooks, Literals, Rewrite, Script};

use crate::schema::{Flavor, Kind, Len, Pattern, Shape};

/// What the attributes of one field or type ask for.
#[derive(Clone, Default)]
pub struct Constraints {
    /// The lowest and highest rank.
    pub range: Option<(u128, u128)>,
    pub len: Option<Len>,
    pub pattern: Option<Arc<dyn Pattern>>,
    pub each: Option<Box<Constraints>>,
    pub hooks: Hooks,
    /// What was found wrong with the attributes while they were evaluated.
    pub error: Option<String>,
}

impl Constraints {
    /// Applies everything but `each`, which needs new shapes.
    fn narrow(&self, shape: &mut Shape) -> Result<(), String> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        if let Some((min, max)) = self.range {
            let Kind::Number(number) = &mut shape.kind else {
                return Err("`range` applies to numbers and `char`; use `len` for a length".into());
            };
            (number.min, number.max) = (number.min.max(min), number.max.min(max));
            if number.min > number.max || !number.allows(number.simplest()) {
                return Err("its `range` holds no value; widen it".into());
            }
        }
        if let Some(wanted) = self.len {
            let len = match &mut shape.kind {
                Kind::Bytes(bytes) => &mut bytes.len,
                Kind::List(list) => &mut list.len,
                _ => return Err("`len` applies to strings and collections; use `range` for a number".into()),
            };
            *len = Len { min: len.min.max(wanted.min), max: len.max.min(wanted.max) };
            if len.min > len.max {
                return Err("its `len` allows no length; widen it".into());
            }
        }
        if let Kind::Bytes(bytes) = &mut shape.kind {
            bytes.pattern = self.pattern.clone().or(bytes.pattern.take());
            if let Some(pattern) = &bytes.pattern {
                let mut example = Vec::new();
                pattern.simplest(bytes.len, &mut example);
                let readable = bytes.flavor != Flavor::Text || std::str::from_utf8(&example).is_ok();
                if !(readable && pattern.matches(&example) && bytes.len.allows(example.len())) {
                    return Err(format!("nothing of an allowed length matches `{}`", pattern.source()));
                }
            }
        } else if self.pattern.is_some() {
            return Err("`regex` applies to strings and bytes; use `each(regex = ...)` for items".into());
        }
        shape.attach(self.hooks.clone());
        Ok(())
    }
}
