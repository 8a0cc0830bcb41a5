//! Integers, floats, `bool`, `char` and `NonZero`.

use std::num;
use std::ops::Range;

use crate::constraints::SchemaBuilder;
use crate::schema::{Class, Kind, Number, ShapeId};
use crate::typed::{Bounded, Rejected};
use crate::value::Children;
use crate::{Chaos, Node, Writer};

macro_rules! scalar {
    ($type:ty, $class:ident, |$this:ident| $bits:expr, |$node:ident| $build:expr $(, $extra:item)*) => {
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl Bounded for $type {
            type End = Self;
            const NUMBER: Number = Number::new(Class::$class, 8 * std::mem::size_of::<Self>() as u32);

            fn bits($this: &Self) -> u128 {
                $bits
            }
        }

        impl Chaos for $type {
            represents_itself!();

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($type), |_| Kind::Number(Self::NUMBER))
            }

            fn __store(&self, out: &mut Writer<'_>) {
                out.number(Self::bits(self));
            }

            #[inline]
            fn __build($node: Node<'_>) -> Result<Self, Rejected> {
                Ok($build)
            }

            $($extra)*
        }
    };
}

/// Reading a number again takes less time than asking whether it has changed, which is hard to predict.
macro_rules! always_patched {
    (|$fields:ident| $read:expr) => {
        #[inline]
        fn __patch_field(&mut self, $fields: &mut Children<'_>) -> Result<(), Rejected> {
            *self = $read;
            Ok(())
        }
    };
}

macro_rules! integer {
    (@field $fields:ident narrow_bits) => { $fields.narrow_field() };
    (@field $fields:ident bits) => { $fields.field().bits() };
    ($type:ty, $nonzero:ident, $class:ident, $read:ident $(, $extra:item)*) => {
        scalar!(
            $type,
            $class,
            |this| *this as u128 & Self::NUMBER.mask(),
            |node| node.$read() as Self,
            always_patched!(|fields| integer!(@field fields $read) as Self);
            $(, $extra)*
        );

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl Bounded for num::$nonzero {
            type End = $type;
            const NUMBER: Number = Number { nonzero: true, ..<$type>::NUMBER };

            fn bits(end: &$type) -> u128 {
                <$type as Bounded>::bits(end)
            }
        }

        impl Chaos for num::$nonzero {
            type Repr = $type;

            fn to_repr(&self) -> $type {
                self.get()
            }

            fn from_repr(repr: $type) -> Option<Self> {
                Self::new(repr)
            }

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(concat!("NonZero<", stringify!($type), ">"), |_| Kind::Number(Self::NUMBER))
            }
        }
    };
}

integer!(
    u8,
    NonZeroU8,
    Unsigned,
    narrow_bits,
    fn __as_bytes(items: &[u8]) -> Option<&[u8]> {
        Some(items)
    },
    #[inline(never)]
    fn __set_bytes(items: &mut Vec<u8>, node: Node<'_>) -> bool {
        let Some(bytes) = node.as_bytes() else { return false };
        if let Some(parts) = node.changed_bytes() {
            parts.for_each(|(range, with)| crate::text::splice(items, range, with));
        } else {
            items.clear();
            items.extend_from_slice(bytes);
        }
        if crate::typed::capacity::wants_exact_capacity() {
            items.shrink_to_fit();
        }
        true
    },
    #[inline(never)]
    fn __fill_bytes(items: &mut [u8], node: Node<'_>) -> bool {
        let overwrite = |(range, with): (Range<usize>, &[u8])| {
            (range.len() == with.len()).then(|| items[range].copy_from_slice(with)).is_some()
        };
        node.changed_bytes().is_some_and(|mut parts| parts.all(overwrite))
            || node.as_bytes().map(|bytes| items.copy_from_slice(bytes)).is_some()
    }
);
integer!(u16, NonZeroU16, Unsigned, narrow_bits);
integer!(u32, NonZeroU32, Unsigned, narrow_bits);
integer!(u64, NonZeroU64, Unsigned, narrow_bits);
integer!(u128, NonZeroU128, Unsigned, bits);
integer!(usize, NonZeroUsize, Unsigned, narrow_bits);
integer!(i8, NonZeroI8, Signed, narrow_bits);
integer!(i16, NonZeroI16, Signed, narrow_bits);
integer!(i32, NonZeroI32, Signed, narrow_bits);
integer!(i64, NonZeroI64, Signed, narrow_bits);
integer!(i128, NonZeroI128, Signed, bits);
integer!(isize, NonZeroIsize, Signed, narrow_bits);

scalar!(bool, Bool, |this| u128::from(*this), |node| node.narrow_bits() & 1 == 1, always_patched!(|fields| fields.narrow_field() & 1 == 1););
scalar!(char, Char, |this| u128::from(*this), |node| character(node).ok_or(Rejected)?);
scalar!(f32, Float, |this| this.to_bits().into(), |node| Self::from_bits(node.narrow_bits() as u32));
scalar!(f64, Float, |this| this.to_bits().into(), |node| Self::from_bits(node.narrow_bits()));

#[inline(never)]
fn character(node: Node<'_>) -> Option<char> {
    char::from_u32(node.narrow_bits() as u32)
}
