//! Inputs that hold references.

use std::borrow::Cow;
use std::cell::Cell;
use std::path::Path;

use chaos::__private::generate;
use chaos::__private::mutate::Draft;
use chaos::{Chaos, Context, conformance};
use chaos_store::report::regression_test;

use crate::support::{context, load, refusal, samples, seeds, shrunk};

#[derive(Clone, Debug, PartialEq, Chaos)]
struct Case<'a> {
    pattern: &'a str,
    haystack: &'a [u8],
    name: Cow<'a, str>,
}

#[derive(Clone, Debug, PartialEq, Chaos)]
enum Tree<'a, 'b, T> {
    Leaf(&'a T, Option<&'b Path>),
    Words(&'a [&'b str]),
    Cases(Vec<(u8, Case<'b>)>),
    Pair(&'a Tree<'a, 'b, T>, Box<Self>),
}

#[test]
fn borrowing_types_obey_the_laws() {
    conformance::check::<Case<'_>>();
    conformance::check::<Tree<'_, '_, &str>>();
}

#[test]
fn references_take_the_attributes_of_their_owners() {
    #[derive(Clone, Debug, Chaos)]
    struct Request<'a> {
        #[chaos(regex = "/[a-z]{1,3}", default = "/a")]
        path: &'a str,
        #[chaos(one_of = [b"GET", b"POST"])]
        method: &'a [u8],
        #[chaos(len = 2, each(range = 1..=3))]
        ports: &'a [u16],
        #[chaos(each(one_of = ["gzip", "br"]))]
        encodings: Vec<&'static str>,
        #[chaos(post = shorten)]
        body: &'a [u8],
    }
    fn shorten(body: &mut &[u8], _: &mut Context) {
        *body = &body[..body.len().min(2)];
    }
    let all = samples::<Request<'_>>();
    for Request { path, method, ports, encodings, body } in &all {
        assert!(path.starts_with('/') && (2..=4).contains(&path.len()), "{path}");
        assert!(matches!(*method, b"GET" | b"POST") && body.len() <= 2);
        assert!(matches!(ports, [1..=3, 1..=3]) && encodings.iter().all(|it| ["gzip", "br"].contains(it)));
    }
    assert!(all.iter().any(|it| it.method == b"POST" && it.body.len() == 2 && !it.encodings.is_empty()));
}

#[test]
fn a_borrowing_input_shrinks_and_is_stored_as_an_owning_one() {
    let start = Case { pattern: "a+b*c", haystack: b"xx\xffyy", name: "name".into() };
    let least = shrunk(&start, |case| case.pattern.contains('*') && case.haystack.contains(&0xff));
    assert_eq!(least, Case { pattern: "*", haystack: b"\xff", name: "".into() });
    assert_eq!(load(r#"(pattern: "*", haystack: b"\xff", name: "")"#), Ok(least));
}

#[chaos::fuzz(seeds = [(Case { pattern: "a", haystack: b"b", name: "c".into() }, vec!["d"], None)])]
#[allow(clippy::needless_pass_by_value, clippy::elidable_lifetime_names)]
fn searches<'a>(case: &Case<'a>, words: Vec<&str>, tree: Option<Tree<'_, 'a, u8>>) -> bool {
    case.pattern.len() + words.concat().len() < 4096 && tree == tree.clone()
}

#[chaos::fuzz]
fn walks(#[chaos(len = 1)] trees: &[Tree<'_, '_, u8>]) -> bool {
    trees.len() == 1
}

#[test]
fn a_regression_test_spells_references() {
    assert_eq!(
        seeds(&__chaos_searches),
        [r#"(Case { pattern: "a", haystack: [98], name: "c" }, ["d"], None)"#]
    );
    let test = regression_test(&__chaos_searches, &__chaos_searches.seeds().unwrap()[0]).unwrap();
    let call = r#"searches(&Case{pattern:"a",haystack:b"b".as_slice(),name:std::borrow::Cow::Borrowed("c")},vec!["d"],None)"#;
    assert!(
        test.split_whitespace().collect::<String>().replace(",}", "}").replace(",)", ")").contains(call),
        "{test}"
    );

    let ron = r#"[Pair(Words(["a"]), Leaf(1, Some("b")))]"#;
    let value = chaos_store::Loader::new(&__chaos_walks).unwrap().parse(ron).unwrap();
    let test = regression_test(&__chaos_walks, &value).unwrap();
    for part in [r#"&Tree::Words(["a"].as_slice())"#, r#"Tree::Leaf(&1, Some(std::path::Path::new("b")))"#] {
        assert!(test.contains(part), "{test}");
    }
}

thread_local! {
    static ALIVE: Cell<usize> = const { Cell::new(0) };
}

#[derive(Debug)]
struct Counted(u64);

impl Chaos for Counted {
    type Repr = u64;

    fn to_repr(&self) -> u64 {
        self.0
    }

    fn from_repr(number: u64) -> Option<Self> {
        Some(Self(number).counted())
    }
}

impl Counted {
    fn counted(self) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        self
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        Self(self.0).counted()
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
    }
}

#[chaos::fuzz]
fn lends(#[chaos(post = |_, _| {})] pair: (&Counted, u8)) {
    assert!(ALIVE.get() > 0, "{pair:?} has been dropped");
}

#[test]
fn what_targets_hooks_and_reports_borrow_is_freed() {
    let (mut harness, mut cx) = (__chaos_lends.harness(), context(0));
    let mut draft = Draft::new(generate::simplest(__chaos_lends.schema().unwrap(), &mut cx).unwrap().into());
    for _ in 0..2000 {
        draft.mutate(&mut cx);
        harness.patch(draft.value()).unwrap();
        harness.run();
        __chaos_lends.debug(draft.value()).unwrap();
        assert!(ALIVE.get() < 20);
    }
    drop(harness);
    assert_eq!(ALIVE.get(), 0);
}

#[test]
fn a_field_cannot_borrow_for_ever() {
    type Name = &'static str;
    #[derive(Clone, Debug, Chaos)]
    struct Named(Vec<Name>);
    #[derive(Clone, Debug, Chaos)]
    struct Mixed<'a>(Case<'a>, Case<'static>);

    assert!(refusal::<Named>().contains("`Named.0` cannot be fuzzed: it would borrow for `'static`"));
    assert!(refusal::<Mixed<'_>>().contains("`Mixed.1`"));
}

type Lasting = Case<'static>;

#[chaos::fuzz]
#[should_panic(expected = "borrows for one call only")]
fn names_static(_: &Case<'static>) {}

#[chaos::fuzz]
#[should_panic(expected = "borrows for one call only")]
fn hides_static(_: &Lasting) {}
