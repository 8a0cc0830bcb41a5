//! The forms of type that the derive takes.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::marker::PhantomData;
use std::rc::Rc;

use chaos::__private::{Value, mutate};
use chaos::conformance::Suite;
use chaos::{Chaos, Context};

use crate::support::{load, refusal, schema, seen, simplest};

#[track_caller]
fn check<T: Chaos>() {
    Suite::<T>::new().cases(300).check();
}

#[test]
fn structs_and_variants_of_every_style_conform() {
    #[derive(Clone, Debug, Chaos)]
    struct Unit;
    #[derive(Clone, Debug, Chaos)]
    struct NoFields {}
    #[derive(Clone, Debug, Chaos)]
    struct NoItems();
    #[derive(Clone, Debug, Chaos)]
    struct Newtype(String);
    #[derive(Clone, Debug, Chaos)]
    enum Single {
        Only { unit: Unit },
    }
    #[derive(Clone, Debug, Chaos)]
    enum All {
        Unit,
        NoFields {},
        NoItems(),
        Tuple(Unit, NoFields, NoItems),
        Named { text: Newtype, single: Single },
    }
    check::<Unit>();
    check::<Newtype>();
    check::<Vec<All>>();
}

#[test]
fn parameters_need_no_bounds_from_the_user() {
    #[derive(Clone, Debug, Chaos)]
    struct Table<K, V = u8, const N: usize = 2> {
        sorted: BTreeMap<K, [V; N]>,
        hashed: HashMap<K, Option<V>>,
        keys: BTreeSet<K>,
    }
    #[derive(Clone, Debug, Chaos)]
    enum Either<L: Copy, R>
    where
        R: Default,
    {
        Left(L),
        Right { right: R },
    }
    check::<Table<String>>();
    check::<Table<u8, Either<bool, String>, 0>>();
}

#[test]
fn a_parameter_that_is_not_stored_need_not_be_chaos() {
    #[derive(Clone, Debug, Default)]
    struct Foreign;
    #[derive(Clone, Debug, Chaos)]
    struct Id<T, C> {
        number: u8,
        kind: PhantomData<fn() -> T>,
        #[chaos(skip)]
        cache: C,
    }
    check::<Id<Foreign, Foreign>>();
}

#[test]
fn associated_types_are_bounded_in_place_of_their_owner() {
    trait Dialect {
        type Word;
        type Number;
    }
    #[derive(Clone, Debug)]
    struct Plain;
    impl Dialect for Plain {
        type Word = String;
        type Number = i8;
    }
    #[derive(Clone, Debug, Chaos)]
    enum Token<D: Dialect> {
        Word(D::Word),
        Numbers(Vec<D::Number>),
    }
    check::<Token<Plain>>();
}

#[test]
fn attributes_may_use_const_parameters() {
    #[derive(Clone, Debug, Chaos)]
    struct Row<T, const N: usize> {
        #[chaos(len = N)]
        cells: Vec<T>,
        #[chaos(range = 0..N)]
        cursor: usize,
    }
    assert_eq!(seen(|row: Row<bool, 3>| (row.cells.len(), row.cursor)), [(3, 0), (3, 1), (3, 2)]);
    assert_eq!(
        refusal::<Row<bool, 0>>(),
        "`Row.cursor` cannot be fuzzed: its `range` holds no value; widen it"
    );
}

#[test]
fn borrowing_types_are_fuzzed_as_owners() {
    #[derive(Clone, Debug, Chaos)]
    struct Header<'a, 'b: 'a, T: Clone> {
        #[chaos(len = 1..=3)]
        name: Cow<'a, str>,
        values: Cow<'b, [T]>,
        source: PhantomData<&'a T>,
    }
    check::<Header<'_, '_, u16>>();
    assert_eq!(seen(|header: Header<'_, '_, u8>| header.name.len()), [1, 2, 3]);
}

#[derive(Clone, Debug, Chaos)]
enum LeafLast<T> {
    Three(Box<Self>, Box<Self>, Rc<LeafLast<T>>),
    #[chaos(weight = 50)]
    One(Box<Self>),
    Many(#[chaos(len = 2..)] Vec<Self>),
    Leaf(T),
}

#[test]
fn recursion_ends_whatever_the_order_of_variants() {
    assert!(matches!(simplest::<LeafLast<u8>>(), LeafLast::Leaf(0)));
    for max_size in [1, 8, 500] {
        Suite::<LeafLast<u8>>::new().cases(300).max_size(max_size).check();
    }
}

#[test]
fn nesting_stops_at_the_depth_limit_when_the_size_would_allow_more() {
    #[derive(Clone, Debug, Chaos)]
    struct Chain(Option<Box<Chain>>);
    let (mut value, mut cx) = (Value::of(&Chain(None)).unwrap(), Context::new(0));
    for _ in 0..3000 {
        let mut mutant = value.clone();
        if mutate::once(&mut mutant, &mut cx) && mutant.size() > value.size() {
            value = mutant;
        }
    }
    assert_eq!(value.root().height(), schema::<Chain>().max_height());

    // A draft goes by its journal, and measures only a value that may have reached the limit.
    let mut draft = mutate::Draft::new(value.node(8).to_value().into());
    let heights = (0..1000).filter_map(|_| {
        draft.reset();
        (draft.mutate(&mut cx) && draft.mutate(&mut cx)).then(|| draft.value().root().height())
    });
    assert_eq!(heights.max(), Some(schema::<Chain>().max_height()));
}

#[test]
fn mutually_recursive_types_conform() {
    #[derive(Clone, Debug, Chaos)]
    enum Statement<T> {
        Loop(Expression<T>, Block<T>),
        Evaluate(Expression<T>),
    }
    #[derive(Clone, Debug, Chaos)]
    enum Expression<T> {
        Block(Box<Block<T>>),
        Fields(BTreeMap<u8, Expression<T>>),
        Literal(T),
    }
    #[derive(Clone, Debug, Chaos)]
    struct Block<T>(#[chaos(len = 1..=3)] Vec<Statement<T>>);
    check::<Block<i8>>();
    check::<Expression<String>>();
}

#[test]
fn endless_recursion_through_another_type_is_refused_with_a_remedy() {
    #[derive(Clone, Debug, Chaos)]
    struct Hen(Box<Egg>);
    #[derive(Clone, Debug, Chaos)]
    struct Egg(#[chaos(len = 1..)] Vec<Hen>);
    assert!(refusal::<Hen>().starts_with("`Hen` has no finite value; add a variant"));
    assert_eq!(seen(|it: Option<Hen>| it.is_some()), [false]);
}

#[test]
fn discriminants_are_kept() {
    #[derive(Clone, Copy, Debug, Chaos)]
    #[repr(i16)]
    #[non_exhaustive]
    enum Code {
        Low = -5,
        Next,
        High = 1 << 9,
    }
    assert_eq!(seen(|code: Code| code as i16), [-5, -4, 512]);
}

#[test]
fn packed_structs_conform() {
    #[derive(Clone, Copy, Debug, Chaos)]
    #[repr(C, packed(2))]
    struct Packet<T: Copy> {
        tag: u8,
        #[chaos(range = 5..=6)]
        length: u64,
        body: T,
    }
    check::<Packet<u32>>();
    assert_eq!(seen(|packet: Packet<u32>| packet.length), [5, 6]);
}

#[test]
fn raw_identifiers_are_stored_by_their_plain_names() {
    #[derive(Clone, Debug, PartialEq, Chaos)]
    struct Keywords {
        r#type: u8,
        r#fn: bool,
    }
    check::<Keywords>();
    assert_eq!(load("(type: 3, r#fn: true)"), Ok(Keywords { r#type: 3, r#fn: true }));
}

#[test]
fn a_type_may_have_a_destructor() {
    #[derive(Clone, Debug, Chaos)]
    enum Secret {
        Key(Vec<u8>),
        Pair { name: String, rest: Box<Secret> },
    }
    impl Drop for Secret {
        fn drop(&mut self) {
            if let Self::Key(key) = self {
                key.fill(0);
            }
        }
    }
    check::<Secret>();
}

#[test]
fn the_derive_works_through_cfg_attr() {
    #[derive(Clone, Debug)]
    #[cfg_attr(test, derive(chaos::Chaos))]
    struct Gated {
        #[cfg_attr(test, chaos(range = 2..=3))]
        #[cfg_attr(not(test), chaos(skip))]
        level: u8,
        #[cfg(not(test))]
        absent: std::fs::File,
    }
    assert_eq!(seen(|gated: Gated| gated.level), [2, 3]);
}

#[test]
fn the_derive_works_inside_macro_rules() {
    macro_rules! limited {
        ($name:ident { $(#[$meta:meta])* $field:ident: $type:ty } $range:expr, $high:literal, $hook:path) => {
            #[derive(Clone, Debug, Chaos)]
            struct $name {
                $(#[$meta])*
                $field: $type,
                #[chaos(range = $range, post = $hook)]
                whole: u8,
                #[chaos(len = $high, each(range = 1..=$high))]
                ends: Vec<u8>,
            }
        };
    }
    fn round_up(number: &mut u8, _: &mut Context) {
        *number |= 1;
    }
    limited!(Made { #[chaos(one_of = ["x"])] name: &'static str } 4..8, 1, round_up);
    assert_eq!(seen(|it: Made| (it.name, it.whole, it.ends)), [("x", 5, vec![1]), ("x", 7, vec![1])]);
}

/// The prelude's names mean something else here.
#[no_implicit_prelude]
mod hostile {
    #[derive(::core::clone::Clone, ::core::fmt::Debug, ::chaos::Chaos)]
    pub enum Result {
        Ok(#[chaos(range = 1..=2, default = 2)] u8),
        Err(#[chaos(one_of = [1, 2], post = value)] u8, #[chaos(skip)] ()),
        Repr(Option),
    }

    #[derive(::core::clone::Clone, ::core::fmt::Debug, ::chaos::Chaos)]
    pub struct Option {
        #[chaos(len = ..2, each(via = u8))]
        pub node: ::std::vec::Vec<u8>,
    }

    fn value(_: &mut u8, _: &mut ::chaos::Context) {}

    #[::chaos::fuzz(seeds = [(Result::Ok(1), 1)])]
    fn runs_without_a_prelude(_result: &Result, #[chaos(range = 1..)] count: u8) -> bool {
        count > 0
    }
}

#[test]
fn the_expansion_relies_on_no_name_in_scope() {
    check::<hostile::Result>();
}
