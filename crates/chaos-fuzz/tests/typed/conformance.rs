//! The suite passes sound impls and names the fault of each unsound one.

use std::sync::atomic::{AtomicU8, Ordering};

use chaos::Chaos;
use chaos::conformance::{Suite, check};

/// A newtype with a hand-written impl.
macro_rules! by_hand {
    ($name:ident($inner:ty) as $repr:ty, $to:expr, $from:expr) => {
        #[derive(Clone, Debug)]
        struct $name($inner);

        impl Chaos for $name {
            type Repr = $repr;

            fn to_repr(&self) -> $repr {
                let to: fn(&$inner) -> $repr = $to;
                to(&self.0)
            }

            fn from_repr(repr: $repr) -> Option<Self> {
                let from: fn($repr) -> Option<$inner> = $from;
                from(repr).map(Self)
            }
        }
    };
}

#[track_caller]
fn fails_with<T: Chaos>(suite: Suite<T>, wanted: &str) {
    let message = suite.run().unwrap_err().to_string();
    assert!(message.contains(wanted), "{message}");
}

#[test]
fn impls_may_repair_or_reject() {
    by_hand!(Odd(u8) as u8, |odd| *odd, |any| Some(any | 1));
    by_hand!(NonEmpty(Vec<u16>) as Vec<u16>, Vec::clone, |items| (!items.is_empty()).then_some(items));
    Suite::<Vec<Odd>>::new().invariant(|all| all.iter().all(|odd| odd.0 % 2 == 1)).check();
    check::<(NonEmpty, Option<NonEmpty>)>();
}

#[test]
fn a_broken_invariant_is_named_with_its_value() {
    fails_with(Suite::<bool>::new().invariant(|_| true).invariant(|it| !it), "true breaks invariant 2");
}

#[test]
fn conversions_must_undo_each_other() {
    by_hand!(Drifts(u8) as u8, |it| *it, |it| Some(it.wrapping_add(1)));
    by_hand!(Forgets((u8, u8)) as (u8, u8), |pair| (pair.0, 0), Some);
    by_hand!(Disowns(u8) as u8, |_| 7, |it| (it != 7).then_some(it));
    fails_with(Suite::<Drifts>::new(), "Drifts(1) comes back as Drifts(2)");
    fails_with(Suite::<Forgets>::new(), "must undo `to_repr`");
    fails_with(Suite::<Disowns>::new(), "`from_repr` rejects 7");
}

#[test]
fn building_must_be_deterministic() {
    static CALLS: AtomicU8 = AtomicU8::new(0);
    by_hand!(Counts(u8) as u8, |it| *it, |_| Some(CALLS.fetch_add(1, Ordering::Relaxed)));
    fails_with(Suite::<Counts>::new(), "must depend on its argument alone");
}

#[test]
fn a_clone_must_equal_its_original() {
    #[derive(Debug, Chaos)]
    struct Shallow(u8);

    impl Clone for Shallow {
        fn clone(&self) -> Self {
            Self(0)
        }
    }
    fails_with(Suite::<Shallow>::new(), "and its clone by Shallow(0)");
}

#[test]
fn a_representation_must_obey_its_constraints() {
    #[derive(Clone, Debug, Chaos)]
    struct Digit(#[chaos(range = 0..10)] u8);
    by_hand!(Tens(u8) as Digit, |it| Digit(*it), |digit| Some(digit.0 * 10));
    fails_with(Suite::<Tens>::new(), "is not in 0..=9");
}

#[test]
fn rejecting_nearly_everything_is_a_fault() {
    by_hand!(Picky(u64) as u64, |it| *it, |it| (it == 0x1234_5678_9abc).then_some(it));
    fails_with(Suite::<Picky>::new().cases(100), "it accepts only 0 of 100");
}

#[test]
fn a_variant_that_is_never_accepted_is_named() {
    by_hand!(Present(u8) as Option<u8>, |it| Some(*it), |it| it);
    fails_with(Suite::<Present>::new(), "holds `Option::None`");
}

#[test]
fn a_panic_in_a_conversion_is_an_error() {
    by_hand!(Panics(u8) as u8, |it| *it, |it| Some(it.checked_sub(1).expect("no zero")));
    fails_with(Suite::<Panics>::new(), "no zero");
}

#[test]
fn a_type_cannot_represent_itself() {
    by_hand!(Own(u8) as Own, |it| Own(*it), |own| Some(own.0));
    fails_with(Suite::<Own>::new(), "is its own `Repr`");
}
