//! Values of a type, as each route to the target makes them.

use std::path::Path;
use std::sync::Arc;

use chaos::__private::mutate::{self, Draft};
use chaos::__private::shrink::Shrinker;
use chaos::__private::{Schema, Target, Value, generate, validate};
use chaos::{Chaos, Context};
use chaos_store::Loader;

pub fn schema<T: Chaos>() -> &'static Schema {
    Schema::of::<T>().unwrap()
}

/// Why `T` cannot be fuzzed.
pub fn refusal<T: Chaos>() -> String {
    Schema::of::<T>().unwrap_err().to_string()
}

pub fn simplest<T: Chaos>() -> T {
    generate::simplest(schema::<T>(), &mut Context::new(0)).unwrap().build().unwrap()
}

pub fn context(seed: u64) -> Context {
    let mut cx = Context::new(seed);
    cx.set_limit(96);
    cx
}

/// Generated values, each followed by some of its mutants and crosses.
pub fn walk(schema: &'static Schema, cx: &mut Context, parents: usize) -> Vec<Value> {
    let mut all = Vec::new();
    for _ in 0..parents {
        let parent = Arc::new(generate::random(schema, cx).unwrap());
        let mut draft = Draft::new(parent.clone());
        all.push((*parent).clone());
        for _ in 0..12 {
            draft.mutate(cx);
            all.push(draft.value().clone());
            let mut crossed = draft.value().clone();
            if mutate::cross(&mut crossed, cx) {
                all.push(crossed);
            }
        }
        cx.add_donor(Arc::new(draft.value().clone()));
    }
    for value in &all {
        assert_eq!(validate::check(value.root()), Ok(()), "{value:?}");
    }
    all
}

/// Some hundreds of values.
pub fn samples<T: Chaos>() -> Vec<T> {
    walk(schema::<T>(), &mut context(1), 60).iter().filter_map(|value| value.build().ok()).collect()
}

/// The distinct results of `part`, in order.
pub fn seen<T: Chaos, P: Ord>(part: impl Fn(T) -> P) -> Vec<P> {
    let mut parts: Vec<P> = samples().into_iter().map(part).collect();
    parts.sort();
    parts.dedup();
    parts
}

pub fn shrunk<T: Chaos>(start: &T, fails: impl Fn(&T) -> bool) -> T {
    let mut fails = |value: &Value| value.build().is_ok_and(|typed| fails(&typed));
    Shrinker::new(&mut fails, &mut || false).shrink(Value::of(start).unwrap()).build().unwrap()
}

/// What a file that a person wrote loads as.
pub fn load<T: Chaos>(ron: &str) -> Result<T, String> {
    let loaded = Loader::for_schema(schema::<T>()).decode(Path::new("input.ron"), ron.as_bytes());
    loaded.map(|value| value.build().unwrap()).map_err(|error| error.to_string())
}

/// The `Debug` text of a target's seeds.
pub fn seeds(target: &Target) -> Vec<String> {
    target.seeds().unwrap().iter().map(|seed| target.debug(seed).unwrap()).collect()
}
