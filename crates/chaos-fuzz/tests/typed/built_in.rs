//! Every built-in type passes the conformance suite.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::convert::Infallible;
use std::ffi::{CStr, CString, OsStr, OsString};
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::{NonZero, Saturating, Wrapping};
use std::ops::{Bound, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use chaos::__private::{Value, wire};
use chaos::conformance::Suite;
use chaos_store::Loader;

macro_rules! conform {
    ($($test:ident: $($type:ty),+;)*) => {$(
        #[test]
        fn $test() {
            $(Suite::<$type>::new().cases(400).check();)+
        }
    )*};
}

conform! {
    integers_conform: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize;
    other_scalars_conform: f32, f64, bool, char, (), PhantomData<str>, Duration;
    nonzero_integers_conform: NonZero<u8>, NonZero<u16>, NonZero<u32>, NonZero<u64>, NonZero<u128>,
        NonZero<usize>, NonZero<i8>, NonZero<i16>, NonZero<i32>, NonZero<i64>, NonZero<i128>, NonZero<isize>;
    raw_strings_conform: String, Vec<u8>, CString, OsString, PathBuf;
    strings_in_ron_conform: (String, Vec<u8>, CString, OsString, PathBuf);
    strings_behind_pointers_conform: (Box<str>, Rc<str>, Arc<str>, Cow<'static, str>),
        (Box<CStr>, Rc<OsStr>, Arc<Path>, Cow<'static, Path>);
    tuples_conform: (u8,), (u8, i16, f32, bool, char, String, (), u64, i128, Option<u8>, [u8; 2], Vec<u16>);
    arrays_conform: [u8; 0], [u8; 5], [u16; 0], [f64; 3], [Option<String>; 2], [[u8; 2]; 2], [u16; 200];
    choices_conform: Option<u8>, Option<()>, Option<Option<Option<bool>>>, Result<(), String>,
        Result<u8, Infallible>, Bound<i8>, Ordering;
    sequences_conform: Vec<u32>, Vec<()>, Vec<Vec<String>>, Vec<Infallible>, VecDeque<i8>, VecDeque<u8>,
        LinkedList<char>, BinaryHeap<i16>, Box<[f32]>, Rc<[u8]>, Arc<[bool]>, Cow<'static, [u16]>;
    sets_conform: BTreeSet<u8>, BTreeSet<Reverse<i32>>, BTreeSet<BTreeSet<bool>>, HashSet<String>,
        HashSet<PathBuf>, BTreeSet<Option<()>>;
    maps_conform: BTreeMap<i8, f64>, BTreeMap<(u8, String), Vec<u8>>, HashMap<String, HashMap<u128, bool>>;
    wrappers_conform: Box<u8>, Rc<String>, Arc<Vec<Rc<u16>>>, Wrapping<u8>, Saturating<i64>, Vec<Box<u8>>;
    cells_conform: Cell<u8>, RefCell<Vec<i8>>, OnceCell<u8>, OnceLock<String>;
    ranges_conform: Range<u8>, RangeInclusive<i64>, RangeFrom<char>, RangeTo<f32>, RangeToInclusive<u8>, RangeFull;
    addresses_conform: Ipv4Addr, Ipv6Addr, IpAddr, SocketAddrV4, SocketAddrV6, SocketAddr;
}

type Extremes = (Vec<f32>, Vec<f64>, u128, i128);

#[chaos::fuzz]
fn takes_extremes(_input: &Extremes) {}

#[test]
fn extreme_numbers_survive_both_encodings_bit_for_bit() {
    let narrow = [0x8000_0000, 0x7fc0_0000, 0xffc0_0000, 0x7f80_0001, 0xff80_0000, 1];
    let wide = [1 << 63, 0x7ff8 << 48, 0xfff8 << 48, (0x7ff0 << 48) + 1, 0x7ff0 << 48, 1];
    let typed: Extremes =
        (narrow.map(f32::from_bits).into(), wide.map(f64::from_bits).into(), u128::MAX, i128::MIN);
    let (target, value) = (&__chaos_takes_extremes, Value::of(&typed).unwrap());
    let file = chaos_store::encode(target, &value);
    let loaded = Loader::new(target).unwrap().decode(Path::new(&file.file_name()), &file.bytes).unwrap();
    for back in [loaded, wire::decode(value.schema(), &wire::encode(&value)).unwrap()] {
        let (singles, doubles, unsigned, signed): Extremes = back.build().unwrap();
        assert!(singles.into_iter().map(f32::to_bits).eq(narrow));
        assert!(doubles.into_iter().map(f64::to_bits).eq(wide));
        assert_eq!((unsigned, signed), (u128::MAX, i128::MIN));
    }
}
