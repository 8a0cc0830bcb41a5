//! A copy that is edited, patched from and reverted, against a plain value that is built anew each time.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ffi::CString;
use std::sync::Arc;

use chaos_core::target::{Harness, TypedHarness, Verdict, use_exact_capacity};
use chaos_core::{Chaos, Context, Rng, Value, mutate, validate};

/// Applies `edit` to a copy of `start` and to a plain value alike. Some steps go without a patch, and some revert.
fn follows<T: Chaos + PartialEq>(
    start: T,
    steps: usize,
    edit: impl Fn(&mut Value, &mut Context) -> bool,
    inspect: impl Fn(&T),
) {
    let base = Arc::new(Value::of(&start).unwrap());
    let (mut copy, mut plain, mut rng) = (Value::empty(base.schema()), Value::clone(&base), Rng::new(1));
    copy.copy_from(&base);
    let mut contexts = [2, 2].map(Context::new);
    for cx in &mut contexts {
        cx.set_limit(2 * base.size());
        cx.add_donor(base.clone());
    }
    let wanted = RefCell::new(start);
    let mut harness = TypedHarness::new(|input: &T| {
        assert!(*input == *wanted.borrow());
        inspect(input);
        Verdict::Passed
    });
    for step in 0..steps {
        let is_valid = edit(&mut copy, &mut contexts[0]);
        assert_eq!(is_valid, edit(&mut plain, &mut contexts[1]));
        if !is_valid || rng.one_in(6) {
            copy.revert(&base);
            plain = Value::clone(&base);
        }
        if !rng.one_in(3) {
            assert!(copy == plain && copy.size() == plain.size(), "at step {step}");
            wanted.replace(plain.build().unwrap());
            harness.patch(&copy).unwrap();
            harness.run();
        }
    }
}

/// Random mutations seldom meet in one list. These do, in the root or in one of the lists that are its items.
fn edit_items(value: &mut Value, cx: &mut Context) -> bool {
    let (rng, root) = (cx.rng(), value.root());
    let inner = root.children().nth(rng.skewed(root.len()).saturating_sub(1)).filter(|_| rng.one_in(2));
    let list = inner.unwrap_or(root);
    let (at, start) = (list.index(), rng.skewed(list.len() + 1) - 1);
    let end = start + rng.skewed(41.min(list.len() + 1 - start)) - 1;
    let mut items = Value::empty(value.schema());
    list.children().skip(rng.below(list.len())).take(rng.below(4)).for_each(|item| items.push(item));
    match rng.below(4) {
        0 => value.rotate(at, start..end, rng.between(start, end)),
        1 if items.node_count() > 0 => value.replace(at + 1, items.root()),
        _ => value.splice(at, start..end, &items),
    }
    true
}

fn edit_bytes(value: &mut Value, cx: &mut Context) -> bool {
    let strings: Vec<_> = value.nodes().filter(|node| node.as_bytes().is_some()).collect();
    let node = *cx.rng().choose(&strings).unwrap();
    let start = if cx.rng().one_in(8) { node.len() } else { cx.rng().skewed(node.len() + 1) - 1 };
    let (at, with) = (node.index(), &b"01234567"[..cx.rng().below(8)]);
    let removed = if cx.rng().one_in(2) { with.len() } else { cx.rng().skewed(1000) - 1 };
    mutate::splice_bytes(value, at, start..start + removed, with, cx)
}

fn rows(count: u32, longest: u32) -> Vec<Vec<Option<u32>>> {
    let row = |n: u32| (0..longest / (n + 1)).map(|it| (it % 3 > 0).then_some(1000 * n + it)).collect();
    (0..count).map(row).collect()
}

fn strings() -> (String, Vec<u8>, [u8; 600], Vec<String>) {
    let text: String = (0..200).map(|n| format!("größe {n};")).collect();
    (text.clone(), text.clone().into_bytes(), [7; 600], vec![text, String::new()])
}

#[test]
fn edits_that_meet_in_short_lists() {
    follows(rows(6, 8), 3000, edit_items, |_| {});
    follows(rows(20, 30), 3000, edit_items, |_| {});
}

#[test]
fn edits_that_meet_in_long_lists() {
    follows(rows(400, 270), 600, edit_items, |_| {});
}

#[test]
fn edits_that_meet_in_long_strings() {
    follows(strings(), 3000, edit_bytes, |_| {});
    follows(strings().1, 3000, edit_bytes, |_| {});
}

#[test]
fn edits_of_long_bytes_in_types_that_are_built_anew() {
    let bytes = strings().1;
    let (boxed, shared) = (Box::<[u8]>::from(&bytes[..]), Arc::<[u8]>::from(&bytes[..]));
    let start = (CString::new(bytes.clone()).unwrap(), boxed, VecDeque::from(bytes), shared);
    follows(start, 1000, edit_bytes, |_| {});
}

#[test]
fn more_edits_than_a_journal_holds() {
    let many = |value: &mut Value, cx: &mut Context| (0..50).all(|_| edit_items(value, cx));
    follows(rows(400, 270), 20, many, |_| {});
}

#[test]
fn mutations_of_a_large_value() {
    let records: Vec<_> = (0..200).map(|n| (n, n.to_string())).collect();
    let map: BTreeMap<u8, Vec<i128>> = (0..60).map(|n| (n, vec![n.into(); 2])).collect();
    let set: BTreeSet<u16> = (0..100).collect();
    let start = (rows(100, 120), records, map, set, [Some(1u8); 70]);
    follows(start, 800, |value, cx| mutate::once(value, cx) && validate::check(value.root()).is_ok(), |_| {});
}

#[test]
fn mutations_of_long_strings_leave_no_spare_capacity_under_a_sanitizer() {
    use_exact_capacity();
    follows(strings(), 3000, mutate::once, |(text, bytes, _, list)| {
        assert_eq!(
            [text.capacity(), bytes.capacity(), list.capacity()],
            [text.len(), bytes.len(), list.len()]
        );
    });
}
