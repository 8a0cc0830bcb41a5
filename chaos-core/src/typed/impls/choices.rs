//! `Option`, `Result` and the standard library's other small enums.

use std::cmp::Ordering;
use std::ops::Bound;

use super::newtype_variant;
use crate::constraints::SchemaBuilder;
use crate::schema::{Kind, ShapeId, Style, Variant};
use crate::typed::{Adapter, Direct, HasItems, Rejected};
use crate::{Chaos, Node, Writer};

/// An enum whose variants have one field or none.
macro_rules! choice {
    ($name:ident<$($parameter:ident),*> { $($index:literal $variant:ident $(($binding:ident: $field:ty))?),* }) => {
        impl<$($parameter: crate::Chaos),*> crate::Chaos for $name<$($parameter),*> {
            represents_itself!();

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($name), |_schema| {
                    Kind::Choice(vec![$(choice!(@variant _schema $variant $($field)?)),*])
                })
            }

            fn __store(&self, out: &mut Writer<'_>) {
                match self {
                    $(Self::$variant $(($binding))? => {
                        out.open($index);
                        $($binding.__store(out);)?
                    })*
                }
                out.close();
            }

            fn __build(node: Node<'_>) -> Result<Self, Rejected> {
                match node.variant_index() {
                    $($index => Ok(Self::$variant $((<$field>::__build(node.children().field())?))?),)*
                    _ => Err(Rejected),
                }
            }

            fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
                match (node.variant_index(), &mut *self) {
                    $(($index, Self::$variant $(($binding))?) => {
                        $(Direct::patch_field($binding, &mut node.children())?;)?
                    })*
                    _ => *self = Self::__build(node)?,
                }
                Ok(())
            }
        }
    };
    (@variant $schema:ident $variant:ident) => {
        Variant::new(stringify!($variant), Style::Unit, Vec::new())
    };
    (@variant $schema:ident $variant:ident $field:ty) => {
        newtype_variant(stringify!($variant), $schema.field::<$field>("0"))
    };
}

pub(super) use choice;

choice!(Option<T> { 0 None, 1 Some(value: T) });
choice!(Result<T, E> { 0 Ok(value: T), 1 Err(error: E) });
choice!(Bound<T> { 0 Unbounded, 1 Included(end: T), 2 Excluded(end: T) });
choice!(Ordering<> { 0 Less, 1 Equal, 2 Greater });

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T> HasItems for Option<T> {
    type Item = T;
}

impl Chaos for std::convert::Infallible {
    represents_itself!();

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("Infallible", |_| Kind::Choice(Vec::new()))
    }

    fn __store(&self, _: &mut Writer<'_>) {}

    fn __build(_: Node<'_>) -> Result<Self, Rejected> {
        Err(Rejected)
    }
}
