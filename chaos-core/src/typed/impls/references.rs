//! Shared references. Each has the shape of what would own its referent, so `&str` is stored as a `String` is.

use std::borrow::Borrow;
use std::fmt::Debug;

use crate::constraints::SchemaBuilder;
use crate::schema::ShapeId;
use crate::{Chaos, loans};

impl<B: ToOwned + Debug + ?Sized + 'static> Chaos for &'static B
where
    B::Owned: Chaos,
{
    represented_by!(B::Owned, |this| B::to_owned(this), |owned| Borrow::<B>::borrow(loans::lend(owned)));

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.note_reference();
        B::Owned::__shape(schema)
    }
}
