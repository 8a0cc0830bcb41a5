// Lets the engine hear what an `Unstructured` draws. Every function keeps its own body, and so its answers.

use self::engine::draws::observe::{self, Answer};
pub use self::engine::draws::observe::{Class, Content, Extent, Span, begin, measured};
use crate::{Result, Unstructured};

#[append("src/unstructured.rs")]
mod items {
    impl<'a> Unstructured<'a> {
        #[doc(hidden)]
        #[inline]
        pub fn __chaos_data(&self) -> &'a [u8] {
            self.data
        }

        /// What the derive writes calls this.
        #[doc(hidden)]
        #[inline]
        #[track_caller]
        pub fn __chaos_span<T>(&self, variants: u64, takes_rest: bool) -> crate::__chaos::Span {
            crate::__chaos::span::<T>(self, crate::__chaos::Content::Derived { variants, takes_rest })
        }
    }
}

#[inline]
#[track_caller]
pub fn span<T>(u: &Unstructured<'_>, content: Content) -> Span {
    observe::span(u.__chaos_data(), std::any::type_name::<T>(), content)
}

fn bits_of<T: Copy>(number: &T) -> u128 {
    let mut bytes = [0; 16];
    // SAFETY: only primitive types come here, and all their bytes are initialised.
    let own = unsafe { std::slice::from_raw_parts(number as *const T as *const u8, std::mem::size_of::<T>()) };
    bytes[..own.len()].copy_from_slice(own);
    u128::from_le_bytes(bytes)
}

pub fn integers<T>() -> Class {
    if std::any::type_name::<T>().starts_with('i') { Class::Signed } else { Class::Unsigned }
}

#[inline]
#[track_caller]
pub fn plain<'a, T: Copy>(
    u: &mut Unstructured<'a>,
    class: fn() -> Class,
    draw: impl FnOnce(&mut Unstructured<'a>) -> Result<T>,
) -> Result<T> {
    let is_heard = begin(u.__chaos_data());
    let result = draw(u);
    if is_heard {
        let answer = |it| Answer::Plain { class: class(), width: std::mem::size_of::<T>(), bits: bits_of(it) };
        observe::heard(u.__chaos_data(), result.as_ref().ok().map(answer));
    }
    result
}

#[cold]
#[inline(never)]
#[track_caller]
pub fn heard_in_range<T: Copy>(data: &[u8], min: T, max: T, result: &Result<T>) {
    let (class, width, min, max) = (integers::<T>(), std::mem::size_of::<T>(), bits_of(&min), bits_of(&max));
    observe::heard(data, result.as_ref().ok().map(|it| Answer::InRange { class, width, min, max, bits: bits_of(it) }));
}

#[cold]
#[track_caller]
pub fn heard_length(data: &[u8], (least, most): (usize, Option<usize>), result: &Result<usize>) {
    let item_size = most.unwrap_or(least * 2).max(1);
    observe::heard(data, result.as_ref().ok().map(|&len| Answer::Length { item_size, len }));
}

#[cold]
#[track_caller]
pub fn heard_run(data: &[u8], is_text: bool, extent: Extent, content: Option<&[u8]>) {
    observe::heard(data, content.map(|content| Answer::Run { is_text, extent, content }));
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn arbitrary(&mut self) {
    let span = crate::__chaos::span::<A>(self, crate::__chaos::Content::Unknown);
    let result = original!();
    span.end(&result);
    result
}

#[redirect("src/unstructured.rs", "impl Iterator for ArbitraryIter")]
fn next(&mut self) {
    let _item = crate::__chaos::span::<ElementType>(self.u, crate::__chaos::Content::Item);
    original!()
}

#[versions(">=1.3.1")]
#[redirect("src/unstructured.rs", "impl Iterator for ArbitraryTakeRestIter")]
fn next(&mut self) {
    let _item = crate::__chaos::span::<ElementType>(&self.u, crate::__chaos::Content::Item);
    original!()
}

#[redirect("src/foreign/core/option.rs | src/lib.rs", "Arbitrary for Option")]
fn arbitrary(u: _) {
    let _span = crate::__chaos::span::<Self>(u, crate::__chaos::Content::Optional);
    original!()
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn int_in_range(&mut self, range: _) {
    let (is_heard, min, max) = (crate::__chaos::begin(self.data), *range.start(), *range.end());
    let result = (|| -> Result<T> { original!() })();
    if is_heard {
        crate::__chaos::heard_in_range(self.data, min, max, &result);
    }
    result
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn arbitrary_len(&mut self) {
    let is_heard = crate::__chaos::begin(self.data);
    let result = (|| -> Result<usize> { original!() })();
    if is_heard {
        crate::__chaos::heard_length(self.data, <ElementType as Arbitrary>::size_hint(0), &result);
    }
    result
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn fill_buffer(&mut self, buffer: _) {
    let is_heard = crate::__chaos::begin(self.data);
    let result = (|| -> Result<()> { original!() })();
    if is_heard {
        let content = result.as_ref().ok().map(|()| &*buffer);
        crate::__chaos::heard_run(self.data, false, crate::__chaos::Extent::Asked, content);
    }
    result
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn bytes(&mut self, size: _) {
    let is_heard = crate::__chaos::begin(self.data);
    let result = (|| -> Result<&'a [u8]> { original!() })();
    if is_heard {
        crate::__chaos::heard_run(self.data, false, crate::__chaos::Extent::Asked, result.as_ref().ok().copied());
    }
    result
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn take_rest(self) {
    if crate::__chaos::begin(self.data) {
        crate::__chaos::heard_run(&[], false, crate::__chaos::Extent::Rest, Some(self.data));
    }
    original!()
}

#[redirect("src/unstructured.rs", "impl Unstructured")]
fn len(&self) {
    crate::__chaos::measured(self.data);
    original!()
}

// These only pass on the place that they are called from.

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn choose(&mut self, choices: _) {
    original!()
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn choose_index(&mut self, len: _) {
    original!()
}

#[versions(">=1.4")]
#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn choose_iter(&mut self, choices: _) {
    original!()
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn ratio(&mut self, numerator: _, denominator: _) {
    original!()
}

#[track_caller]
#[redirect("src/unstructured.rs", "impl Unstructured")]
fn arbitrary_loop(&mut self, min: _, max: _, f: _) {
    original!()
}

#[track_caller]
#[redirect("src/foreign/core/num.rs | src/lib.rs", "macro_rules impl_arbitrary_for_integers")]
fn arbitrary(u: _) {
    crate::__chaos::plain(u, crate::__chaos::integers::<Self>, |u| original!())
}

#[track_caller]
#[redirect("src/foreign/core/num.rs | src/lib.rs", "macro_rules impl_arbitrary_for_floats")]
fn arbitrary(u: _) {
    crate::__chaos::plain(u, || crate::__chaos::Class::Float, |u| original!())
}

#[track_caller]
#[redirect("src/foreign/core/bool.rs | src/lib.rs", "Arbitrary for bool")]
fn arbitrary(u: _) {
    crate::__chaos::plain(u, || crate::__chaos::Class::Bool, |u| original!())
}

#[track_caller]
#[redirect("src/foreign/core/char.rs | src/lib.rs", "Arbitrary for char")]
fn arbitrary(u: _) {
    crate::__chaos::plain(u, || crate::__chaos::Class::Char, |u| original!())
}

#[track_caller]
#[redirect("src/foreign/core/slice.rs | src/lib.rs", "Arbitrary for u8")]
fn arbitrary(u: _) {
    let is_heard = crate::__chaos::begin(u.__chaos_data());
    let result = (|| -> Result<Self> { original!() })();
    if is_heard {
        let content = result.as_ref().ok().copied();
        crate::__chaos::heard_run(u.__chaos_data(), false, crate::__chaos::Extent::FromBack, content);
    }
    result
}

#[track_caller]
#[redirect("src/foreign/core/str.rs | src/lib.rs", "Arbitrary for str")]
fn arbitrary(u: _) {
    let is_heard = crate::__chaos::begin(u.__chaos_data());
    let result = (|| -> Result<Self> { original!() })();
    if is_heard {
        let content = result.as_ref().ok().map(|text| text.as_bytes());
        crate::__chaos::heard_run(u.__chaos_data(), true, crate::__chaos::Extent::FromBack, content);
    }
    result
}

#[track_caller]
#[redirect("src/foreign/core/str.rs | src/lib.rs", "Arbitrary for str")]
fn arbitrary_take_rest(u: _) {
    let is_heard = crate::__chaos::begin(u.__chaos_data());
    let result = (move || -> Result<Self> { original!() })();
    if is_heard {
        let content = result.as_ref().ok().map(|text| text.as_bytes());
        crate::__chaos::heard_run(&[], true, crate::__chaos::Extent::Rest, content);
    }
    result
}
