//! The ways from a field's type to a tape: its own `Chaos` impl, or another that an attribute names.

use std::marker::PhantomData;

use super::Rejected;
use crate::constraints::SchemaBuilder;
use crate::schema::ShapeId;
use crate::value::Children;
use crate::{Chaos, Node, Writer};

/// Does for a `T` what the hidden methods of `Chaos` do.
pub trait Adapter<T>: 'static {
    /// The type that `range`, `len`, `regex` and `each` speak of.
    type Stored;

    /// Whether a value that has been changed can no longer be stored.
    const IS_ONE_WAY: bool = false;

    fn shape(schema: &mut SchemaBuilder) -> ShapeId;
    fn store(value: &T, out: &mut Writer<'_>);
    fn build(node: Node<'_>) -> Result<T, Rejected>;

    fn patch(value: &mut T, node: Node<'_>) -> Result<(), Rejected> {
        *value = Self::build(node)?;
        Ok(())
    }

    /// Patches `value` from the next of `fields`, if that has changed.
    #[inline]
    fn patch_field(value: &mut T, fields: &mut Children<'_>) -> Result<(), Rejected> {
        match fields.field_if_stale() {
            Some(node) => Self::patch(value, node),
            None => Ok(()),
        }
    }
}

/// The type's own impl.
pub struct Direct;

impl<T: Chaos> Adapter<T> for Direct {
    type Stored = T;

    #[inline]
    fn shape(schema: &mut SchemaBuilder) -> ShapeId {
        T::__shape(schema)
    }

    #[inline]
    fn store(value: &T, out: &mut Writer<'_>) {
        value.__store(out);
    }

    #[inline]
    fn build(node: Node<'_>) -> Result<T, Rejected> {
        T::__build(node)
    }

    #[inline]
    fn patch(value: &mut T, node: Node<'_>) -> Result<(), Rejected> {
        value.__patch(node)
    }

    #[inline]
    fn patch_field(value: &mut T, fields: &mut Children<'_>) -> Result<(), Rejected> {
        value.__patch_field(fields)
    }
}

/// `via = R`.
pub struct Via<R>(PhantomData<R>);

impl<T: Clone + From<R>, R: Chaos + From<T>> Adapter<T> for Via<R> {
    type Stored = R;

    fn shape(schema: &mut SchemaBuilder) -> ShapeId {
        // Nothing says that a `T` cannot be changed through a shared reference.
        schema.note_cell();
        R::__shape(schema)
    }

    fn store(value: &T, out: &mut Writer<'_>) {
        R::from(value.clone()).__store(out);
    }

    fn build(node: Node<'_>) -> Result<T, Rejected> {
        R::__build(node).map(T::from)
    }
}

/// A `&'static str` with `one_of`. It borrows from the schema's copy of the list.
pub struct Interned;

impl Adapter<&'static str> for Interned {
    type Stored = String;

    fn shape(schema: &mut SchemaBuilder) -> ShapeId {
        String::__shape(schema)
    }

    fn store(value: &&'static str, out: &mut Writer<'_>) {
        out.bytes(value.as_bytes());
    }

    fn build(node: Node<'_>) -> Result<&'static str, Rejected> {
        let mut listed = node.shape().one_of().iter().map(|value| value.root().bytes());
        std::str::from_utf8(listed.find(|&text| text == node.bytes()).ok_or(Rejected)?).map_err(|_| Rejected)
    }
}

/// The value of a field that is marked `skip` without one.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "a skipped field needs a value, and `{Self}` has no `Default`",
        note = "give it one with `#[chaos(skip = VALUE)]`"
    )
)]
pub trait Skipped {
    fn value() -> Self;
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T: Default> Skipped for T {
    fn value() -> Self {
        T::default()
    }
}
