//! What is written is read back bit for bit.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::CString;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use chaos::{Chaos, Context};
use chaos_core::{Schema, Value, generate};
use chaos_store::{Loader, encode};

use crate::target_of;

#[derive(Clone, Debug, Chaos, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
struct Id(u16);

#[derive(Clone, Debug, Chaos, serde::Serialize)]
struct Marker;

#[derive(Clone, Debug, Chaos, serde::Serialize)]
enum Tree {
    None,
    Some(Id),
    Pair(Box<Tree>, (i8,)),
    Wrapped((u8, bool)),
    Nested(Box<Tree>),
    Empty(),
    Named { r#type: char, größe: Vec<Tree>, marker: Marker },
}

type Collections = (BTreeMap<Id, String>, HashMap<i64, Option<Id>>, BTreeMap<bool, [u8; 2]>, BTreeSet<char>);
type Standard = (Duration, IpAddr, CString, Result<(), Vec<u8>>, std::ops::Range<u8>, [i128; 2], u128);

fn samples<T: Chaos>() -> impl Iterator<Item = Value> {
    let mut cx = Context::new(3);
    cx.set_limit(120);
    (0..300).map(move |_| generate::random(Schema::of::<T>().unwrap(), &mut cx).unwrap())
}

#[track_caller]
fn assert_round_trip<T: Chaos>(values: impl IntoIterator<Item = Value>) {
    let target = target_of::<T>();
    let mut loader = Loader::new(&target).unwrap();
    for value in values {
        let file = encode(&target, &value);
        let loaded = loader.decode(Path::new(&file.file_name()), &file.bytes);
        assert_eq!(loaded, Ok(value), "{}", String::from_utf8_lossy(&file.bytes));
    }
    assert_eq!(loader.notes(), [""; 0]);
}

#[test]
fn every_kind_of_value_survives_ron() {
    type Input = (Tree, Collections, Standard, (f32, f64, Option<Option<Tree>>, PathBuf, SocketAddr));
    assert_round_trip::<Input>(samples::<Input>());
}

#[test]
fn floats_keep_their_sign_and_payload() {
    let doubles = [
        -0.0,
        f64::NAN,
        -f64::NAN,
        f64::from_bits(0x7ff0_0000_0000_0001),
        f64::NEG_INFINITY,
        5e-324,
        f64::MAX,
    ];
    let singles = [f32::NAN, f32::from_bits(0xffc0_0123), 0.1, f32::INFINITY];
    assert_round_trip::<([f64; 7], [f32; 4])>([Value::of(&(doubles, singles)).unwrap()]);
}

#[test]
fn the_deepest_value_that_may_be_made_can_be_read() {
    let levels = Schema::of::<Tree>().unwrap().max_height();
    crate::with_stack_for::<Tree>(move || {
        let deepest = (1..levels).fold(Tree::None, |tree, _| Tree::Nested(Box::new(tree)));
        assert_round_trip::<Tree>([Value::of(&deepest).unwrap()]);
    });
}

#[test]
fn what_serde_json_writes_loads_as_the_same_value() {
    type Input = (Tree, Collections, Standard, std::net::SocketAddrV4, std::ffi::OsString);
    let mut loader = Loader::new(&target_of::<Input>()).unwrap();
    for value in samples::<Input>() {
        let json = serde_json::to_string(&value.build::<Input>().unwrap()).unwrap();
        assert_eq!(loader.decode(Path::new("seed.json"), json.as_bytes()), Ok(value), "{json}");
    }
    assert_eq!(loader.notes(), [""; 0]);
}

#[test]
fn raw_inputs_are_their_bytes_under_libfuzzers_name() {
    for bytes in [&b""[..], b"\xef\xbb\xbfline\r\n", b"\xff\xfe\0\0", b"// chaos format 1\n[]"] {
        let value = Value::of(&bytes.to_vec()).unwrap();
        assert_eq!(encode(&target_of::<Vec<u8>>(), &value).bytes, bytes);
        assert_round_trip::<Vec<u8>>([value]);
    }
    let name = encode(&target_of::<String>(), &Value::of(&String::new()).unwrap()).file_name();
    assert_eq!(name, "da39a3ee5e6b4b0d3255bfef95601890afd80709");
    assert_eq!(crate::load::<String>("sample.json", "\u{feff}[1]\r\n"), r#""\u{feff}[1]\r\n""#);
}

#[test]
fn a_post_hook_that_changes_every_value_leaves_a_stored_one_alone() {
    #[derive(Clone, Debug, Chaos)]
    #[chaos(post = |counter: &mut Counter, _| counter.0 = counter.0.wrapping_add(1))]
    struct Counter(u8);

    assert_round_trip::<Counter>(samples::<Counter>());
    assert_eq!(crate::load::<Counter>("typed.ron", "(4)"), "Counter(5)");
}

#[test]
fn a_damaged_file_is_an_error_or_a_valid_value() {
    type Input = (Tree, Collections, Standard);
    let (target, mut rng, mut refused) = (target_of::<Input>(), chaos::Rng::new(1), 0);
    let mut loader = Loader::new(&target).unwrap();
    for value in samples::<Input>() {
        let whole = encode(&target, &value).bytes;
        for _ in 0..10 {
            let (mut bytes, at) = (whole.clone(), rng.below(whole.len()));
            bytes.splice(
                at..at + 1,
                rng.choose(b"()[]{}\"'\\,:#rb-0/*\xff").into_iter().copied().take(rng.below(2)),
            );
            match loader.decode(Path::new("a.ron"), &bytes) {
                Ok(loaded) => assert!(loaded.build::<Input>().is_ok()),
                Err(error) if error.to_string().contains("panicked") => panic!("{error}"),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 1000, "{refused}");
}
