//! Types that are reached through `serde` and `arbitrary`.

mod through_arbitrary;
mod through_serde;

use chaos::{Chaos, Context};
use chaos_core::shrink::Shrinker;
use chaos_core::{Schema, Value, generate, mutate};

/// The values of a seeded run of generation, mutation and crossover that `T` accepts.
fn walk<T: Chaos>(steps: usize) -> Vec<(Value, T)> {
    let (schema, mut cx) = (Schema::of::<T>().unwrap(), Context::new(1));
    cx.set_limit(128);
    let mut value = generate::simplest(schema, &mut cx).unwrap();
    let step = |step| {
        if step % 20 == 19 {
            cx.add_donor(value.clone().into());
            value = generate::random(schema, &mut cx).unwrap();
        }
        let mut mutant = value.clone();
        let typed = mutate::once(&mut mutant, &mut cx).then(|| mutant.build().ok())??;
        value = mutant.clone();
        Some((mutant, typed))
    };
    (0..steps).filter_map(step).collect()
}

/// The `Debug` text of what the last failing value of a walk shrinks to.
fn minimum<T: Chaos>(fails: fn(&T) -> bool) -> String {
    let (start, _) = walk::<T>(2000).into_iter().rfind(|(_, typed)| fails(typed)).unwrap();
    let mut fails = |value: &Value| value.build().is_ok_and(|typed| fails(&typed));
    format!("{:?}", Shrinker::new(&mut fails, &mut || false).shrink(start).build::<T>().unwrap())
}
