//! The bridge between Rust types and tapes: the `Chaos` trait and what the derive builds on.

mod adapter;
pub(crate) mod capacity;
mod each;
mod erase;
mod given;
mod impls;
pub mod journal;
mod rules;

use std::any::{TypeId, type_name};
use std::fmt::Debug;

pub use adapter::{Adapter, Direct, Interned, Skipped, Via};
pub use capacity::use_exact_capacity;
pub use each::Each;
pub use given::Given;
pub use rules::{Bounded, HasItems, HasLen, Matchable, Rules, hook};

use crate::constraints::SchemaBuilder;
use crate::schema::ShapeId;
use crate::value::Children;
pub use crate::value::Rejected;
use crate::{Node, Writer};

/// A type that Chaos can generate, mutate, store and shrink.
///
/// Derive it where you can. To write it by hand, for a type with private invariants or raw pointers or
/// for a new container, name another `Chaos` type that holds the same information and convert both
/// ways. Chaos mutates, solves, shrinks and stores that representation.
///
/// ```
/// # use chaos_core::Chaos;
/// #[derive(Clone, Debug)]
/// struct Sorted<T>(Vec<T>);
///
/// impl<T: Chaos + Ord> Chaos for Sorted<T> {
///     type Repr = Vec<T>;
///
///     fn to_repr(&self) -> Vec<T> {
///         self.0.clone()
///     }
///
///     fn from_repr(mut items: Vec<T>) -> Option<Self> {
///         items.sort();
///         Some(Self(items))
///     }
/// }
/// ```
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`{Self}` does not implement `Chaos`",
        label = "Chaos cannot build this type",
        note = "add `#[derive(Chaos)]` to `{Self}`, or mark the field `#[chaos(skip)]`",
        note = "for a type from another crate, use `#[chaos(serde)]`, `#[chaos(arbitrary)]` or `#[chaos(via = TYPE)]`"
    )
)]
pub trait Chaos: Clone + Debug + 'static {
    /// The type that stands for this one. For derived and built-in types it is `Self`.
    type Repr: Chaos;

    /// The representation of this value. `from_repr` must turn it back into an equal value.
    fn to_repr(&self) -> Self::Repr;

    /// The value that `repr` stands for, or `None` to drop the input. It must not depend on anything
    /// but `repr`, or findings will not replay.
    fn from_repr(repr: Self::Repr) -> Option<Self>;

    /// Whether it may hold a lock or a pointer through which the target changes it.
    #[doc(hidden)]
    const __MAY_HIDE_STATE: bool = true;

    #[doc(hidden)]
    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        if TypeId::of::<Self>() == TypeId::of::<Self::Repr>() {
            schema
                .fail(format!("`{}` is its own `Repr`; name a type that stands for it", type_name::<Self>()));
            return schema.reserve();
        }
        if Self::__MAY_HIDE_STATE {
            schema.note_cell();
        }
        Self::Repr::__shape(schema)
    }

    #[doc(hidden)]
    fn __store(&self, out: &mut Writer<'_>) {
        self.to_repr().__store(out);
    }

    #[doc(hidden)]
    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        Self::from_repr(Self::Repr::__build(node)?).ok_or(Rejected)
    }

    /// For an array, this does not pass through the stack.
    #[doc(hidden)]
    fn __build_boxed(node: Node<'_>) -> Result<Box<Self>, Rejected> {
        Self::__build(node).map(Box::new)
    }

    /// Becomes what `node` holds, reusing memory and passing over the children that are not stale.
    #[doc(hidden)]
    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        *self = Self::__build(node)?;
        Ok(())
    }

    /// Patches this from the next of `fields`, if that has changed.
    #[doc(hidden)]
    #[inline]
    fn __patch_field(&mut self, fields: &mut Children<'_>) -> Result<(), Rejected> {
        match fields.field_if_stale() {
            Some(node) => self.__patch(node),
            None => Ok(()),
        }
    }

    /// The identity for `u8` and `None` for all else, so that collections of bytes are one node.
    #[doc(hidden)]
    fn __as_bytes(_items: &[Self]) -> Option<&[u8]> {
        None
    }

    /// If `Self` is `u8` and the node is a run of bytes, makes `items` those and says so. Generic code that copied
    /// them would be compiled and instrumented for every type of item.
    #[doc(hidden)]
    fn __set_bytes(_items: &mut Vec<Self>, _node: Node<'_>) -> bool {
        false
    }

    /// The same for an array.
    #[doc(hidden)]
    fn __fill_bytes(_items: &mut [Self], _node: Node<'_>) -> bool {
        false
    }
}
