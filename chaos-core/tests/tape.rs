//! The tape against the typed values that it stands for.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chaos_core::mutate::Draft;
use chaos_core::target::{Harness, TypedHarness, Verdict};
use chaos_core::{Chaos, Context, Schema, Value, generate, validate, wire};

type Mixed = (
    Vec<(u8, Option<Box<i64>>, String)>,
    BTreeMap<String, Vec<u16>>,
    [Result<char, Vec<u8>>; 3],
    (i128, bool, [u8; 3], BTreeSet<u8>, std::time::Duration),
    Vec<Vec<Option<i8>>>,
);

/// Calls `visit` with each value of a seeded run of stacked mutations and resets.
fn walk<T: Chaos>(steps: usize, limit: usize, mut visit: impl FnMut(&mut Value)) {
    let mut cx = Context::new(7);
    cx.set_limit(limit);
    let start = generate::simplest(Schema::of::<T>().unwrap(), &mut cx).unwrap();
    let mut draft = Draft::new(Arc::new(start));
    for step in 0..steps {
        if cx.rng().one_in(4) {
            draft.reset();
        }
        draft.mutate(&mut cx);
        visit(draft.value());
        if step % 16 == 0 {
            let kept = Arc::new(draft.value().clone());
            cx.add_donor(kept.clone());
            draft.rebase(kept);
        }
    }
}

#[test]
fn patching_in_place_gives_the_value_that_building_anew_does() {
    let seen = std::cell::RefCell::new(None);
    let mut harness = TypedHarness::new(|input: &Mixed| {
        seen.replace(Some(input.clone()));
        Verdict::Passed
    });
    walk::<Mixed>(20_000, 200, |value| {
        harness.patch(value).unwrap();
        harness.run();
        assert_eq!(seen.take(), value.build::<Mixed>().ok());
    });
}

#[test]
fn mutants_are_valid_and_within_the_limit() {
    let mut largest = 0;
    walk::<Mixed>(20_000, 100, |value| {
        validate::check(value.root()).unwrap();
        assert_eq!(value.size() + 1, value.root().size());
        assert_eq!(Value::of(&value.build::<Mixed>().unwrap()).unwrap(), *value);
        largest = largest.max(value.size());
    });
    assert_eq!(largest, 100);
}

#[test]
fn the_wire_format_is_postcards() {
    walk::<Mixed>(5_000, 200, |value| {
        let bytes = wire::encode(value);
        assert_eq!(bytes, postcard::to_allocvec(&value.build::<Mixed>().unwrap()).unwrap());
        assert_eq!(wire::decode(value.schema(), &bytes).unwrap(), *value);
    });
}

#[test]
fn garbage_on_the_wire_is_an_error_or_a_valid_value() {
    let (schema, mut refused) = (Schema::of::<Mixed>().unwrap(), 0);
    let mut rng = chaos_core::Rng::new(1);
    walk::<Mixed>(5_000, 100, |value| {
        let mut bytes = wire::encode(value);
        let at = rng.below(bytes.len());
        bytes[at] = rng.next_u64() as u8;
        match wire::decode(schema, &bytes) {
            Ok(decoded) => assert!(decoded.build::<Mixed>().is_ok()),
            Err(_) => refused += 1,
        }
    });
    assert!(refused > 1_000);
}
