//! The forms of function that `#[chaos::fuzz]` takes. Each target here is also run as a test.

use std::borrow::Cow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use chaos::__private::run::{self, Outcome};
use chaos::__private::{Target, Value};
use chaos::{Chaos, Context};

use crate::support::{context, seeds, walk};

#[derive(Clone, Debug, Default, Chaos)]
struct Point {
    x: i8,
    y: i8,
}

fn outcome(target: &Target, input: &impl Chaos) -> Outcome {
    let value = Value::of(input).unwrap().retyped(target.schema().unwrap()).unwrap();
    run::catch(&mut *target.harness(), &value)
}

/// The `Debug` text of some hundreds of inputs, on each of which the target passes.
fn inputs(target: &Target) -> std::collections::BTreeSet<String> {
    let values = walk(target.schema().unwrap(), &mut context(0), 30);
    for value in &values {
        assert_eq!(run::catch(&mut *target.harness(), value), Outcome::Passed, "{value:?}");
    }
    values.iter().map(|value| target.debug(value).unwrap()).collect()
}

#[chaos::fuzz]
fn borrows(text: &str, points: &[Point], path: &Path, scratch: &mut [u8], cow: Cow<'_, str>) -> bool {
    scratch.fill(0);
    text.len() + points.len() + path.as_os_str().len() + cow.into_owned().len() <= 4096
}

#[chaos::fuzz]
fn r#match<'a>(Point { x, y }: Point, (left, _): (u8, bool), mut words: Vec<Cow<'a, str>>, last: &'a str) {
    words.push(last.into());
    assert!(i32::from(x) + i32::from(y) + i32::from(left) < 510 && !words.is_empty());
}

#[test]
fn a_target_stays_a_plain_function() {
    assert!(borrows("a", &[], Path::new("b"), &mut [1], "c".into()));
    r#match(Point::default(), (0, true), Vec::new(), "");
    assert_eq!(__chaos_match.name, "match");
}

#[chaos::fuzz]
fn limited(
    #[chaos(range = 1..=2)] face: u8,
    #[cfg_attr(test, chaos(one_of = ["a"]))] name: &str,
    #[cfg_attr(not(test), chaos(skip))]
    #[chaos(len = 1, each(range = 5..6))]
    rest: &[u16],
    #[chaos(skip = 7)] fixed: u8,
) -> bool {
    face <= 2 && name == "a" && rest == [5] && fixed == 7
}

#[cfg_attr(test, chaos::fuzz(seeds = [3]))]
fn limited_alone(#[cfg_attr(all(test, not(any())), chaos(range = 3..=4))] face: u8) -> bool {
    face >= 3
}

macro_rules! bounded_target {
    ($name:ident, $argument:ident: $type:ty, $range:expr, $seeds:expr) => {
        #[chaos::fuzz(seeds = $seeds)]
        fn $name(#[chaos(len = $range)] $argument: $type) -> bool {
            chaos::assume!($argument.len() < 9);
            $range.contains(&$argument.len())
        }
    };
}

bounded_target!(made_by_a_macro, bytes: &[u8], 1..3, [b"a", b"bc"]);

#[test]
fn arguments_take_attributes_and_print_as_a_tuple() {
    assert!(inputs(&__chaos_limited).iter().eq([r#"(1, "a", [5], 7)"#, r#"(2, "a", [5], 7)"#]));
    assert!(inputs(&__chaos_limited_alone).iter().eq(["3", "4"]));
    assert!(inputs(&__chaos_made_by_a_macro).len() > 50);
}

/// The seeds of a target with these arguments.
macro_rules! seeds_of {
    ($seeds:expr => $($type:ty),*) => {{
        #[allow(unnameable_test_items, dead_code, reason = "only the seeds are of interest")]
        mod inner {
            #[allow(unused_imports, clippy::wildcard_imports, reason = "some seeds name nothing")]
            use super::*;

            #[chaos::fuzz(seeds = $seeds)]
            fn seeded($(_: $type),*) {}

            pub static TARGET: &chaos::__private::Target = &__chaos_seeded;
        }
        seeds(inner::TARGET).join(" ")
    }};
}

const WORDS: &[&str] = &["a", "bc"];
const PAIRS: &[(&[u8], u16)] = &[(b"a", 1)];

fn corners() -> impl Iterator<Item = Point> {
    [1, 2].into_iter().map(|x| Point { x, y: 0 })
}

#[test]
fn seeds_are_any_iterable_of_owned_or_borrowed_values() {
    assert_eq!(seeds_of!(["a", "bc"] => &str), r#""a" "bc""#);
    assert_eq!(seeds_of!(vec!["a".to_string(), "b".into()] => String), r#""a" "b""#);
    assert_eq!(seeds_of!(WORDS => &str), r#""a" "bc""#);
    assert_eq!(seeds_of!(WORDS.iter().map(|word| word.as_bytes()) => &[u8]), "[97] [98, 99]");
    assert_eq!(seeds_of!([b"a", b"bc", "d", &[1, 2], vec![]] => &[u8]), "[97] [98, 99] [100] [1, 2] []");
    assert_eq!(seeds_of!([vec![1, 2], (3..5).collect()] => Vec<u64>), "[1, 2] [3, 4]");
    assert_eq!(seeds_of!(1..3 => u64), "1 2");
    assert_eq!(seeds_of!([-1.5, f32::MAX / f32::MAX] => f32), "-1.5 1.0");
    assert_eq!(seeds_of!([None, Some(1)] => Option<i64>), "None Some(1)");
    assert_eq!(seeds_of!(corners() => &Point), "Point { x: 1, y: 0 } Point { x: 2, y: 0 }");
    assert_eq!(seeds_of!([Point::default()] => Point), "Point { x: 0, y: 0 }");
}

#[test]
fn seeds_for_several_arguments_are_tuples() {
    assert_eq!(seeds_of!([("a", 1), ("b".into(), 2)] => &str, u64), r#"("a", 1) ("b", 2)"#);
    assert_eq!(seeds_of!(PAIRS => &[u8], u16), "([97], 1)");
    assert_eq!(seeds_of!((1..3).map(|it| (it, it == 1)) => u8, bool), "(1, true) (2, false)");
    assert_eq!(seeds_of!([(1, true)] => (u8, bool)), "(1, true)");
}

static IS_READY: AtomicBool = AtomicBool::new(false);

fn prepare() {
    assert!(!IS_READY.swap(true, Ordering::Relaxed));
}

#[chaos::fuzz(init = prepare, seeds = [1],)]
fn init_runs_once_before_the_first_input(_: u8) -> bool {
    IS_READY.load(Ordering::Relaxed)
}

fn keep_length((text, length): &mut (String, usize), cx: &mut Context) {
    cx.mutate(text);
    *length = text.len();
}

#[chaos::fuzz(mutator = keep_length)]
fn mutated_together(text: &str, length: usize) -> bool {
    text.len() == length
}

fn add_pair(bytes: &mut Vec<u8>, cx: &mut Context) {
    bytes.extend([*cx.rng().choose(b"xy").unwrap(); 2]);
}

#[chaos::fuzz(mutator = add_pair)]
fn mutated_alone(bytes: &[u8]) -> bool {
    bytes.chunks(2).all(|pair| pair == b"xx" || pair == b"yy")
}

#[test]
fn a_mutator_replaces_all_mutation() {
    assert!(inputs(&__chaos_mutated_together).len() > 50);
    assert!(inputs(&__chaos_mutated_alone).len() > 50);
    assert!(__chaos_mutated_alone.schema().unwrap().is_raw());
}

fn assume_odd(number: u8) {
    chaos::assume!(number % 2 == 1);
}

#[chaos::fuzz]
fn assumes(number: u8, text: &str) -> Result<(), std::num::ParseIntError> {
    use chaos::assume;
    assume!(number != 1);
    assume!(number != 5, "{number} is known to be slow");
    assume_odd(number);
    text.chars().for_each(|letter| assume!(letter != '!'));
    number.to_string().parse::<u8>().map(drop)
}

#[test]
fn assume_discards_from_the_body_a_closure_or_a_function() {
    let outcome = |number: u8, text: &str| outcome(&__chaos_assumes, &(number, text.to_owned()));
    assert_eq!(
        [outcome(1, ""), outcome(5, ""), outcome(2, ""), outcome(3, "!")],
        [(); 4].map(|()| Outcome::Discarded)
    );
    assert_eq!(outcome(3, "a"), Outcome::Passed);
    assert_eq!(assumes(1, ""), Ok(()));
}

#[chaos::fuzz]
fn assumes_a_pattern(numbers: &[u8]) -> bool {
    let [first, ..] = numbers else { chaos::assume!(false) };
    let before = |number: u8| {
        let Some(before) = number.checked_sub(1) else {
            chaos::assume!(false, "{number} is the least");
        };
        before
    };
    before(*first) < *first
}

#[test]
fn a_false_assumption_can_end_a_let_else() {
    let outcomes = [vec![], vec![0u8], vec![1]].map(|numbers| outcome(&__chaos_assumes_a_pattern, &numbers));
    assert_eq!(outcomes, [Outcome::Discarded, Outcome::Discarded, Outcome::Passed]);
}

#[chaos::fuzz]
#[should_panic(expected = "returned false")]
fn false_is_a_failure(number: u8) -> bool {
    number < 100
}

#[chaos::fuzz]
#[should_panic(expected = "returned Err(TryFromIntError")]
fn an_error_is_a_failure(number: u16) -> Result<u8, Box<dyn std::error::Error>> {
    chaos::assume!(number != 0);
    Ok(u8::try_from(number)?)
}
