//! Tuples, ranges and `Duration`.

use std::marker::PhantomData;
use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use std::time::Duration;

use super::named_record;
use crate::constraints::SchemaBuilder;
use crate::schema::{Kind, ShapeId, Style, Variant};
use crate::typed::{Adapter, Direct, Rejected, Rules};
use crate::{Chaos, Node, Writer};

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $type:ident)*] $next_index:tt $next_type:ident $($rest:tt)*) => {
        tuples!(@impl $($index $type)* $next_index $next_type);
        tuples!([$($index $type)* $next_index $next_type] $($rest)*);
    };
    (@impl $($index:tt $type:ident)*) => {
        impl<$($type: Chaos),*> Chaos for ($($type,)*) {
            represents_itself!();

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>("tuple", |schema| {
                    Kind::Record(Variant::of("", Style::Tuple, &[$(schema.field::<$type>(stringify!($index))),*]))
                })
            }

            fn __store(&self, out: &mut Writer<'_>) {
                out.open(0);
                $(self.$index.__store(out);)*
                out.close();
            }

            fn __build(node: Node<'_>) -> Result<Self, Rejected> {
                let mut fields = node.children();
                Ok(($($type::__build(fields.field())?,)*))
            }

            fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
                let mut fields = node.children();
                $(Direct::patch_field(&mut self.$index, &mut fields)?;)*
                Ok(())
            }
        }
    };
}

tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);

impl Chaos for () {
    represents_itself!();

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("tuple", |_| Kind::Record(Variant::new("", Style::Unit, Vec::new())))
    }

    fn __store(&self, out: &mut Writer<'_>) {
        out.open(0);
        out.close();
    }

    fn __build(_: Node<'_>) -> Result<Self, Rejected> {
        Ok(())
    }
}

impl<T: ?Sized + 'static> Chaos for PhantomData<T> {
    represented_by!((), |_this| {}, |()| Self);
}

impl Chaos for RangeFull {
    represented_by!((), |_this| {}, |()| ..);
}

macro_rules! range {
    ($name:ident { $($end:ident: $type:ident),* }, |$this:ident| $to:expr, $from:expr) => {
        impl<T: Chaos> Chaos for $name<T> {
            represented_by!(($($type,)*), |$this| $to, |($($end,)*)| $from);

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($name), |schema| {
                    named_record(stringify!($name), vec![$(schema.field::<T>(stringify!($end))),*])
                })
            }
        }
    };
}

range!(Range { start: T, end: T }, |this| (this.start.clone(), this.end.clone()), start..end);
range!(RangeInclusive { start: T, end: T }, |this| this.clone().into_inner(), start..=end);
range!(RangeFrom { start: T }, |this| (this.start.clone(),), start..);
range!(RangeTo { end: T }, |this| (this.end.clone(),), ..end);
range!(RangeToInclusive { end: T }, |this| (this.end.clone(),), ..=end);

impl Chaos for Duration {
    represented_by!((u64, u32), |this| (this.as_secs(), this.subsec_nanos()), |(secs, nanos)| {
        Self::from_secs(secs).checked_add(Self::from_nanos(nanos.into()))?
    });

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        schema.define::<Self>("Duration", |schema| {
            let (secs, mut nanos) = (schema.field::<u64>("secs"), schema.field::<u32>("nanos"));
            let within_a_second = Rules::<u32>::default().range(..1_000_000_000).finish();
            nanos.shape = schema.constrain(nanos.shape, within_a_second, "Duration");
            named_record("Duration", vec![secs, nanos])
        })
    }
}
