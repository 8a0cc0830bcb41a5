//! bolero, with its generators drawing from the engine. Its tests are run by the redirections of `bolero-engine`.

use self::engine::draws;
use self::engine::properties::{Number, Verdict};
use bolero_engine::driver::Options;
use bolero_engine::{Driver, Input, Test, ValueGenerator};
use std::any::{TypeId, type_name};
use std::ops::Bound;

#[redirect("src/test/mod.rs", "impl Engine for TestEngine")]
fn run(self, test: _, options: _) {
    use crate::__chaos::engine::properties::{self, Order};
    let mut test = test;
    let library = properties::Library::Bolero(std::any::type_name::<T::Value>());
    if let Order::Check = properties::hand_over(library, &mut || crate::__chaos::case(&mut test, &options)) {
        // bolero reports a failure by a panic.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(move || original!()));
        properties::checked(outcome.is_ok());
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
}

pub fn case<T: Test>(test: &mut T, options: &Options) -> Verdict {
    let (max_depth, max_len) = (options.max_depth_or_default(), options.max_len_or_default());
    match test.test(&mut Drawn { depth: 0, max_depth, max_len, length: Length::Not, text: None }) {
        Ok(true) => Verdict::Passed,
        Ok(false) => Verdict::Discarded,
        Err(error) => Verdict::Failed(error.to_string()),
    }
}

/// Each of a generator's calls is one span, so that a list's items are one each.
struct Drawn {
    depth: usize,
    max_depth: usize,
    max_len: usize,
    length: Length,
    /// The rest of the string whose characters are being asked for.
    text: Option<std::vec::IntoIter<char>>,
}

/// Whether the next `usize` is a length.
enum Length {
    Not,
    OfList,
    OfString,
}

impl<Output> Input<Output> for Drawn {
    type Driver = Self;

    fn with_slice<F: FnMut(&[u8]) -> Output>(&mut self, test: &mut F) -> Output {
        test(&draws::bytes(0, self.max_len))
    }

    fn with_driver<F: FnMut(&mut Self) -> Output>(&mut self, test: &mut F) -> Output {
        test(self)
    }
}

macro_rules! numbers {
    ($($method:ident: $kind:ty),*) => {$(
        fn $method(&mut self, start: Bound<&$kind>, end: Bound<&$kind>) -> Option<$kind> {
            let _span = draws::span();
            match (start, end) {
                (Bound::Unbounded, Bound::Unbounded) => Some(Number::any()),
                _ => Number::within(start, end),
            }
        }
    )*};
}

impl Driver for Drawn {
    numbers!(gen_u8: u8, gen_u16: u16, gen_u32: u32, gen_u64: u64, gen_u128: u128, gen_f32: f32, gen_f64: f64);
    numbers!(gen_i8: i8, gen_i16: i16, gen_i32: i32, gen_i64: i64, gen_i128: i128, gen_isize: isize);

    fn gen_usize(&mut self, start: Bound<&usize>, end: Bound<&usize>) -> Option<usize> {
        match std::mem::replace(&mut self.length, Length::Not) {
            Length::Not => {
                let _span = draws::span();
                Number::within(start, end)
            }
            length => {
                let (least, most) = Number::limits(start, end)?;
                // A character may take several bytes, so a string that must have some length is a list.
                if let (Length::OfString, 0) = (length, least) {
                    let characters: Vec<_> = draws::characters(most)?.chars().collect();
                    return Some(self.text.insert(characters.into_iter()).len());
                }
                Some(draws::length(least, most))
            }
        }
    }

    fn gen_usize_constant(&mut self, value: usize) -> Option<usize> {
        match std::mem::replace(&mut self.length, Length::Not) {
            Length::Not => Some(value),
            _ => Some(draws::length(value, value)),
        }
    }

    fn gen_char(&mut self, start: Bound<&char>, end: Bound<&char>) -> Option<char> {
        match self.text.as_mut().and_then(Iterator::next) {
            Some(drawn) => Number::limits(start, end).map(|(least, most)| drawn.clamp(least, most)),
            None => {
                let _span = draws::span();
                Number::within(start, end)
            }
        }
    }

    fn gen_bool(&mut self, probability: Option<f32>) -> Option<bool> {
        let _span = draws::span();
        Some(match probability {
            Some(odds) if odds <= 0.0 || odds >= 1.0 => odds >= 1.0,
            _ => draws::boolean(),
        })
    }

    fn gen_variant(&mut self, variants: usize, base_case: usize) -> Option<usize> {
        if self.depth == self.max_depth { Some(base_case) } else { (variants > 0).then(|| draws::choice(variants)) }
    }

    fn gen_from_bytes<Hint, Make, T>(&mut self, hint: Hint, mut make: Make) -> Option<T>
    where
        Hint: FnOnce() -> (usize, Option<usize>),
        Make: FnMut(&[u8]) -> Option<(usize, T)>,
    {
        let (_span, (least, most)) = (draws::span(), hint());
        let bytes = draws::bytes(least, most.unwrap_or(Options::DEFAULT_MAX_LEN).max(least));
        let _pause = draws::paused();
        make(&bytes).map(|(_, value)| value)
    }

    fn depth(&self) -> usize {
        self.depth
    }

    fn set_depth(&mut self, depth: usize) {
        self.depth = depth;
    }

    fn max_depth(&self) -> usize {
        self.max_depth
    }

    fn enter_product<Output: 'static, F, R>(&mut self, mut fields: F) -> Option<R>
    where
        F: FnMut(&mut Self) -> Option<R>,
    {
        let _span = draws::span();
        fields(self)
    }

    fn enter_combinator<Output: 'static, F, R>(&mut self, parts: F) -> Option<R>
    where
        F: FnMut(&mut Self) -> Option<R>,
    {
        self.enter_product::<Output, F, R>(parts)
    }

    fn enter_sum<Output: 'static, F, R>(
        &mut self,
        names: Option<&'static [&'static str]>,
        variants: usize,
        base_case: usize,
        mut fields: F,
    ) -> Option<R>
    where
        F: FnMut(&mut Self, usize) -> Option<R>,
    {
        // Only an enum has names, and only one of the user's can hold itself.
        let is_users = names.is_some() && !type_name::<Output>().starts_with("core::");
        let _span = if is_users { draws::named(type_name::<Output>()) } else { draws::span() };
        let variant = self.gen_variant(variants, base_case)?;
        fields(self, variant)
    }

    fn enter_list<Output: 'static, F, Lengths, R>(&mut self, lengths: &Lengths, mut items: F) -> Option<R>
    where
        F: FnMut(&mut Self, usize) -> Option<R>,
        Lengths: ValueGenerator<Output = usize>,
    {
        let _span = draws::span();
        self.depth_guard(|driver| {
            // A map's entries are two spans each.
            let is_map = type_name::<Output>().split('<').next().is_some_and(|it| it.ends_with("Map"));
            let is_string = TypeId::of::<Output>() == TypeId::of::<String>();
            driver.length = if is_string { Length::OfString } else if is_map { Length::Not } else { Length::OfList };
            let length = lengths.generate(driver);
            driver.length = Length::Not;
            let list = items(driver, length?);
            driver.text = None;
            list
        })
    }
}
