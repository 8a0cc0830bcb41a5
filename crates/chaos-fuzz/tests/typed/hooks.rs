//! `with`, `post` and the context that they are given.

use std::sync::{Arc, Mutex};

use chaos::__private::target::{Harness, TypedHarness, Verdict};
use chaos::__private::{Value, run};
use chaos::{Chaos, Context};

use crate::support::{context, load, samples, schema, seen, simplest, walk};

#[test]
fn posts_run_innermost_first_and_a_types_before_its_fields() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |it, _| it.0 = "type".into())]
    struct Inner(String);
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = Self::copy)]
    struct Outer {
        #[chaos(post = |inner, _| inner.0.push_str(" field"))]
        inner: Inner,
        copied: String,
    }
    impl Outer {
        fn copy(&mut self, _: &mut Context) {
            self.copied.clone_from(&self.inner.0);
        }
    }
    assert_eq!(seen(|outer: Outer| outer.copied), ["type field"]);
}

#[test]
fn a_hook_may_be_generic_or_take_a_slice() {
    fn sort<T: Ord>(items: &mut [T], _: &mut Context) {
        items.sort();
    }
    #[derive(Clone, Debug, Chaos)]
    struct Sorted<T: Ord>(#[chaos(post = sort)] Vec<T>, #[chaos(each(post = sort::<u8>))] Option<[u8; 3]>);
    assert_eq!(seen(|it: Sorted<i8>| it.0.is_sorted() && it.1.is_none_or(|it| it.is_sorted())), [true]);
    assert_eq!(load::<Sorted<i8>>("([2, 1], None)").unwrap().0, [1, 2]);
}

#[test]
fn a_with_hook_can_wrap_the_mutation_that_it_replaces() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(with = seal, default = Sealed { body: Vec::new(), length: 0 })]
    struct Sealed {
        #[chaos(each(range = 1..=9))]
        body: Vec<u16>,
        length: usize,
    }
    fn seal(sealed: &mut Sealed, cx: &mut Context) {
        cx.mutate(sealed);
        sealed.length = sealed.body.len();
    }
    let all = samples::<Vec<Sealed>>().concat();
    assert!(all.iter().all(|it| it.length == it.body.len()));
    assert!(all.iter().any(|it| it.length > 4));
}

#[test]
fn what_a_hook_makes_is_dropped_if_it_breaks_a_constraint() {
    #[derive(Clone, Debug, Chaos)]
    struct Steps {
        #[chaos(range = 0..=6, with = |it, _| *it += 3)]
        stepped: u8,
        #[chaos(range = 0..=2, post = |it, _| *it *= 2)]
        doubled: u8,
    }
    assert_eq!(seen(|it: Steps| it.stepped), [0, 3, 6]);
    assert_eq!(seen(|it: Steps| it.doubled), [0, 2]);
}

#[test]
fn the_budget_is_the_room_that_is_left() {
    #[derive(Clone, Debug, Chaos)]
    struct Filled(#[chaos(with = |it, cx| it.resize(it.len() + cx.budget(), 1))] Vec<u8>);
    assert_eq!(seen(|it: Filled| it.0.len()), [0, 95]);
}

#[test]
fn a_hook_can_be_called_from_a_test() {
    let (mut text, mut cx) = (String::new(), Context::new(3));
    (0..50).for_each(|_| cx.mutate(&mut text));
    assert!(!text.is_empty() && text.len() + cx.budget() == 4096);
}

#[test]
fn a_panic_in_a_hook_is_the_hooks_fault() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |it, _| assert!(it.0 == 0, "not zero"))]
    struct Repaired(u8);
    #[derive(Clone, Debug, Chaos)]
    struct Mutated {
        #[chaos(with = |_, _| panic!("no luck"))]
        count: u8,
    }
    let blame = |schema| run::catch_hooks(|| walk(schema, &mut context(0), 10)).unwrap_err().to_string();
    let (post, with) = (blame(schema::<Repaired>()), blame(schema::<Mutated>()));
    assert!(
        post.starts_with("the `post` hook of `Repaired` panicked at ") && post.contains(file!()),
        "{post}"
    );
    assert!(with.starts_with("the `with` or `mutator` hook of `Mutated.count` panicked"), "{with}");
    assert!(with.ends_with("\"no luck\". This is a fault of the hook, not a finding in the target"));
    assert!(load::<Repaired>("(1)").unwrap_err().contains("fault of the hook"));
}

#[test]
fn what_a_target_does_to_its_input_does_not_reach_the_next_run() {
    #[derive(Clone, Debug)]
    struct Shared(Arc<Mutex<u8>>);
    impl Chaos for Shared {
        type Repr = u8;

        fn to_repr(&self) -> u8 {
            *self.0.lock().unwrap()
        }

        fn from_repr(count: u8) -> Option<Self> {
            Some(Self(Arc::new(count.into())))
        }
    }
    let value = Value::of(&simplest::<(Shared, u8)>()).unwrap();
    let mut harness = TypedHarness::new(|(shared, _): &(Shared, u8)| {
        assert_eq!(std::mem::replace(&mut *shared.0.lock().unwrap(), 1), 0);
        Verdict::Passed
    });
    for _ in 0..2 {
        harness.patch(&value).unwrap();
        harness.run();
    }
}
