//! Times the steps of the hot loop that depend on the input: mutate, patch the typed value, undo.
//!
//! Usage: `mutation-cost list|tree NODES SEED SECONDS`. Prints the nodes, the mutations and the seconds.

use std::error::Error;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use chaos::{Chaos, Context};
use chaos_core::Value;
use chaos_core::mutate::Draft;
use chaos_core::target::{Harness, TypedHarness, Verdict};

/// Five nodes.
#[derive(Clone, Debug, Chaos)]
struct Row {
    id: u32,
    weight: i16,
    open: bool,
    name: String,
}

/// Three nodes, and its children.
#[derive(Clone, Debug, Chaos)]
struct Tree {
    label: u32,
    children: Vec<Tree>,
}

fn list(rows: u32) -> Vec<Row> {
    (0..rows).map(|id| Row { id, weight: -3, open: id % 2 == 0, name: format!("row {id}") }).collect()
}

/// A balanced tree of `size` vertices.
fn tree(size: u32) -> Tree {
    const BRANCHES: u32 = 4;
    let shares = (0..BRANCHES).map(|branch| size.saturating_sub(1).saturating_add(branch) / BRANCHES);
    Tree { label: size, children: shares.filter(|&share| share > 0).map(tree).collect() }
}

fn time<T: Chaos>(input: &T, seed: u64, seconds: f64) -> Result<(), Box<dyn Error>> {
    let base = Arc::new(Value::of(input)?);
    let mut cx = Context::new(seed);
    cx.set_limit(2 * base.size());
    cx.add_donor(base.clone());
    let mut draft = Draft::new(base.clone());
    let mut harness = TypedHarness::new(|input: &T| {
        black_box(input);
        Verdict::Passed
    });

    let (start, mut mutations) = (Instant::now(), 0_u64);
    while start.elapsed().as_secs_f64() < seconds {
        for _ in 0..64 {
            if draft.mutate(&mut cx) && harness.patch(draft.value()).is_ok() {
                harness.run();
                mutations += 1;
            }
            draft.reset();
        }
    }
    println!("{} {mutations} {}", base.node_count(), start.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [shape, nodes, seed, seconds] = &arguments[..] else {
        return Err("usage: mutation-cost list|tree NODES SEED SECONDS".into());
    };
    let (nodes, seed, seconds): (u32, _, _) = (nodes.parse()?, seed.parse()?, seconds.parse()?);
    match shape.as_str() {
        "list" => time(&list(nodes / 5), seed, seconds),
        "tree" => time(&tree(nodes / 3), seed, seconds),
        _ => Err("the shapes are `list` and `tree`".into()),
    }
}
