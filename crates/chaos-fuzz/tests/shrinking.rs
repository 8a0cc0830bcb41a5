//! The cases of the public shrinking challenge (jlink/shrinking-challenge), and shrinking under attributes.

use std::collections::{BTreeMap, BTreeSet};

use chaos::{Chaos, Context};
use chaos_core::shrink::Shrinker;
use chaos_core::{Schema, Value, generate, mutate, validate};

/// A failing input as a search would leave it: found at random, then mutated while it still fails.
fn failing<T: Chaos>(seed: u64, fails: fn(&T) -> bool) -> Value {
    let (schema, mut cx) = (Schema::of::<T>().unwrap(), Context::new(seed));
    cx.set_limit(48);
    let fails = |value: &Value| fails(&value.build().unwrap());
    let mutant = |value: &Value, cx: &mut Context| {
        let mut mutant = value.clone();
        if mutate::once(&mut mutant, cx) { mutant } else { value.clone() }
    };
    let mut value = generate::simplest(schema, &mut cx).unwrap();
    for step in 0.. {
        value =
            if step % 16 == 0 { generate::random(schema, &mut cx).unwrap() } else { mutant(&value, &mut cx) };
        if fails(&value) {
            break;
        }
    }
    (0..200).fold(value, |value, _| Some(mutant(&value, &mut cx)).filter(fails).unwrap_or(value))
}

fn shrunk<T: Chaos>(start: Value, fails: fn(&T) -> bool) -> String {
    let mut fails = |value: &Value| {
        validate::check(value.root()).unwrap();
        fails(&value.build().unwrap())
    };
    format!("{:?}", Shrinker::new(&mut fails, &mut || false).shrink(start).build::<T>().unwrap())
}

#[track_caller]
fn assert_minimum<T: Chaos>(seeds: u64, fails: fn(&T) -> bool, minimum: &str) {
    let results = (0..seeds).map(|seed| (seed, shrunk(failing(seed, fails), fails)));
    assert_eq!(results.filter(|(_, result)| result != minimum).collect::<Vec<_>>(), []);
}

#[test]
fn challenge_reverse() {
    assert_minimum::<Vec<i32>>(100, |list| !list.iter().eq(list.iter().rev()), "[0, 1]");
}

#[test]
fn challenge_distinct() {
    assert_minimum::<Vec<i32>>(100, |list| BTreeSet::from_iter(list).len() >= 3, "[0, 1, -1]");
}

#[test]
fn challenge_large_union_list() {
    let fails = |lists: &Vec<Vec<i32>>| BTreeSet::from_iter(lists.concat()).len() >= 5;
    assert_minimum(100, fails, "[[0, 1, -1, 2, -2]]");
}

#[test]
fn challenge_nested_lists() {
    assert_minimum::<Vec<Vec<u8>>>(100, |lists| lists.concat().len() > 10, &format!("{:?}", [[0; 11]]));
}

#[test]
fn challenge_bound_five() {
    let fails = |lists: &[Vec<i16>; 5]| {
        let sum = |list: &Vec<i16>| list.iter().fold(0, |sum: i16, &item| sum.wrapping_add(item));
        lists.iter().all(|list| sum(list) < 256) && sum(&lists.concat()) >= 1280
    };
    assert_minimum(100, fails, "[[], [], [], [-1], [-32768]]");
}

#[test]
fn challenge_deletion() {
    let fails = |(list, value): &(Vec<i32>, i32)| list.iter().filter(|&item| item == value).count() > 1;
    assert_minimum(100, fails, "([0, 0], 0)");
}

#[test]
fn challenge_coupling() {
    #[derive(Clone, Debug, Chaos)]
    struct Indices(#[chaos(each(range = 0..=10))] Vec<usize>);

    let fails = |Indices(list): &Indices| {
        list.iter().all(|&to| to < list.len())
            && list.iter().enumerate().any(|(from, &to)| to != from && list[to] == from)
    };
    assert_minimum(100, fails, "Indices([1, 0])");
}

#[test]
fn challenge_difference() {
    #[derive(Clone, Debug, Chaos)]
    struct Pair(#[chaos(range = 1..)] i32, #[chaos(range = 1..)] i32);

    assert_minimum(100, |&Pair(a, b)| a >= 10 && a == b, "Pair(10, 10)");
    assert_minimum(100, |&Pair(a, b)| a >= 10 && (1..=4).contains(&a.abs_diff(b)), "Pair(10, 6)");
    assert_minimum(100, |&Pair(a, b)| a >= 10 && a.abs_diff(b) == 1, "Pair(10, 9)");
}

#[test]
fn challenge_length_list() {
    #[derive(Clone, Debug, Chaos)]
    struct Values(#[chaos(len = 1..=100, each(range = 0..=1000))] Vec<u32>);

    assert_minimum(100, |Values(list)| list.iter().any(|&item| item >= 900), "Values([900])");
}

#[test]
fn challenge_calculator() {
    #[derive(Clone, Debug, Chaos)]
    enum Term {
        Div(Box<Term>, Box<Term>),
        Add(Box<Term>, Box<Term>),
        Int(i32),
    }

    fn evaluate(term: &Term) -> Option<i32> {
        match term {
            Term::Div(a, b) => Some(evaluate(a)?.wrapping_div(evaluate(b).filter(|&divisor| divisor != 0)?)),
            Term::Add(a, b) => Some(evaluate(a)?.wrapping_add(evaluate(b)?)),
            Term::Int(number) => Some(*number),
        }
    }

    fn has_literal_zero_divisor(term: &Term) -> bool {
        match term {
            Term::Div(_, b) if matches!(**b, Term::Int(0)) => true,
            Term::Div(a, b) | Term::Add(a, b) => has_literal_zero_divisor(a) || has_literal_zero_divisor(b),
            Term::Int(_) => false,
        }
    }

    let fails = |term: &Term| evaluate(term).is_none() && !has_literal_zero_divisor(term);
    assert_minimum(100, fails, "Div(Int(0), Add(Int(0), Int(0)))");
}

#[test]
fn fields_aim_at_their_defaults() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(default = Config { port: 8080, retries: 3, host: "localhost".into() })]
    struct Config {
        port: u16,
        retries: i8,
        host: String,
    }

    assert_minimum(
        10,
        |config: &Config| config.port < 1024,
        r#"Config { port: 1023, retries: 3, host: "localhost" }"#,
    );
}

#[test]
fn constraints_hold_for_every_candidate() {
    #[derive(Clone, Debug, Chaos)]
    struct Request(
        #[chaos(one_of = [404, 200, 500])] u16,
        #[chaos(regex = "/[k-p]{2,9}[0-9]*")] String,
        #[chaos(range = -90..=-10)] i8,
        #[chaos(len = 2..=9)] BTreeSet<u8>,
    );

    let fails = |request: &Request| request.0 != 404 && request.1.ends_with('7');
    assert_minimum(10, fails, r#"Request(200, "/kk7", -10, {0, 1})"#);
}

#[test]
fn a_post_hook_repairs_every_candidate() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |packet: &mut Packet, _| packet.0 = packet.1.iter().map(|&byte| u32::from(byte)).sum())]
    struct Packet(u32, Vec<u8>);

    let fails = |Packet(sum, data): &Packet| {
        assert_eq!(*sum, data.iter().map(|&byte| u32::from(byte)).sum());
        data.iter().any(|&byte| byte >= 200)
    };
    assert_minimum(10, fails, "Packet(200, [200])");
}

#[test]
fn a_with_field_holds_only_what_its_hook_makes() {
    fn in_tens(number: &mut u32, cx: &mut Context) {
        *number = 10 * cx.rng().between(1, 50) as u32;
    }

    #[derive(Clone, Debug, Chaos)]
    struct Order(#[chaos(with = in_tens, default = 10)] u32, u32);

    let fails = |order: &Order| {
        assert!(order.0 >= 10 && order.0.is_multiple_of(10));
        order.0 > 95 && order.1 > 2
    };
    assert_minimum(10, fails, "Order(100, 3)");
}

#[test]
fn a_group_gives_way_to_its_members() {
    #[derive(Clone, Debug, Chaos)]
    enum Item {
        Group(Vec<Item>),
        Leaf(u8),
    }

    fn leaves(items: &[Item]) -> usize {
        items.iter().map(|item| if let Item::Group(inner) = item { leaves(inner) } else { 1 }).sum()
    }

    assert_minimum(20, |items: &Vec<Item>| leaves(items) >= 3, "[Leaf(0), Leaf(0), Leaf(0)]");
}

#[test]
fn an_erratic_failure_leads_to_no_invalid_candidate() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |tangle: &mut Tangle, _| tangle.children.truncate(tangle.keys.len()))]
    struct Tangle {
        keys: BTreeMap<(u8, String), BTreeSet<Vec<u8>>>,
        #[chaos(each(range = 3..=200), len = 1..=5)]
        narrow: Vec<u8>,
        #[chaos(each(with = |even: &mut u8, cx| *even = cx.rng().next_u64() as u8 & !1))]
        even: Vec<u8>,
        free: (Vec<u8>, f32, char, std::num::NonZero<i128>, std::ffi::CString),
        #[chaos(range = -2.5..=-0.25)]
        float: f64,
        children: Vec<Option<Tangle>>,
    }

    fn is_valid(tangle: &Tangle) -> bool {
        let is_whole = tangle.children.len() <= tangle.keys.len() && tangle.even.iter().all(|it| it % 2 == 0);
        is_whole && tangle.children.iter().flatten().all(is_valid)
    }

    let fails = |tangle: &Tangle| {
        assert!(is_valid(tangle), "{tangle:?}");
        let text = format!("{tangle:?}");
        tangle.children.iter().any(Option::is_some) && text.bytes().map(usize::from).sum::<usize>() % 5 == 0
    };
    for seed in 0..10 {
        assert!(shrunk(failing(seed, fails), fails).contains("Some(Tangle"));
    }
}
