//! Attributes with their types still on, so that the compiler checks them against the field.

use std::marker::PhantomData;
use std::ops::{self, Bound, RangeBounds};
use std::sync::Arc;

use super::{Adapter, Direct, journal};
use crate::Context;
use crate::constraints::{Constraints, Rewrite};
use crate::schema::{Class, Len, Number, Pattern};

/// A type that takes `range`.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`range` applies to numbers and `char`, not to `{Self}`",
        label = "not a number",
        note = "use `len = ...` for the length of a string or collection, or `each(range = ...)` for its items"
    )
)]
pub trait Bounded {
    /// The type of the range's ends.
    type End;
    const NUMBER: Number;
    fn bits(end: &Self::End) -> u128;
}

/// A type that takes `len`.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`len` applies to strings and collections, not to `{Self}`",
        label = "has no length to choose",
        note = "use `range = ...` for a number, or `each(len = ...)` for what an `Option` or array holds"
    )
)]
pub trait HasLen {
    /// The length after the type's own equality has merged items, where it can.
    fn distinct_len(_node: crate::Node<'_>) -> Option<usize> {
        None
    }
}

/// The value of `len`.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`len` takes a `usize` or a range of them, not `{Self}`",
        note = "write it as `len = 0..=8` or `len = 4`"
    )
)]
pub trait Lengths {
    fn ends(&self) -> [Bound<&usize>; 2];
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl Lengths for usize {
    fn ends(&self) -> [Bound<&usize>; 2] {
        [Bound::Included(self); 2]
    }
}

macro_rules! lengths {
    ($($range:ty),*) => {$(
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl Lengths for $range {
            fn ends(&self) -> [Bound<&usize>; 2] {
                [self.start_bound(), self.end_bound()]
            }
        }
    )*};
}

lengths!(ops::Range<usize>, ops::RangeInclusive<usize>, ops::RangeFrom<usize>, ops::RangeFull);
lengths!(ops::RangeTo<usize>, ops::RangeToInclusive<usize>);

/// A type that takes `regex`.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`regex` applies to strings and bytes, not to `{Self}`",
        label = "not a string",
        note = "use `each(regex = ...)` for the items of a collection or `Option`"
    )
)]
pub trait Matchable {
    /// Whether it holds UTF-8 and not bytes.
    const IS_TEXT: bool;
}

/// A type that takes `each`.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "`each` applies to collections, arrays and `Option`, not to `{Self}`",
        label = "has no items",
        note = "put the attributes on the field itself"
    )
)]
pub trait HasItems {
    /// For a map, its values.
    type Item;
}

/// The attributes of a `T` that reaches the tape through `A`.
pub struct Rules<T, A = Direct> {
    constraints: Constraints,
    types: PhantomData<(T, A)>,
}

impl<T, A> Default for Rules<T, A> {
    fn default() -> Self {
        Self { constraints: Constraints::default(), types: PhantomData }
    }
}

impl<T: 'static, A: Adapter<T>> Rules<T, A> {
    pub fn finish(self) -> Constraints {
        self.constraints
    }

    pub fn range(mut self, range: impl RangeBounds<<A::Stored as Bounded>::End>) -> Self
    where
        A::Stored: Bounded,
    {
        let ends = [range.start_bound(), range.end_bound()].map(|end| bits_at(end, <A::Stored>::bits));
        self.constraints.range = Some(ranks(&<A::Stored>::NUMBER, ends).unwrap_or((1, 0)));
        self
    }

    pub fn len(mut self, lengths: impl Lengths) -> Self
    where
        A::Stored: HasLen,
    {
        let ends = lengths.ends().map(|end| bits_at(end, |&len| len as u128));
        let (min, max) = ranks(&Number::new(Class::Unsigned, usize::BITS), ends).unwrap_or((1, 0));
        self.constraints.len = Some(Len { min: min as usize, max: max as usize });
        if min > 1 {
            self.constraints.hooks.check = Some(|node| {
                let limits = node.shape().len_limits().unwrap_or(Len::ANY);
                <A::Stored>::distinct_len(node).map_or(true, |len| limits.allows(len))
            });
        }
        self
    }

    /// `compile` is told whether the pattern is for text or for bytes.
    pub fn pattern(mut self, compile: impl FnOnce(bool) -> Result<Arc<dyn Pattern>, String>) -> Self
    where
        A::Stored: Matchable,
    {
        match compile(<A::Stored>::IS_TEXT) {
            Ok(pattern) => self.constraints.pattern = Some(pattern),
            Err(error) => self.constraints.error = Some(error),
        }
        self
    }

    pub fn each<I, B>(mut self, items: Rules<I, B>) -> Self
    where
        A::Stored: HasItems,
    {
        self.constraints.each = Some(Box::new(items.constraints));
        self
    }

    pub fn one_of(mut self, values: fn() -> Vec<T>) -> Self {
        self.constraints.hooks.one_of =
            Some(Arc::new(move |out| values().iter().for_each(|v| A::store(v, out))));
        self
    }

    pub fn default_value(mut self, value: fn() -> T) -> Self {
        self.constraints.hooks.default = Some(Arc::new(move |out| A::store(&value(), out)));
        self
    }

    pub fn with(mut self, hook: fn(&mut T, &mut Context)) -> Self {
        self.constraints.hooks.with = Some(Self::rewrite(hook));
        self
    }

    pub fn post(mut self, hook: fn(&mut T, &mut Context)) -> Self {
        if A::IS_ONE_WAY {
            self.constraints.hooks.post_on_build.push(Arc::new(hook));
        } else {
            self.constraints.hooks.post.push(Self::rewrite(hook));
        }
        self
    }

    fn rewrite(hook: fn(&mut T, &mut Context)) -> Rewrite {
        Arc::new(move |node, out, cx| {
            journal::round_trip(|| {
                let mut value = A::build(node)?;
                hook(&mut value, cx);
                A::store(&value, out);
                Ok(())
            })
        })
    }
}

/// `function` itself, checked to have the signature of a hook.
pub fn hook<T: ?Sized>(function: impl FnOnce(&mut T, &mut Context)) -> impl FnOnce(&mut T, &mut Context) {
    function
}

fn bits_at<T>(end: Bound<&T>, bits: fn(&T) -> u128) -> Bound<u128> {
    match end {
        Bound::Included(end) => Bound::Included(bits(end)),
        Bound::Excluded(end) => Bound::Excluded(bits(end)),
        Bound::Unbounded => Bound::Unbounded,
    }
}

/// The lowest and highest rank within the bounds; `None` if there is none.
fn ranks(number: &Number, [start, end]: [Bound<u128>; 2]) -> Option<(u128, u128)> {
    let is_float = number.class == Class::Float;
    let is_zero = |bits: u128| is_float && number.to_f64(bits) == 0.0;
    let rank_of = |float: f64| number.rank(number.bits_of_f64(float));
    // The two zeros compare equal, so a bound at one of them is a bound at both.
    let min = match start {
        Bound::Included(bits) => number.rank(bits),
        Bound::Excluded(bits) if is_zero(bits) => rank_of(0.0) + 1,
        Bound::Excluded(bits) => number.rank(bits).checked_add(1)?,
        Bound::Unbounded if is_float => rank_of(f64::NEG_INFINITY),
        Bound::Unbounded => 0,
    };
    let max = match end {
        Bound::Included(bits) => number.rank(bits),
        Bound::Excluded(bits) if is_zero(bits) => rank_of(-0.0) - 1,
        Bound::Excluded(bits) => number.rank(bits).checked_sub(1)?,
        Bound::Unbounded if is_float => rank_of(f64::INFINITY),
        Bound::Unbounded => number.max,
    };
    (min <= max).then_some((min, max))
}
