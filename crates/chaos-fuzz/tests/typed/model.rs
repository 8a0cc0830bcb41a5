//! Model tests, called as the plain functions that they are.

#![allow(clippy::ptr_arg, reason = "the methods mirror those of `Vec`")]

use std::collections::{BTreeSet, VecDeque};
use std::panic::{self, UnwindSafe};

fn failure(test: impl FnOnce() + UnwindSafe) -> String {
    *panic::catch_unwind(test).expect_err("the sequence fails").downcast().unwrap()
}

/// A list with one fault in each method but `push`.
#[derive(Clone, Default)]
struct Faulty(Vec<u8>);

impl Faulty {
    fn push(&mut self, item: u8) {
        self.0.push(item);
    }

    fn pop(&mut self) -> Option<u8> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    fn remove(&mut self, index: usize) -> u8 {
        if index == 9 { 0 } else { self.0.remove(index) }
    }

    fn extend_from_slice(&mut self, items: &[u8]) {
        assert!(items.len() < 3, "too many");
        self.0.extend(items);
    }

    fn append(&mut self, other: &mut Vec<u8>) {
        self.0.extend(&*other);
    }

    fn clear(&mut self) {
        self.0.truncate(1);
    }
}

#[chaos::model]
#[should_panic = "step "]
fn faulty(first: u8) {
    let mut tested = Faulty(vec![first]);
    let mut model = vec![first];

    fn push(&mut self, item: u8);
    #[requires(model.len() > 1)]
    fn pop(&mut self) -> Option<u8>;
    fn remove(&mut self, index: usize) -> u8;
    fn extend_from_slice(&mut self, items: &[u8]);
    fn append(&mut self, other: &mut Vec<u8>);
    fn clear(&mut self);

    #[before]
    {
        let old_len = model.len();
    }
    #[after]
    {
        assert!(tested.0.len() == model.len(), "the length was {old_len}");
    }
}

use FaultyStep::*;

#[test]
fn a_difference_names_the_step_and_both_results_and_lists_the_calls_that_ran() {
    let message = failure(|| faulty(1, &[Pop, Push { item: 2 }, Pop, Clear]));
    let expected = "step 2, `pop()`: the results differ\n  tested: Some(1)\n   model: Some(2)\n
    let first: u8 = 1;
    let mut tested = Faulty(vec![first]);
    let mut model = vec![first];
    tested.push(2);
    tested.pop();\n\nat crates/chaos-fuzz/tests/typed/model.rs:";
    assert!(message.starts_with(expected), "{message}");
    let line =
        include_str!("model.rs").lines().position(|it| it.ends_with("fn pop(&mut self) -> Option<u8>;"));
    assert!(message.contains(&format!("model.rs:{}:", line.unwrap() + 1)), "{message}");
}

#[test]
fn a_panic_on_both_sides_is_agreement_and_ends_the_sequence() {
    faulty(1, &[Remove { index: 5 }, Clear]);
}

#[test]
fn a_panic_on_one_side_fails() {
    let message = failure(|| faulty(1, &[Remove { index: 9 }]));
    assert!(message.contains("tested: 0\n   model: panicked: removal index"), "{message}");
    let message = failure(|| faulty(1, &[ExtendFromSlice { items: b"abc".to_vec() }]));
    assert!(message.contains("`extend_from_slice(b\"abc\")`"), "{message}");
    assert!(message.contains("tested: panicked: too many\n   model: ()"), "{message}");
}

#[test]
fn mutable_arguments_are_compared_after_the_call() {
    let message = failure(|| faulty(1, &[Append { other: vec![7] }]));
    assert!(message.contains("`other` differs afterwards\n  tested: [7]\n   model: []"), "{message}");
}

#[test]
fn an_invariant_sees_what_ran_before_the_step() {
    let message = failure(|| faulty(1, &[Push { item: 2 }, Clear]));
    assert!(message.starts_with("step 2, `clear()`: the length was 2\n"), "{message}");
}

// Its generated test is the check that all these forms agree.
#[chaos::model(types(T = String, I = [String; 2], N = 6), seeds = [vec![QueueStep::Len]])]
fn queue<T, const N: usize>() {
    let (mut tested, mut model) = (VecDeque::<T>::new(), Vec::<T>::new());

    #[chaos(weight = 3)]
    #[requires(model.len() < N)]
    fn push_back(&mut self, #[chaos(len = 1..=2)] item: T) {
        assert!(matches!(item.len(), 1..=2));
        model.push(item);
    }
    fn extend<I>(&mut self, items: I);
    #[requires(index < model.len())]
    #[requires(index != 1)]
    fn remove(&mut self, index: usize) -> Option<T> {
        Some(model.remove(index))
    }
    fn get_mut(&mut self, index: usize) -> Option<&mut T>;
    fn contains<'a>(&self, item: &'a T) -> bool;
    #[normalize(|items| items.map(String::len).sum::<usize>())]
    fn iter(&self) -> impl Iterator<Item = &T>;
    #[normalize(BTreeSet::from_iter)]
    fn into_iter(self) -> impl Iterator<Item = T>;
    fn len(&self) -> usize;
}

#[test]
fn a_step_whose_precondition_fails_is_skipped() {
    // On the empty model, the step would panic on one side only.
    queue(&[QueueStep::Remove { index: 0 }, QueueStep::Len]);
}
