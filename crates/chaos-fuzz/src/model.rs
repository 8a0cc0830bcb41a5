//! What a test written with `#[chaos::model]` calls to compare its two sides and to report a difference.

// Only the macro uses these.
#![allow(missing_docs)]

use std::fmt::Debug;
use std::panic::Location;

use chaos_core::Chaos;
use chaos_core::run::{Panic, attempt};

use crate::listing::Listing;
pub use crate::listing::{Scope, Signature, Source, from_ron};

/// Why a sequence ends before its last step.
pub enum Stop {
    /// That is agreement, but what either side holds afterwards is unspecified.
    BothPanicked,
    Failed(Panic),
}

/// One run of a sequence of steps.
pub struct Sequence<'a, Start, Step> {
    source: &'static Source,
    start: Start,
    taken: Vec<&'a Step>,
}

impl<'a, Start: Chaos, Step: Chaos> Sequence<'a, Start, Step> {
    /// `start` holds the test's own arguments.
    pub fn new(source: &'static Source, start: Start, steps: usize) -> Self {
        Self { source, start, taken: Vec::with_capacity(steps) }
    }

    /// Takes a step, and says whether the next may follow. If it fails, this panics with the report.
    #[inline]
    pub fn take(&mut self, step: &'a Step, apply: impl FnOnce() -> Result<(), Stop>) -> bool {
        self.taken.push(step);
        match attempt(apply) {
            Ok(Ok(())) => true,
            Ok(Err(Stop::BothPanicked)) => false,
            Ok(Err(Stop::Failed(panic))) | Err(panic) => self.fail(panic),
        }
    }

    #[cold]
    fn fail(&self, panic: Panic) -> ! {
        let mut listing = Listing::new(self.source, &self.start);
        let last = self.taken.iter().fold(String::new(), |_, &step| listing.add(step));
        let message = format!("step {}, `{last}`: {}\n\n{listing}", self.taken.len(), panic.message);
        Panic { message, ..panic }.raise()
    }
}

/// Both sides must panic, or return equal results.
#[inline]
#[track_caller]
pub fn compare<T: PartialEq<M> + Debug, M: Debug>(
    tested: Result<T, Panic>,
    model: Result<M, Panic>,
) -> Result<(), Stop> {
    match (&tested, &model) {
        (Ok(tested), Ok(model)) if tested == model => Ok(()),
        (Err(_), Err(_)) => Err(Stop::BothPanicked),
        _ => Err(difference("the results differ", erased(&tested), erased(&model))),
    }
}

/// Both sides must leave the same value in a `&mut` argument.
#[inline]
#[track_caller]
pub fn compare_argument<T: PartialEq + Debug>(name: &str, tested: &T, model: &T) -> Result<(), Stop> {
    if tested == model {
        return Ok(());
    }
    Err(difference(&format!("`{name}` differs afterwards"), Ok(tested), Ok(model)))
}

/// Gives the parameter of a closure its type.
#[inline]
pub fn normalize<T, R>(result: T, normalizer: impl FnOnce(T) -> R) -> R {
    normalizer(result)
}

type Side<'a> = Result<&'a dyn Debug, &'a Panic>;

fn erased<T: Debug>(side: &Result<T, Panic>) -> Side<'_> {
    side.as_ref().map(|result| result as &dyn Debug)
}

/// Findings are grouped by location: that of the panic if there is one, or else of the method's signature.
#[cold]
#[track_caller]
fn difference(headline: &str, tested: Side<'_>, model: Side<'_>) -> Stop {
    let show = |side: Side<'_>| match side {
        Ok(result) => format!("{result:?}"),
        Err(panic) => format!("panicked: {}", panic.message),
    };
    let message = format!("{headline}\n  tested: {}\n   model: {}", show(tested), show(model));
    let location = tested.and(model).err().and_then(|panic| panic.location.clone());
    Stop::Failed(Panic { message, location: location.or(Some(Location::caller().to_string())) })
}
