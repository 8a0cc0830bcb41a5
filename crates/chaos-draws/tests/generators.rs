//! Generators that ask the recorder for their draws, from learning to shrinking.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::marker::PhantomData;

use chaos_core::shrink::Shrinker;
use chaos_core::{Context, Rng, Target, Value, generate, mutate, run, scripts};
use chaos_draws::{self as draws, Budget, Property, Study, Verdict};
use chaos_protocol::Limits;

trait Subject: 'static {
    type Value: Debug;

    fn draw() -> Option<Self::Value>;
    fn fails(_: &Self::Value) -> bool {
        false
    }
}

struct Test<S>(PhantomData<S>);

impl<S: Subject> Property for Test<S> {
    fn init() {}

    fn test() -> Verdict {
        match S::draw() {
            Some(value) if S::fails(&value) => Verdict::Failed("it fails".into()),
            Some(_) => Verdict::Passed,
            None => Verdict::Discarded,
        }
    }

    fn draw(show: &mut dyn FnMut(&dyn Debug)) -> bool {
        S::draw().map(|value| show(&value)).is_some()
    }
}

fn learned<S: Subject>() -> &'static Target {
    let target = Box::leak(Box::new(draws::target::<Test<S>>("test", "tests", "")));
    assert!(Study::Learn(Limits::default(), Budget::default()).schema(target).unwrap().has_scripts);
    target
}

fn mutants(target: &Target, count: usize) -> Vec<Value> {
    let mut cx = Context::new(1);
    cx.set_limit(200);
    let mutant = |_| {
        let mut value = generate::random(target.schema().unwrap(), &mut cx)?;
        mutate::once(&mut value, &mut cx).then_some(value)
    };
    (0..count).filter_map(mutant).collect()
}

/// The tape says exactly what is drawn, so every edit is one of the value.
fn assert_exact(target: &Target) {
    for value in mutants(target, 500).into_iter().filter(|it| it.root().variant_index() == scripts::DRAWN) {
        assert_eq!(scripts::recast(&value), None, "{value:?}");
    }
}

fn shrunk(target: &Target) -> String {
    let mut harness = target.harness();
    let mut fails = |value: &Value| matches!(run::catch(&mut *harness, value), run::Outcome::Failed(_));
    let failing = mutants(target, 20_000).into_iter().find(&mut fails).expect("a mutant fails");
    target.debug(&Shrinker::new(&mut fails, &mut || false).shrink(failing)).unwrap()
}

fn list<T>(min: usize, max: usize, item: impl Fn() -> T) -> Vec<T> {
    let _list = draws::span();
    let item = |_| {
        let _item = draws::span();
        item()
    };
    (0..draws::length(min, max)).map(item).collect()
}

#[derive(Debug, PartialEq)]
enum Op {
    Put(String, i128),
    Take(Vec<u8>),
    Flush,
}

struct Told;

impl Subject for Told {
    type Value = Vec<Op>;

    fn draw() -> Option<Vec<Op>> {
        Some(list(1, 30, || match draws::choice(3) {
            0 => Op::Put(draws::text(0, 8, Some("[k-m]+")).unwrap(), draws::signed(16, -50, -5)),
            1 => Op::Take(list(0, 9, || draws::unsigned(8, 0, 255) as u8)),
            _ => Op::Flush,
        }))
    }

    fn fails(ops: &Vec<Op>) -> bool {
        let mut after = ops.iter().skip_while(|op| !matches!(op, Op::Put(_, ..-20)));
        after.any(|op| *op == Op::Flush) && after.any(|op| matches!(op, Op::Take(it) if it.len() > 1))
    }
}

/// It tells the recorder of no list and no variant.
struct HandWritten;

impl Subject for HandWritten {
    type Value = (Option<u128>, Vec<Op>, Vec<char>);

    fn draw() -> Option<Self::Value> {
        let first = draws::boolean().then(|| draws::unsigned(32, 7, 99));
        let op = |_| match draws::unsigned(64, 0, u64::MAX.into()) % 3 {
            0 => Op::Put(draws::text(0, 8, Some("[k-m]+")).unwrap(), draws::signed(16, -50, -5)),
            1 => Op::Take(draws::bytes(0, 9)),
            _ => Op::Flush,
        };
        let ops = (0..draws::unsigned(8, 0, 12)).map(op).collect();
        Some((
            first,
            ops,
            std::iter::from_fn(|| draws::boolean().then(|| draws::character('p', 'z'))).collect(),
        ))
    }

    fn fails((_, ops, letters): &Self::Value) -> bool {
        Told::fails(ops) && !letters.is_empty()
    }
}

#[derive(Debug)]
#[allow(dead_code, reason = "it is only shown")]
enum Tree {
    Leaf(u128),
    Pair(Box<Tree>, Box<Tree>),
    /// Each of 300 kinds holds a number of its own range.
    Rare(usize, u128),
}

impl Subject for Tree {
    type Value = Self;

    fn draw() -> Option<Self> {
        let _tree = draws::named("Tree");
        Some(match draws::choice(3) {
            0 => Self::Leaf(draws::unsigned(8, 0, 9)),
            1 => Self::Pair(Self::draw()?.into(), Self::draw()?.into()),
            _ => {
                let _rare = draws::span();
                let kind = draws::choice(300);
                Self::Rare(kind, draws::unsigned(32, 1000 * kind as u128, 1000 * kind as u128 + 99))
            }
        })
    }
}

/// It calls itself, and opens no span.
struct Unmarked;

impl Subject for Unmarked {
    type Value = (Tree, Vec<u8>);

    fn draw() -> Option<Self::Value> {
        fn tree() -> Tree {
            match draws::unsigned(8, 0, 255) % 3 {
                0 | 1 => Tree::Leaf(draws::unsigned(8, 0, 9)),
                _ => Tree::Pair(tree().into(), tree().into()),
            }
        }
        Some((tree(), draws::bytes(0, 9)))
    }

    fn fails((tree, bytes): &Self::Value) -> bool {
        matches!(tree, Tree::Pair(left, _) if matches!(**left, Tree::Pair(..))) && bytes.len() > 1
    }
}

/// The first number bounds the rest, and each item must pass a filter.
struct Dependent;

impl Subject for Dependent {
    type Value = (u128, Vec<u128>);

    fn draw() -> Option<Self::Value> {
        let most = draws::unsigned(16, 20, 40);
        let odd = || loop {
            let (attempt, number) = (draws::span(), draws::unsigned(16, 0, most));
            if number % 2 == 1 {
                return Some(number);
            }
            attempt.retry().then_some(())?;
        };
        Some((most, list(most as usize, most as usize, odd).into_iter().collect::<Option<_>>()?))
    }
}

fn lists_and_variants_are_edited_and_shrunk_whole() {
    let target = learned::<Told>();
    assert_exact(target);
    assert_eq!(shrunk(target), r#"[Put("k", -21), Flush, Take([0, 0])]"#);
}

fn loops_and_branches_are_inferred_from_the_draws() {
    let target = learned::<HandWritten>();
    assert_exact(target);
    assert_eq!(shrunk(target), r#"(None, [Put("k", -21), Flush, Take([0, 0])], ['p'])"#);
}

fn each_variant_of_a_recursive_type_is_learned() {
    let target = learned::<Tree>();
    assert_exact(target);
    let numbers = target.schema().unwrap().shapes().filter_map(|(_, shape)| Some(shape.number()?.max));
    assert_eq!(numbers.collect::<BTreeSet<_>>().len(), 301);
}

fn recursion_is_inferred_without_spans() {
    let target = learned::<Unmarked>();
    assert_exact(target);
    assert_eq!(shrunk(target), "(Pair(Pair(Leaf(0), Leaf(0)), Leaf(0)), [0, 0])");
}

fn any_script_is_answered_within_the_bounds_of_each_draw() {
    let (target, mut rng) = (learned::<Dependent>(), Rng::new(1));
    let seeds = target.seeds().unwrap();
    assert!(seeds.len() > 1);
    for seed in seeds {
        let mut script = scripts::bytes(seed.root()).into_owned();
        assert!(draws::with_script(&script, Dependent::draw).is_some(), "the seeds pass the filter");
        for _ in 0..300 {
            let at = rng.below(script.len());
            script[at] = rng.pick([b'(', b')', b'"', 0x81, 0x90, 0xff, 3]);
            if let Some((most, items)) = draws::with_script(&script, Dependent::draw) {
                assert!(
                    (20..=40).contains(&most)
                        && items.len() as u128 == most
                        && items.iter().all(|it| *it <= most)
                );
            }
            let ops = draws::with_script(&script[..at], Told::draw).unwrap();
            let is_valid = |op: &Op| match op {
                Op::Put(key, value) => {
                    key.trim_matches(['k', 'l', 'm']).is_empty() && (-50..=-5).contains(value)
                }
                Op::Take(bytes) => bytes.len() <= 9,
                Op::Flush => true,
            };
            assert!((1..=30).contains(&ops.len()) && ops.iter().all(is_valid), "{ops:?}");
        }
    }
}

/// These bytes are the stored format.
fn a_span_that_has_too_many_or_too_few_draws_shifts_nothing() {
    let script = b"((\x81\x03(\x81\x02\x81\x07(\x81\x07))()(\x80\"\x81\x02lm\x82\xf0\xff)))";
    let ops = draws::with_script(script, Told::draw).unwrap();
    assert_eq!(ops, [Op::Flush, Op::Put("k".into(), -5), Op::Put("lm".into(), -16)]);
}

/// Learning forks, so there must be one thread.
fn main() {
    let tests: [fn(); 6] = [
        lists_and_variants_are_edited_and_shrunk_whole,
        loops_and_branches_are_inferred_from_the_draws,
        each_variant_of_a_recursive_type_is_learned,
        recursion_is_inferred_without_spans,
        any_script_is_answered_within_the_bounds_of_each_draw,
        a_span_that_has_too_many_or_too_few_draws_shifts_nothing,
    ];
    tests.iter().for_each(|test| test());
    println!("{} tests have passed", tests.len());
}
