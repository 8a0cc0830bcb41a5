//! What a test written with `#[chaos::model]` calls to compare its two sides and to report a difference.

// Only the macro uses these.
#![allow(missing_docs)]

use std::fmt::Debug;
use std::panic::Location;

use chaos_core::run::{Panic, attempt};
use chaos_core::{Chaos, Value};
use chaos_store::report;

/// A method, with its arguments' types as written.
pub struct Method {
    pub name: &'static str,
    pub arguments: &'static [&'static str],
}

/// The parts of a model test that a report quotes.
pub struct Source {
    pub module: &'static str,
    /// The statements that make the two sides.
    pub setup: &'static [&'static str],
    /// In the order of the variants of the step type.
    pub methods: &'static [Method],
}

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
        let steps: Vec<_> = self.taken.iter().filter_map(|&step| Value::of(step).ok()).collect();
        let message = describe(self.source, Value::of(&self.start).ok(), &steps, &panic.message);
        Panic { message, ..panic }.raise()
    }
}

fn describe(source: &Source, start: Option<Value>, steps: &[Value], problem: &str) -> String {
    let call = |step: &Value| {
        let method = &source.methods[step.root().variant_index()];
        let arguments = report::spell_fields(source.module, step.root(), method.arguments);
        format!("{}({})", method.name, arguments.join(", "))
    };
    let calls: Vec<_> = steps.iter().map(call).collect();
    let mut lines = Vec::new();
    if let Some(start) = start {
        let names =
            start.root().variant().into_iter().flat_map(|variant| &variant.fields).map(|field| field.name);
        let values = report::spell_fields(source.module, start.root(), &[]);
        lines.extend(names.zip(values).map(|(name, value)| format!("let {name} = {value};")));
    }
    lines.extend(source.setup.iter().map(|statement| statement.to_string()));
    lines.extend(calls.iter().map(|call| format!("tested.{call};")));
    let last = calls.last().map_or("", String::as_str);
    format!("step {}, `{last}`: {problem}\n\n    {}", calls.len(), lines.join("\n    "))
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
