//! What each `#[chaos(...)]` attribute without a hook allows, all of it and nothing else.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::num::{NonZeroU8, Wrapping};
use std::path::PathBuf;
use std::time::Duration;

use chaos::Chaos;
use chaos::conformance::check;

use crate::support::{load, refusal, samples, seen, shrunk, simplest};

/// The distinct values that a field with these attributes takes, or the distinct results of `part`.
macro_rules! values {
    (#[$attribute:meta] $type:ty) => {
        values!(
            #[$attribute]
            $type,
            |it| it
        )
    };
    (#[$attribute:meta] $type:ty, |$value:ident| $part:expr) => {{
        #[derive(Clone, Debug, Chaos)]
        struct Only(#[$attribute] $type);
        chaos::conformance::Suite::<Only>::new().cases(150).check();
        seen(|Only($value)| $part)
    }};
}

/// A type from another crate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Meters(u8);

impl From<u8> for Meters {
    fn from(meters: u8) -> Self {
        Self(meters)
    }
}

impl From<Meters> for u8 {
    fn from(meters: Meters) -> Self {
        meters.0
    }
}

#[test]
fn range_takes_every_form_of_range() {
    const TOP: i8 = 3;
    const SMALL: std::ops::Range<u64> = 1..3;
    assert_eq!(
        values!(
            #[chaos(range = 1..=3)]
            u8
        ),
        [1, 2, 3]
    );
    assert_eq!(
        values!(
            #[chaos(range = -2..1)]
            i128
        ),
        [-2, -1, 0]
    );
    assert_eq!(
        values!(
            #[chaos(range = 254..)]
            u8
        ),
        [254, 255]
    );
    assert_eq!(
        values!(
            #[chaos(range = ..-126)]
            i8
        ),
        [-128, -127]
    );
    assert_eq!(
        values!(
            #[chaos(range = TOP - 1..=TOP)]
            i8
        ),
        [2, 3]
    );
    assert_eq!(
        values!(
            #[chaos(range = SMALL)]
            u64
        ),
        [1, 2]
    );
    assert_eq!(
        values!(
            #[chaos(range = u128::MAX - 1..)]
            u128
        ),
        [u128::MAX - 1, u128::MAX]
    );
    assert_eq!(
        values!(
            #[chaos(range = b'a'..=b'b')]
            u8
        ),
        *b"ab"
    );
}

#[test]
fn range_applies_to_characters_and_wrapped_numbers() {
    assert_eq!(
        values!(
            #[chaos(range = 'x'..='z')]
            char
        ),
        ['x', 'y', 'z']
    );
    assert_eq!(
        values!(
            #[chaos(range = '\u{d7ff}'..='\u{e000}')]
            char
        ),
        ['\u{d7ff}', '\u{e000}']
    );
    assert_eq!(
        values!(
            #[chaos(range = ..=2)]
            NonZeroU8,
            |it| it.get()
        ),
        [1, 2]
    );
    assert_eq!(values!(#[chaos(range = 4..6)] Box<Wrapping<u16>>, |it| it.0), [4, 5]);
}

#[test]
fn a_range_of_floats_excludes_nan_and_its_open_end() {
    assert_eq!(
        values!(
            #[chaos(range = 0.0..1.0)]
            f64,
            |it| (0.0..1.0).contains(&it)
        ),
        [true]
    );
    assert_eq!(
        values!(
            #[chaos(range = ..0.0)]
            f32,
            |it| it < 0.0
        ),
        [true]
    );
    assert_eq!(
        values!(
            #[chaos(range = f64::MIN..=f64::MAX)]
            f64,
            |it| it.is_finite()
        ),
        [true]
    );
    assert_eq!(
        values!(
            #[chaos(range = -1.0..=1.0)]
            f32,
            |it| format!("{:.0}", it * 2.0 + 2.0)
        ),
        ["0", "1", "2", "3", "4"]
    );
}

#[test]
fn len_counts_as_the_type_does() {
    const THREE: usize = 3;
    assert_eq!(
        values!(
            #[chaos(len = 2..=4)]
            String,
            |it| it.len()
        ),
        [2, 3, 4]
    );
    assert_eq!(values!(#[chaos(len = ..2)] Vec<String>, |it| it.len()), [0, 1]);
    assert_eq!(values!(#[chaos(len = THREE)] Box<[u8]>, |it| it.len()), [3]);
    assert_eq!(values!(#[chaos(len = 300)] VecDeque<u16>, |it| it.len()), [300]);
    assert_eq!(values!(#[chaos(len = 2..=3)] HashMap<u8, bool>, |it| it.len()), [2, 3]);
    assert_eq!(values!(#[chaos(len = 2..)] BTreeSet<bool>, |it| it.len()), [2]);
    assert_eq!(values!(#[chaos(len = 3)] HashSet<PathBuf>, |it| it.len()), [3]);
}

#[test]
fn one_of_takes_literals_constants_and_expressions() {
    const METHODS: &[&str] = &["GET", "PUT"];
    const PORTS: [u16; 2] = [80, 443];
    const ROOT: &str = "/";
    assert_eq!(
        values!(
            #[chaos(one_of = [-1, 1 << 20])]
            i32
        ),
        [-1, 1 << 20]
    );
    assert_eq!(
        values!(
            #[chaos(one_of = ["a", ROOT])]
            String
        ),
        ["/", "a"]
    );
    assert_eq!(
        values!(
            #[chaos(one_of = ["a".to_string(), "b".into()])]
            String
        ),
        ["a", "b"]
    );
    assert_eq!(values!(#[chaos(one_of = ["a", "bc"])] &'static str), ["a", "bc"]);
    assert_eq!(values!(#[chaos(one_of = [b"a", b"bc"])] Vec<u8>), [&b"a"[..], b"bc"]);
    assert_eq!(
        values!(
            #[chaos(one_of = METHODS)]
            String
        ),
        METHODS
    );
    assert_eq!(values!(#[chaos(one_of = METHODS)] &'static str), METHODS);
    assert_eq!(
        values!(
            #[chaos(one_of = PORTS)]
            u16
        ),
        PORTS
    );
    assert_eq!(
        values!(#[chaos(one_of = [None, Some((1, true))])] Option<(u8, bool)>),
        [None, Some((1, true))]
    );
    assert_eq!(
        values!(
            #[chaos(one_of = [Duration::ZERO, Duration::MAX])]
            Duration
        )
        .len(),
        2
    );
}

#[test]
fn each_reaches_items_at_any_depth() {
    assert_eq!(values!(#[chaos(each(range = 1..=2))] Option<u8>), [None, Some(1), Some(2)]);
    assert_eq!(
        values!(
            #[chaos(each(one_of = [3, 9]))]
            [u8; 2]
        ),
        [[3, 3], [3, 9], [9, 3], [9, 9]]
    );
    assert_eq!(values!(#[chaos(len = 1, each(len = 2, each(range = 7)))] Vec<Vec<u8>>), [[[7, 7]]]);
    assert_eq!(values!(#[chaos(each(range = 0..2))] BTreeSet<u32>, |it| it.len()), [0, 1, 2]);
    assert_eq!(
        values!(#[chaos(each(len = 1))] BTreeMap<u8, String>, |it| it.values().all(|it| it.len() == 1)),
        [true]
    );
}

#[test]
fn each_converts_items_that_are_not_chaos() {
    let (one, two) = (Meters(1), Meters(2));
    assert_eq!(values!(#[chaos(each(via = u8, range = 1..=2))] Option<Meters>), [None, Some(one), Some(two)]);
    assert_eq!(values!(#[chaos(len = 2, each(via = u8, range = 1))] Vec<Meters>), [[one, one]]);
    assert_eq!(
        values!(#[chaos(len = 2, each(via = u8, range = 1..=2))] BTreeSet<Meters>),
        [[one, two].into()]
    );
    assert_eq!(
        values!(
            #[chaos(each(each(via = u8, one_of = [Meters(2)])))]
            [[Meters; 1]; 1]
        ),
        [[[two]]]
    );
    assert_eq!(
        values!(#[chaos(len = 1, each(via = u8, range = 2))] HashMap<bool, Meters>, |it| it.into_values().next()),
        [Some(two)]
    );
}

#[test]
fn a_skipped_field_holds_its_value_and_is_not_stored() {
    #[derive(Clone, Debug, PartialEq, Chaos)]
    struct Job {
        id: u8,
        #[chaos(skip)]
        log: Vec<Meters>,
        #[chaos(skip = Meters(9))]
        reach: Meters,
        #[chaos(skip = "main")]
        queue: String,
    }
    let job = Job { id: 4, log: Vec::new(), reach: Meters(9), queue: "main".into() };
    assert_eq!(seen(|it: Job| Job { id: 4, ..it } == job), [true]);
    assert_eq!(load("(id: 4)"), Ok(job));
}

#[test]
fn variants_are_skipped_or_weighted() {
    #[derive(Clone, Debug, PartialEq, Chaos)]
    enum Step {
        #[chaos(skip)]
        Internal(Meters),
        Rare,
        #[chaos(weight = 20)]
        Common,
        Other,
    }
    let steps = samples::<Vec<Step>>().concat();
    let count = |wanted: Step| steps.iter().filter(|step| **step == wanted).count();
    assert_eq!(count(Step::Rare) + count(Step::Common) + count(Step::Other), steps.len());
    assert!(count(Step::Common) > 4 * count(Step::Other) && count(Step::Other) > 0);
    assert_eq!(simplest::<Step>(), Step::Rare);
    assert_eq!(count(Step::Internal(Meters(0))), 0);
    assert!(load::<Step>("Internal").unwrap_err().contains("skipped"));
}

#[test]
fn default_is_where_generation_starts_and_shrinking_aims() {
    #[derive(Clone, Debug, PartialEq, Chaos)]
    #[chaos(default = Self::Fast(3))]
    enum Mode {
        Off,
        Fast(u8),
    }
    #[derive(Clone, Debug, PartialEq, Chaos)]
    struct Server {
        #[chaos(default = 8080, range = 1024..)]
        port: u16,
        #[chaos(default = "localhost")]
        host: String,
        #[chaos(default = vec![1, 2])]
        retries: Vec<u8>,
        mode: Mode,
    }
    let usual = Server { port: 8080, host: "localhost".into(), retries: vec![1, 2], mode: Mode::Fast(3) };
    let odd = Server { port: 60_000, host: "x".into(), retries: Vec::new(), mode: Mode::Off };
    assert_eq!(simplest::<Server>(), usual);
    assert_eq!(shrunk(&odd, |_| true), usual);
    assert_eq!(shrunk(&odd, |it| it.port > 9000), Server { port: 9001, ..usual });
    check::<Server>();
}

#[test]
fn via_stores_the_other_type_and_takes_its_attributes() {
    #[derive(Clone, Debug, PartialEq, Chaos)]
    #[chaos(via = Vec<T>)]
    struct Sorted<T: Ord>(Vec<T>);
    impl<T: Ord> From<Vec<T>> for Sorted<T> {
        fn from(mut items: Vec<T>) -> Self {
            items.sort();
            Self(items)
        }
    }
    impl<T: Ord> From<Sorted<T>> for Vec<T> {
        fn from(sorted: Sorted<T>) -> Self {
            sorted.0
        }
    }
    assert_eq!(
        values!(
            #[chaos(via = u8, range = 1..=2)]
            Meters
        ),
        [Meters(1), Meters(2)]
    );
    assert_eq!(
        values!(
            #[chaos(via = u8, one_of = [Meters(7)])]
            Meters
        ),
        [Meters(7)]
    );
    assert_eq!(seen(|it: Sorted<i16>| it.0.is_sorted()), [true]);
    assert_eq!(load("[3, 1]"), Ok(Sorted(vec![1i16, 3])));
}

#[test]
fn attributes_that_contradict_each_other_are_refused_by_field() {
    #[derive(Clone, Debug, Chaos)]
    struct Outside(#[chaos(range = 1..=6, default = 9)] u8);
    #[derive(Clone, Debug, Chaos)]
    struct Unlisted(#[chaos(len = 2, one_of = ["abc"])] String);
    assert_eq!(
        refusal::<Outside>(),
        "`Outside.0` cannot be fuzzed: its `default` is not valid: 9 is not in 1..=6"
    );
    assert!(refusal::<Unlisted>().starts_with("`Unlisted.0` cannot be fuzzed: its `one_of` is not valid"));
}

#[test]
fn a_file_that_breaks_a_constraint_is_refused_by_line_and_field() {
    #[derive(Clone, Debug, Chaos)]
    struct Game {
        #[chaos(len = ..=3, each(range = 1..=6))]
        rolls: Vec<u8>,
    }
    let error = |ron| load::<Game>(ron).unwrap_err();
    assert_eq!(error("(rolls: [1,\n7])"), "input.ron:2: `rolls[1]`: 7 is not in 1..=6");
    assert_eq!(error("(rolls: [1, 1, 1, 1])"), "input.ron:1: `rolls`: its length 4 is not in 0..=3");
}
