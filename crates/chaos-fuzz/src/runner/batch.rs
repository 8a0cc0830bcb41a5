//! The generated inputs of a test, and the shrinking of one that fails.

use std::time::{Duration, Instant};

use chaos_core::run::{Failure, Outcome};
use chaos_core::shrink::Shrinker;
use chaos_core::{Context, Target, Value, generate, mutate, validate};
use chaos_store::report;

use super::{Complaint, Session, hooks, setting};

const CASES: u64 = 256;
/// A slow target gets fewer cases, unless their number was asked for.
const BATCH_TIME: Duration = Duration::from_millis(500);
const SHRINKING_TIME: Duration = Duration::from_secs(5);
/// The size budget grows by one with each case, up to this.
const LARGEST: u64 = 512;

pub(super) fn run(session: &mut Session) -> Result<(), Complaint> {
    let (asked, seed) = (setting("CHAOS_CASES")?, setting("CHAOS_SEED")?.unwrap_or(0));
    let (schema, start, mut cx) = (session.schema, Instant::now(), Context::new(seed));
    let largest = session.options.max_size.unwrap_or(LARGEST).min(LARGEST);
    let (mut tried, mut discarded) = (0, 0);
    while tried < asked.unwrap_or(CASES) && (asked.is_some() || tried == 0 || start.elapsed() < BATCH_TIME) {
        cx.set_limit(schema.size_limit((8 + tried).min(largest) as usize));
        let make = if tried == 0 { generate::simplest } else { generate::random };
        let made = hooks(|| make(schema, &mut cx).or_else(|| near_a_seed(session.target, &mut cx)))?;
        let Some(value) = made else {
            return Err(format!(
                "no input that was generated for `{}` obeys its constraints; give it a valid `default` or `seeds`",
                session.target.name
            ));
        };
        match run_generated(session, &value)? {
            Outcome::Failed(failure) => return Err(shrink_and_report(session, value, *failure)),
            outcome => discarded += u64::from(outcome != Outcome::Passed),
        }
        tried += 1;
    }
    if tried >= 10 && discarded * 10 > tried * 9 {
        let advice = "say what is valid with #[chaos(...)] attributes";
        session.tell("warning", &format!("{discarded} of {tried} generated inputs were discarded; {advice}"));
    }
    Ok(())
}

/// For a type that rejects all that is generated.
fn near_a_seed(target: &Target, cx: &mut Context) -> Option<Value> {
    let mut seed = cx.rng().choose(&target.seeds().ok()?)?.clone();
    validate::admit(&mut seed, cx).ok()?;
    let mut mutant = seed.clone();
    Some(if mutate::once(&mut mutant, cx) { mutant } else { seed })
}

fn run_generated(session: &mut Session, value: &Value) -> Result<Outcome, Complaint> {
    session.run(value, &format!("the input {value:?}; `cargo chaos run` saves and shrinks such inputs"))
}

fn shrink_and_report(session: &mut Session, value: Value, first: Failure) -> Complaint {
    let (target, deadline) = (session.target, Instant::now() + SHRINKING_TIME);
    let same = |outcome| match outcome {
        Some(Outcome::Failed(failure))
            if (failure.kind, &failure.location) == (first.kind, &first.location) =>
        {
            Some(*failure)
        }
        _ => None,
    };
    // A failure that does not recur may have damaged the process, so each candidate then gets a new one.
    let is_damaged = same(run_generated(session, &value).ok()).is_none();
    let mut same_failure = |value: &Value| {
        same(if is_damaged { session.run_afresh(value) } else { run_generated(session, value).ok() })
    };
    if is_damaged && same_failure(&value).is_none() {
        return session.complaint(
            &session.describe(&first),
            "a generated input, which passed when run again",
            &value,
        );
    }
    let (mut fails, mut stop) = (|value: &Value| same_failure(value).is_some(), || Instant::now() > deadline);
    let mut shrinker = Shrinker::new(&mut fails, &mut stop);
    let shrunk = shrinker.shrink(value);
    let irrelevant = shrinker.irrelevant(&shrunk);
    let failure = same_failure(&shrunk).unwrap_or_else(|| first.clone());
    let report = hooks(|| report::describe(target, &shrunk, &irrelevant));
    format!("{}\n\n{}", session.describe(&failure), report.unwrap_or_else(|_| format!("input: {shrunk:?}")))
}
