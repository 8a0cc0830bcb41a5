//! Times the steps of the hot loop that depend on the input: mutate, patch the typed value, undo.
//!
//! Usage: `mutation-cost SHAPE NODES SEED SECONDS`. Prints the nodes, the mutations and the seconds.
//! The shapes are `list`, `commands`, `tree`, `bytes` and `text`. The last two count a byte as a node.

use std::error::Error;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use chaos::{Chaos, Context, Rng};
use chaos_core::Value;
use chaos_core::mutate::Draft;
use chaos_core::target::{Harness, TypedHarness, Verdict};

/// How many mutations pile up before a reset, as in the havoc stage.
const PILES: [usize; 8] = [1, 2, 2, 3, 4, 4, 6, 10];

/// Five nodes.
#[derive(Clone, Debug, Chaos)]
struct Row {
    id: u32,
    weight: i16,
    open: bool,
    name: String,
}

/// One to three nodes, so an item's place does not follow from its position.
#[derive(Clone, Debug, Chaos)]
enum Command {
    Clear,
    Remove(u8),
    Insert(u8, u32),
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

fn commands(count: u32) -> Vec<Command> {
    let command = |n: u32| match n % 3 {
        0 => Command::Insert(n as u8, n),
        1 => Command::Remove(n as u8),
        _ => Command::Clear,
    };
    (0..count).map(command).collect()
}

fn bytes(len: u32) -> Vec<u8> {
    let mut rng = Rng::new(0);
    (0..len).map(|_| rng.next_u64() as u8).collect()
}

/// A string that is one field among others, and not all ASCII.
fn text(len: u32) -> (String, u32, String) {
    let lines = (0..).flat_map(|n| format!("let größe{n} = f({n});\n").chars().collect::<Vec<_>>());
    (lines.take(len as usize).collect(), 7, "name".to_owned())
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
    // Some moves search the input for what the target has compared, and often in vain.
    cx.hints.add_bytes_pair(b"seen", b"wanted");
    cx.hints.add_number_pair(b'('.into(), b'['.into());
    let mut draft = Draft::new(base.clone());
    let mut harness = TypedHarness::new(|input: &T| {
        black_box(input);
        Verdict::Passed
    });

    let (start, mut mutations) = (Instant::now(), 0_u64);
    while start.elapsed().as_secs_f64() < seconds {
        for pile in PILES {
            for _ in 0..pile {
                if draft.mutate(&mut cx) && harness.patch(draft.value()).is_ok() {
                    harness.run();
                    mutations += 1;
                }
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
        return Err("usage: mutation-cost SHAPE NODES SEED SECONDS".into());
    };
    let (nodes, seed, seconds): (u32, _, _) = (nodes.parse()?, seed.parse()?, seconds.parse()?);
    match shape.as_str() {
        "list" => time(&list(nodes / 5), seed, seconds),
        "tree" => time(&tree(nodes / 3), seed, seconds),
        "commands" => time(&commands(nodes / 2), seed, seconds),
        "bytes" => time(&bytes(nodes), seed, seconds),
        "text" => time(&text(nodes), seed, seconds),
        _ => Err("the shapes are `list`, `commands`, `tree`, `bytes` and `text`".into()),
    }
}
