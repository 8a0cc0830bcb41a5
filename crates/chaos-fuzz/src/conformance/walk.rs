//! Makes values as a fuzzing run does, with new variants in the place of new coverage.

use std::sync::Arc;

use chaos_core::mutate::Draft;
use chaos_core::{Context, Value, generate};

use super::laws;
use super::subject::Subject;
use super::variants::Unreached;

/// How many values may be made beyond those asked for, in search of a variant.
const SPARE_CASES: usize = 20_000;
/// How many values are made from one parent.
const TURN: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub seed: u64,
    pub cases: usize,
    pub max_size: usize,
}

pub fn run(subject: &mut dyn Subject, settings: Settings) -> Result<(), String> {
    let schema = subject.target().schema().map_err(|error| error.to_string())?;
    let (mut cx, limit) = (Context::new(settings.seed), schema.size_limit(settings.max_size));
    cx.set_limit(limit);
    let no_value = || "no value that was generated obeys its constraints".to_owned();
    let mut draft = Draft::new(Arc::new(generate::simplest(schema, &mut cx).ok_or_else(no_value)?));
    // A `default` may be larger than the limit.
    let limit = limit.max(draft.base().size());
    let (mut unreached, mut made, mut accepted) = (Unreached::all(schema, limit), 0, 0);
    while made < settings.cases
        || (!unreached.is_empty() && made < settings.cases.saturating_add(SPARE_CASES))
    {
        let allowed = limit.max(draft.base().size());
        let is_accepted = chaos_core::round_trip(|| laws::check(subject, draft.value(), allowed))?;
        (made, accepted) = (made + 1, accepted + usize::from(is_accepted));
        if is_accepted && (unreached.strike(draft.value()) || cx.rng().one_in(TURN)) {
            cx.add_donor(Arc::new(draft.value().clone()));
        }
        if made % TURN == 0 {
            let parent = cx.donor().filter(|_| !cx.rng().one_in(3));
            let fresh = || generate::random(schema, &mut cx).map(Arc::<Value>::new);
            draft.rebase(parent.or_else(fresh).ok_or_else(no_value)?);
            continue;
        }
        if !is_accepted || cx.rng().one_in(4) {
            draft.reset();
        }
        draft.mutate(&mut cx);
    }
    if accepted * 10 < made {
        return Err(format!(
            "it accepts only {accepted} of {made} values; repair them in `from_repr`, or narrow its `Repr` with attributes"
        ));
    }
    match unreached.is_empty() {
        true => Ok(()),
        false => Err(format!("none of {made} values holds {}", unreached.names().join(", "))),
    }
}
