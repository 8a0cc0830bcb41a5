//! quickcheck, with its generators drawing from the engine.

// `#[track_caller]` lets the engine infer the loops and branches of a generator that is written by hand.

pub use self::engine::draws::{self, is_active};
pub use self::engine::properties::{self, Number};
use crate::Arbitrary;

// The runner.

#[redirect("src/tester.rs", "impl QuickCheck")]
fn quicktest(&mut self, property: _) {
    use crate::__chaos::properties::{self, Order, Verdict};
    let mut source = self.own_source();
    let library = properties::Library::Quickcheck(std::any::type_name_of_val(&property));
    let order = properties::hand_over(library, &mut || match property.result(&mut source) {
        TestResult { status: Pass, .. } => Verdict::Passed,
        TestResult { status: Discard, .. } => Verdict::Discarded,
        TestResult { err: Some(error), .. } => Verdict::Failed(format!("the property failed: {}", error)),
        TestResult { err: None, .. } => Verdict::Failed("the property is false".into()),
    });
    if let Order::Skip = order {
        return Ok(self.tests.max(self.min_tests_passed));
    }
    let result: Result<u64, TestResult> = (|| original!())();
    properties::checked(result.is_ok());
    result
}

#[versions("<1")]
#[append("src/tester.rs")]
mod source {
    impl<G: Gen> QuickCheck<G> {
        fn own_source(&self) -> crate::StdGen<crate::__chaos::Raw> {
            crate::StdGen::new(crate::__chaos::Raw, self.gen.size())
        }
    }
}

#[versions("~1.0")]
#[append("src/tester.rs")]
mod source {
    impl QuickCheck {
        fn own_source(&self) -> Gen {
            Gen::new(self.gen.size())
        }
    }
}

#[versions(">=1.1")]
#[append("src/tester.rs")]
mod source {
    impl QuickCheck {
        fn own_source(&self) -> Gen {
            Gen::new(self.rng.size())
        }
    }
}

#[redirect("src/tester.rs", "macro_rules testable_fn")]
fn result(&self, source: _) {
    if crate::__chaos::is_active() {
        let arguments: ($($name,)*) = Arbitrary::arbitrary(source);
        let pause = match crate::__chaos::properties::admit(&arguments) {
            Some(pause) => pause,
            None => return TestResult::passed(),
        };
        let ($($name,)*) = arguments;
        let outcome = self($($name),*);
        // It may be another function, which wants arguments too.
        drop(pause);
        return outcome.result(source);
    }
    original!()
}

// The raw generator.

/// Before version 1, a generator of the user's own draws from `rand`.
#[versions("<1")]
pub struct Raw;

#[versions("<1")]
impl rand::RngCore for Raw {
    fn next_u32(&mut self) -> u32 {
        Number::any()
    }

    fn next_u64(&mut self) -> u64 {
        Number::any()
    }

    fn fill_bytes(&mut self, buffer: &mut [u8]) {
        buffer.copy_from_slice(&draws::bytes(buffer.len(), buffer.len()));
    }

    fn try_fill_bytes(&mut self, buffer: &mut [u8]) -> Result<(), rand::Error> {
        Ok(self.fill_bytes(buffer))
    }
}

#[versions(">=1")]
#[redirect("src/arbitrary.rs", "impl Gen")]
fn new(size: _) {
    if crate::__chaos::properties::is_driven() {
        return Gen { rng: rand::SeedableRng::seed_from_u64(crate::__chaos::properties::seed()), size };
    }
    original!()
}

#[versions(">=1")]
#[redirect("src/arbitrary.rs", "impl Gen")]
#[track_caller]
fn choose(&mut self, options: _) {
    if crate::__chaos::is_active() && !options.is_empty() {
        return options.get(crate::__chaos::draws::choice(options.len()));
    }
    original!()
}

// What is not redirected below, such as a `Duration`, is made from a seed that is drawn.
#[versions(">=1")]
#[append("src/arbitrary.rs")]
mod reseeding {
    impl Gen {
        fn reseed(&mut self) {
            if crate::__chaos::is_active() {
                self.rng = rand::SeedableRng::seed_from_u64(crate::__chaos::Number::any());
            }
        }
    }
}

#[versions("~1.0")]
#[redirect("src/arbitrary.rs", "impl Gen")]
fn gen(&mut self) {
    self.reseed();
    original!()
}

#[versions("~1.0")]
#[redirect("src/arbitrary.rs", "impl Gen")]
fn gen_range(&mut self, range: _) {
    self.reseed();
    original!()
}

#[versions(">=1.1")]
#[redirect("src/arbitrary.rs", "impl Gen")]
fn random(&mut self) {
    self.reseed();
    original!()
}

#[versions(">=1.1")]
#[redirect("src/arbitrary.rs", "impl Gen")]
fn random_range(&mut self, range: _) {
    self.reseed();
    original!()
}

// Numbers. Before version 1 they are smaller than the generator's size.

#[versions("<1")]
#[redirect("src/arbitrary.rs", "macro_rules unsigned_arbitrary")]
#[track_caller]
fn arbitrary(source: _) {
    if let Some(number) = crate::__chaos::between(0, (source.size() as Self).max(1)) {
        return number;
    }
    original!()
}

#[versions("<1")]
#[redirect("src/arbitrary.rs", "macro_rules signed_arbitrary")]
#[track_caller]
fn arbitrary(source: _) {
    let limit = source.size().min(Self::MAX as usize) as Self;
    if let Some(number) = crate::__chaos::between(-limit, limit.max(1)) {
        return number;
    }
    original!()
}

#[versions("<1")]
#[redirect("src/arbitrary.rs", "impl Arbitrary for f32")]
fn arbitrary(source: _) {
    crate::__chaos::between(-(source.size() as Self), source.size() as Self).unwrap_or_else(|| original!())
}

#[versions("<1")]
#[redirect("src/arbitrary.rs", "impl Arbitrary for f64")]
fn arbitrary(source: _) {
    crate::__chaos::between(-(source.size() as Self), source.size() as Self).unwrap_or_else(|| original!())
}

#[versions("<1")]
#[track_caller]
pub fn between<N: Number>(start: N, end: N) -> Option<N> {
    use std::ops::Bound::{Excluded, Included};
    if is_active() { N::within(Included(&start), Excluded(&end)) } else { None }
}

#[versions(">=1")]
#[redirect("src/arbitrary.rs", "macro_rules unsigned_arbitrary")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::Number::any() } else { original!() }
}

#[versions(">=1")]
#[redirect("src/arbitrary.rs", "macro_rules signed_arbitrary")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::Number::any() } else { original!() }
}

#[versions(">=1.1")]
#[redirect("src/arbitrary.rs", "impl Arbitrary for usize")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::Number::any() } else { original!() }
}

#[versions(">=1.1")]
#[redirect("src/arbitrary.rs", "impl Arbitrary for isize")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::Number::any() } else { original!() }
}

// quickcheck makes one NaN, and nothing between -1 and 1 but the zeros.
#[versions(">=1")]
#[redirect("src/arbitrary.rs", "macro_rules float_arbitrary")]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() {
        let number: Self = crate::__chaos::Number::any();
        return if number.is_nan() { Self::NAN } else if number.abs() < 1.0 { number.trunc() } else { number };
    }
    original!()
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for bool")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::draws::boolean() } else { original!() }
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for char")]
#[track_caller]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { crate::__chaos::Number::any() } else { original!() }
}

// Strings, records, lists and variants.

#[redirect("src/arbitrary.rs", "impl Arbitrary for String")]
fn arbitrary(source: _) {
    let longest = source.size().checked_sub(1).filter(|_| crate::__chaos::is_active());
    longest.and_then(|longest| crate::__chaos::draws::characters(longest)).unwrap_or_else(|| original!())
}

#[redirect("src/arbitrary.rs", "macro_rules impl_arb_for_single_tuple")]
fn arbitrary(source: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    let _tuple = crate::__chaos::draws::span();
    ($(crate::__chaos::part(|| $type_param::arbitrary(source)),)*)
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for Vec")]
fn arbitrary(source: _) {
    if !crate::__chaos::is_active() || source.size() == 0 {
        return original!();
    }
    let _list = crate::__chaos::draws::span();
    let mut list = Vec::new();
    if let Some(bytes) = <dyn std::any::Any>::downcast_mut(&mut list) {
        *bytes = crate::__chaos::draws::bytes(0, source.size() - 1);
        return list;
    }
    let length = crate::__chaos::draws::length(0, source.size() - 1);
    (0..length).map(|_| crate::__chaos::part(|| Arbitrary::arbitrary(source))).collect()
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for Option")]
fn arbitrary(source: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    let _option = crate::__chaos::draws::span();
    (crate::__chaos::draws::choice(2) == 1).then(|| crate::__chaos::part(|| Arbitrary::arbitrary(source)))
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for Result")]
fn arbitrary(source: _) {
    if !crate::__chaos::is_active() {
        return original!();
    }
    let _result = crate::__chaos::draws::span();
    match crate::__chaos::draws::choice(2) {
        0 => Ok(crate::__chaos::part(|| Arbitrary::arbitrary(source))),
        _ => Err(crate::__chaos::part(|| Arbitrary::arbitrary(source))),
    }
}

#[redirect("src/arbitrary.rs", "impl Arbitrary for Box")]
fn arbitrary(source: _) {
    if crate::__chaos::is_active() { Box::new(crate::__chaos::part(|| Arbitrary::arbitrary(source))) } else { original!() }
}

/// What `make` draws is one span, of the same kind wherever that type is made.
pub fn part<T: Arbitrary>(make: impl FnOnce() -> T) -> T {
    let _span = draws::named(std::any::type_name::<T>());
    make()
}
