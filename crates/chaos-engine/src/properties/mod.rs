//! Runs the property tests that were written for proptest, quickcheck and bolero.
//!
//! `cargo chaos` compiles those libraries with a few functions redirected, and these call this module. The test runs
//! as under `cargo test` until it hands its library a property. There it waits, and the search calls the property.

mod case;
mod literal;
mod number;
mod pattern;
mod regression;
mod test;

use std::cell::Cell;

pub use chaos_core::target::Verdict;
use chaos_libafl::Registered;
use chaos_protocol::property::{Event, Property, Role};

pub use self::case::{admit, seed};
pub use self::number::Number;
pub use self::pattern::Pattern;
pub use self::regression::Library;
pub use self::test::{is_driven, survey};

/// What a library is to do with a property.
pub enum Order {
    /// Let it pass without a case.
    Skip,
    /// Check it in the usual way, but within this process and without writing a file. Then call [`checked`].
    Check,
}

thread_local! {
    /// The one that has the target.
    static LIBRARY: Cell<Option<Library>> = const { Cell::new(None) };
    /// How many properties the test has handed over.
    static HANDED: Cell<usize> = const { Cell::new(0) };
    /// How many the library is checking, one within another.
    static CHECKING: Cell<usize> = const { Cell::new(0) };
}

/// Is called by a library with a function that draws one case and tests it. It does not return for the target.
pub fn hand_over(library: Library, case: &mut dyn FnMut() -> Verdict) -> Order {
    let is_inner = CHECKING.get() > 0 || case::is_offered();
    let order = match test::role().filter(|_| !is_inner) {
        Some(_) if !test::is_on_its_thread() => {
            test::tell(Event::OnAnotherThread);
            Order::Skip
        }
        Some(Role::Target(property)) if HANDED.replace(HANDED.get() + 1) == property.index => {
            LIBRARY.set(Some(library));
            test::offer(case)
        }
        Some(Role::Target(_)) => Order::Skip,
        Some(Role::Survey { checks, .. }) => {
            test::tell(Event::Handed);
            if *checks { Order::Check } else { Order::Skip }
        }
        None => Order::Check,
    };
    CHECKING.set(CHECKING.get() + usize::from(matches!(order, Order::Check)));
    order
}

/// Tells whether the property that the library has checked holds.
pub fn checked(holds: bool) {
    if CHECKING.replace(CHECKING.get() - 1) == 1 && !holds {
        test::tell(Event::Refuted);
    }
}

/// The property that `cargo chaos` has named.
pub(crate) fn find() -> Option<Registered> {
    let Role::Target(Property { path, .. }) = test::role()? else { return None };
    let (module, name) = path.rsplit_once("::")?;
    let mut target = crate::draws::target::<case::Offered>(name, module, "");
    target.own_test = Some(regression_test);
    Some(Registered { target: Box::leak(Box::new(target)), stages: None })
}

fn regression_test(name: &str, debug: &str) -> Option<String> {
    let Role::Target(property) = test::role()? else { return None };
    Some(regression::test(name, LIBRARY.get()?, property.source.as_ref(), debug))
}
