//! Pointers, cells and other wrappers. Each has the shape of what it holds, and takes its attributes.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Reverse;
use std::fmt::Debug;
use std::num::{Saturating, Wrapping};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use crate::constraints::SchemaBuilder;
use crate::schema::{Number, ShapeId};
use crate::typed::{Bounded, HasItems, HasLen, Matchable, Rejected};
use crate::{Chaos, Node, Writer};

/// A wrapper that lends out what it holds, so that it is patched in place.
macro_rules! in_place {
    ($type:ty, $new:expr, $build:expr, |$this:ident| $inner:expr, $inner_mut:expr) => {
        impl<T: Chaos> Chaos for $type {
            represented_by!(T, |$this| $inner.clone(), |inner| $new(inner));

            fn __store(&self, out: &mut Writer<'_>) {
                let $this = self;
                $inner.__store(out);
            }

            fn __build(node: Node<'_>) -> Result<Self, Rejected> {
                $build(node)
            }

            fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
                let $this = self;
                $inner_mut.__patch(node)
            }
        }
    };
}

in_place!(Box<T>, Box::new, T::__build_boxed, |this| (**this), (**this));
in_place!(Rc<T>, Rc::new, |node| T::__build_boxed(node).map(Rc::from), |this| (**this), Rc::make_mut(this));
in_place!(
    Arc<T>,
    Arc::new,
    |node| T::__build_boxed(node).map(Arc::from),
    |this| (**this),
    Arc::make_mut(this)
);
in_place!(Wrapping<T>, Wrapping, |node| T::__build(node).map(Wrapping), |this| this.0, this.0);
in_place!(Saturating<T>, Saturating, |node| T::__build(node).map(Saturating), |this| this.0, this.0);
in_place!(Reverse<T>, Reverse, |node| T::__build(node).map(Reverse), |this| this.0, this.0);

impl<B: ToOwned + Debug + ?Sized + 'static> Chaos for Cow<'static, B>
where
    B::Owned: Chaos,
{
    represented_by!(B::Owned, |this| this.clone().into_owned(), |owned| Cow::Owned(owned));
}

macro_rules! cell {
    ($type:ty $(: $bound:ident)?, $repr:ty, |$this:ident| $to:expr, $from:expr) => {
        impl<T: Chaos $(+ $bound)?> Chaos for $type {
            represented_by!($repr, |$this| $to, |repr| $from(repr));

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.note_cell();
                <$repr>::__shape(schema)
            }
        }
    };
}

fn set_once<T, C: Default + From<T>>(content: Option<T>) -> C {
    content.map(C::from).unwrap_or_default()
}

cell!(Cell<T>: Copy, T, |this| this.get(), Cell::new);
cell!(RefCell<T>, T, |this| this.borrow().clone(), RefCell::new);
cell!(OnceCell<T>, Option<T>, |this| this.get().cloned(), set_once);
cell!(OnceLock<T>, Option<T>, |this| this.get().cloned(), set_once);

macro_rules! same_attributes {
    ($($type:ty $(: [$($bounds:tt)*])?),*) => {$(
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T: Bounded $(+ $($bounds)*)?> Bounded for $type {
            type End = T::End;
            const NUMBER: Number = T::NUMBER;

            fn bits(end: &T::End) -> u128 {
                T::bits(end)
            }
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T: HasLen $(+ $($bounds)*)?> HasLen for $type {
            fn distinct_len(node: Node<'_>) -> Option<usize> {
                T::distinct_len(node)
            }
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T: Matchable $(+ $($bounds)*)?> Matchable for $type {
            const IS_TEXT: bool = T::IS_TEXT;
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<T: HasItems $(+ $($bounds)*)?> HasItems for $type {
            type Item = T::Item;
        }
    )*};
}

same_attributes!(Box<T>: [?Sized], Rc<T>: [?Sized], Arc<T>: [?Sized], Cow<'static, T>: [ToOwned + ?Sized]);
same_attributes!(&'static T: [?Sized], Wrapping<T>, Saturating<T>, Reverse<T>, Cell<T>, RefCell<T>);
