use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt::Debug;
use std::mem::discriminant;
use std::net::SocketAddr;
use std::num::NonZero;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use chaos::{Chaos, Context, conformance};
use chaos_core::{Schema, Value};
use chaos_store::Loader;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{minimum, walk};

#[derive(Clone, Debug, Chaos)]
struct Foreign<T>(#[chaos(serde)] T);

trait Plain: Serialize + DeserializeOwned + Clone + Debug + PartialEq + 'static {}

impl<T: Serialize + DeserializeOwned + Clone + Debug + PartialEq + 'static> Plain for T {}

/// Types that know nothing of Chaos.
macro_rules! foreign {
    ($($item:item)*) => {$(#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)] $item)*};
}

foreign! {
    enum Expr {
        Add(Box<Expr>, Box<Expr>),
        Block { body: Vec<Statement>, result: Option<Box<Expr>> },
        Negate(Box<Expr>),
        Number(i64),
        Nothing,
    }

    enum Statement {
        Loop(Box<Statement>, Expr),
        Let(Pair<String>, Pair<Expr>),
    }

    struct Pair<T>(T, T);

    #[serde(try_from = "String")]
    struct Code(String);

    #[serde(try_from = "(u8, u8)")]
    struct Ascending(u8, u8);
}

impl TryFrom<String> for Code {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.starts_with("ORD-") { Ok(Self(text)) } else { Err("not an order") }
    }
}

impl TryFrom<(u8, u8)> for Ascending {
    type Error = &'static str;

    fn try_from((low, high): (u8, u8)) -> Result<Self, Self::Error> {
        if low < high { Ok(Self(low, high)) } else { Err("not ascending") }
    }
}

#[track_caller]
fn assert_round_trips<T: Plain>() -> Vec<T> {
    let values: Vec<T> = walk::<Foreign<T>>(4000).into_iter().map(|(_, Foreign(value))| value).collect();
    for value in &values {
        assert_eq!(&Value::of(&Foreign(value.clone())).unwrap().build::<Foreign<T>>().unwrap().0, value);
    }
    assert!(values.iter().map(|value| format!("{value:?}")).collect::<HashSet<_>>().len() > 100);
    values
}

fn error_of<T: Plain>() -> String {
    Schema::of::<Foreign<T>>().unwrap_err().to_string()
}

fn load<T: Chaos>(name: &str, text: &str) -> Result<T, String> {
    let loaded = Loader::for_schema(Schema::of::<T>().unwrap()).decode(Path::new(name), text.as_bytes());
    loaded.map(|value| value.build().unwrap()).map_err(|error| error.to_string())
}

#[test]
fn every_variant_of_mutually_recursive_enums_is_reached() {
    assert_eq!(assert_round_trips::<Expr>().iter().map(discriminant).collect::<HashSet<_>>().len(), 5);
    conformance::check::<Foreign<Statement>>();
}

#[test]
fn every_part_of_the_data_model_round_trips() {
    foreign! {
        struct Unit;
        struct Newtype(i8);
        struct Empty {}
        struct All {
            scalars: (bool, char, u128, i128, i16, (), Unit, Newtype, Empty),
            bytes: (Vec<u8>, [u8; 3], std::ffi::CString, [u16; 2], [u8; 0]),
            keyed: (BTreeMap<String, Option<u32>>, HashSet<u8>, BTreeSet<String>),
            by_hand: (Duration, Range<u8>, SocketAddr, Result<u8, String>),
        }
    }
    assert_round_trips::<All>();
    conformance::check::<Foreign<(f32, f64, Vec<u8>, BTreeMap<u8, String>)>>();
}

#[test]
fn renamed_aliased_and_skipped_parts_round_trip() {
    foreign! {
        #[serde(rename_all = "kebab-case", deny_unknown_fields)]
        struct Settings {
            #[serde(alias = "a", alias = "z")]
            first_field: u8,
            #[serde(skip)]
            cache: u8,
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            tags: Vec<Level>,
            #[serde(rename(serialize = "out", deserialize = "in"))]
            last: String,
        }
        enum Level {
            #[serde(alias = "Bottom")]
            Low(u8),
            High,
            #[serde(other)]
            Unknown,
        }
    }
    let levels = assert_round_trips::<Settings>().into_iter().flat_map(|settings| settings.tags);
    assert_eq!(levels.map(|level| discriminant(&level)).collect::<HashSet<_>>().len(), 3);
}

#[test]
fn what_deserialize_rejects_is_dropped_and_the_rest_is_still_explored() {
    let values = assert_round_trips::<(NonZero<u16>, Ascending, Option<Code>, String)>();
    assert!(values.iter().all(|(_, Ascending(low, high), code, _)| low < high && code.is_none()));
}

#[test]
fn a_default_gives_a_start_to_a_type_that_rejects_every_guess() {
    foreign! {
        struct Order { code: Code, count: u8 }
    }
    #[derive(Clone, Debug, Chaos)]
    struct Input(#[chaos(serde, default = Order { code: Code("ORD-1".into()), count: 1 })] Order);

    let orders = walk::<Input>(1000);
    assert!(orders.iter().map(|(_, Input(order))| &order.code.0).collect::<HashSet<_>>().len() > 20);
    let error = load::<Input>("bad.ron", r#"((code: "x", count: 1))"#).unwrap_err();
    assert!(error.contains("bad.ron") && error.contains("does not accept"), "{error}");
}

#[chaos::fuzz(seeds = [Code("ORD-1".into())])]
fn a_seed_gives_a_start_too(#[chaos(serde)] code: &Code) -> bool {
    code.0.starts_with("ORD-")
}

#[test]
fn a_value_shrinks_field_by_field() {
    let is_large =
        |Foreign(all): &Foreign<Vec<Expr>>| all.iter().any(|it| matches!(it, Expr::Number(1000..)));
    assert_eq!(minimum(is_large), "Foreign([Number(1000)])");
}

#[test]
fn what_serde_json_writes_loads() {
    for (_, Foreign(expr)) in walk::<Foreign<Expr>>(200) {
        assert_eq!(load::<Foreign<Expr>>("a.json", &serde_json::to_string(&expr).unwrap()).unwrap().0, expr);
    }
}

#[test]
fn hooks_and_each_apply() {
    #[derive(Clone, Debug, Chaos)]
    struct Input {
        #[chaos(len = 1..=3, each(serde, post = make_even))]
        pairs: Vec<Pair<u32>>,
    }
    fn make_even(pair: &mut Pair<u32>, _: &mut Context) {
        pair.0 &= !1;
    }
    let holds = |Input { pairs }: &Input| {
        (1..=3).contains(&pairs.len()) && pairs.iter().all(|it| it.0.is_multiple_of(2))
    };
    conformance::Suite::new().invariant(holds).check();
}

#[test]
fn a_variant_that_cannot_be_read_back_is_not_stored_as_another() {
    foreign! {
        enum Mode {
            #[serde(skip_deserializing)]
            Internal,
            Public,
        }
    }
    assert!(
        Value::of(&Foreign(Mode::Internal)).unwrap_err().0.contains("a variant that `Deserialize` lacks")
    );
    assert_eq!(Value::of(&Foreign(Mode::Public)).unwrap().build::<Foreign<Mode>>().unwrap().0, Mode::Public);
}

#[test]
fn a_field_that_accepts_no_guess_is_named_with_its_place() {
    foreign! {
        struct Holder<T> { before: u8, items: Vec<T> }
    }
    let error = error_of::<Holder<(Code, u8)>>();
    assert!(error.contains("no value was found that `items[].0` accepts"), "{error}");
    assert!(error.contains("via = TYPE"), "{error}");
}

/// Checks that a walk reaches every variant of `T`, alone and as a field, and that its values can be stored.
#[track_caller]
fn assert_reaches_variants<T: Plain>(variants: usize) {
    foreign! {
        struct Holder<T> { before: u8, items: Vec<T> }
    }
    let alone = assert_round_trips::<T>();
    assert_eq!(alone.iter().map(discriminant).collect::<HashSet<_>>().len(), variants);
    let held = assert_round_trips::<Holder<T>>();
    let items = held.iter().flat_map(|holder| &holder.items);
    assert_eq!(items.map(discriminant).collect::<HashSet<_>>().len(), variants);
}

#[test]
fn every_variant_of_an_untagged_enum_is_reached() {
    foreign! {
        #[serde(untagged)]
        enum Setting { Flag(bool), Number(i64), Text(String), List(Vec<u8>), Window { low: u16, high: u16 } }
    }
    assert_reaches_variants::<Setting>(5);
}

#[test]
fn every_variant_of_an_internally_tagged_enum_is_reached() {
    foreign! {
        #[serde(tag = "type", rename_all = "snake_case")]
        enum Request { Ping, Read { offset: u64, length: u16 }, Write { path: String, data: Vec<u8> } }
    }
    assert_reaches_variants::<Request>(3);
    let smallest = minimum::<Foreign<Request>>(|it| matches!(it.0, Request::Read { length: 7.., .. }));
    assert_eq!(smallest, "Foreign(Read { offset: 0, length: 7 })");
}

#[test]
fn every_variant_of_an_adjacently_tagged_enum_is_reached() {
    foreign! {
        #[serde(tag = "t", content = "c")]
        enum Shape { Empty, Circle(u32), Line(i8, i8), Label { text: String } }
    }
    assert_reaches_variants::<Shape>(4);
}

#[test]
fn flattened_fields_are_mutated() {
    foreign! {
        struct Page { name: String, #[serde(flatten)] window: Range<u8> }
    }
    let pages = assert_round_trips::<Page>();
    assert!(pages.iter().any(|page| !page.name.is_empty() && page.window.start > 0 && page.window.end > 0));
}

#[test]
fn every_kind_of_json_value_is_reached() {
    assert_reaches_variants::<serde_json::Value>(6);
}
