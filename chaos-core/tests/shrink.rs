//! The exact minimum that inputs of built-in types shrink to, from many starting points.

use std::collections::{BTreeMap, BTreeSet};

use chaos_core::shrink::Shrinker;
use chaos_core::{Chaos, Context, Schema, Value, generate};

fn shrink<T: Chaos>(start: &T, fails: fn(&T) -> bool) -> T {
    assert!(fails(start));
    let mut fails = |value: &Value| fails(&value.build().unwrap());
    Shrinker::new(&mut fails, &mut || false).shrink(Value::of(start).unwrap()).build().unwrap()
}

#[track_caller]
fn assert_minimum<T: Chaos>(fails: fn(&T) -> bool, minimum: T) {
    for seed in 0..10 {
        let mut cx = Context::new(seed);
        cx.set_limit(64);
        let mut random = || generate::random(Schema::of::<T>().unwrap(), &mut cx).unwrap().build().unwrap();
        let start: T = (0..200_000).map(|_| random()).find(fails).expect("some random input fails");
        assert_eq!(format!("{:?}", shrink(&start, fails)), format!("{minimum:?}"), "from {start:?}");
    }
}

#[test]
fn integers_stop_at_their_threshold() {
    assert_minimum::<u64>(|&x| x > 1_000_000_007, 1_000_000_008);
    assert_minimum::<i128>(|&x| x < -(1 << 100), -(1 << 100) - 1);
    assert_minimum::<i32>(|&x| x.unsigned_abs() >= 500, 500);
    assert_minimum::<i8>(|&x| x.checked_neg().is_none(), i8::MIN);
}

#[test]
fn integers_shrink_through_masks_and_remainders() {
    assert_minimum::<u32>(|&x| x & 0x4040 == 0x4040, 0x4040);
    assert_minimum::<u64>(|&x| x % 97 == 13 && x > 5000, 5057);
}

#[test]
fn floats_lose_their_digits_before_their_size() {
    assert_minimum::<f64>(|&x| x > 1000.5, 1001.0);
    assert_minimum::<f64>(|&x| x < -2.5, -3.0);
    assert_minimum::<f32>(|&x| x.is_nan(), f32::NAN);
    assert_minimum::<f64>(|&x| x.is_infinite(), f64::INFINITY);
    assert_eq!(shrink(&0.18734f32, |&x| 0.1 < x && x < 0.2), 0.11);
}

#[test]
fn strings_shrink_to_the_plainest_characters() {
    assert_minimum::<String>(|text| text.chars().count() >= 3, "aaa".into());
    assert_minimum::<String>(|text| !text.is_ascii(), "\u{80}".into());
    assert_minimum::<String>(|text| text.contains(|it: char| it.is_ascii_digit()), "0".into());
    assert_minimum::<String>(|text| text.chars().collect::<BTreeSet<_>>().len() > 2, "abc".into());
}

#[test]
fn brackets_go_in_pairs() {
    let is_wrapped =
        |text: &String| text.contains("(!!)") && text.matches('(').count() == text.matches(')').count();
    assert_eq!(shrink(&"x((((!!))y))".to_owned(), is_wrapped), "(!!)");
}

#[test]
fn a_length_prefix_follows_its_payload() {
    let fails =
        |data: &Vec<u8>| data.len() > 1 && usize::from(data[0]) == data.len() - 1 && data[1..].contains(&200);
    assert_eq!(shrink(&vec![6, 9, 8, 200, 7, 6, 5], fails), [1, 200]);
}

#[test]
fn bytes_relate_to_each_other_as_numbers_do() {
    assert_minimum::<(Vec<u8>, u8)>(
        |(list, x)| list.iter().filter(|&it| it == x).count() > 1,
        (vec![0, 0], 0),
    );
    assert_minimum::<Vec<u8>>(|list| list.iter().map(|&it| u32::from(it)).sum::<u32>() >= 300, vec![45, 255]);
    let points_back = |list: &Vec<u8>| {
        let to = |from: usize| usize::from(list[from]);
        (0..list.len()).all(|from| to(from) < list.len())
            && (0..list.len()).any(|from| to(from) != from && to(to(from)) == from)
    };
    assert_eq!(shrink(&vec![3, 3, 0, 1, 6, 2, 4], points_back), [1, 0]);
}

#[test]
fn keys_stay_distinct_and_shrink_with_their_lookups() {
    assert_minimum::<BTreeSet<i16>>(|set| set.len() >= 3, [0, 1, -1].into());
    assert_minimum::<(BTreeMap<u16, bool>, u16)>(
        |(map, key)| map.get(key) == Some(&true),
        ([(0, true)].into(), 0),
    );
    let start = (BTreeMap::from([("some key".to_owned(), 5u8)]), "some key".to_owned());
    assert_eq!(
        shrink(&start, |(map, key)| map.contains_key(key)),
        ([(String::new(), 0)].into(), String::new())
    );
}

#[test]
fn three_numbers_in_step_come_down_together() {
    let in_step = |&(a, b, c): &(u64, u64, u64)| a >= 7 && b == a + 1 && c == b + 1;
    assert_eq!(shrink(&(1 << 60, (1 << 60) + 1, (1 << 60) + 2), in_step), (7, 8, 9));
}

#[test]
fn a_large_input_takes_few_runs() {
    let mut data = vec![7u8; 1 << 16];
    data[40_000..40_003].copy_from_slice(b"bug");
    let mut runs = 0;
    let mut fails = |value: &Value| {
        runs += 1;
        value.root().bytes().windows(3).any(|window| window == b"bug")
    };
    let shrunk = Shrinker::new(&mut fails, &mut || false).shrink(Value::of(&data).unwrap());
    assert_eq!(shrunk.root().bytes(), b"bug");
    assert!(runs < 1500, "{runs} runs");
}

#[test]
fn stopping_keeps_the_best_so_far() {
    let (mut last, mut checks) = (Vec::new(), 0);
    let mut fails = |value: &Value| {
        let list: Vec<u32> = value.build().unwrap();
        list.contains(&77).then(|| last = list).is_some()
    };
    let mut stop = || {
        checks += 1;
        checks > 10
    };
    let shrunk = Shrinker::new(&mut fails, &mut stop).shrink(Value::of(&Vec::from_iter(0..100u32)).unwrap());
    assert_eq!(shrunk.build(), Ok(last.clone()));
    assert!((2..100).contains(&last.len()), "{last:?}");
}

#[test]
fn a_repair_carries_a_checksum_along() {
    type Packet = (Vec<u8>, u32);
    fn checksum(data: &[u8]) -> u32 {
        data.iter().fold(17, |sum: u32, &byte| sum.wrapping_mul(31).wrapping_add(byte.into()))
    }
    let mut fails = |value: &Value| {
        value.build().is_ok_and(|(data, sum): Packet| checksum(&data) == sum && data.contains(&b'!'))
    };
    let mut repair = |value: &mut Value| {
        value.set_bits(2, checksum(value.node(1).bytes()).into());
        true
    };
    let start =
        Value::of(&(b"hello, world! and more".to_vec(), checksum(b"hello, world! and more"))).unwrap();
    let shrunk = Shrinker::new(&mut fails, &mut || false).repairing(&mut repair).shrink(start);
    assert_eq!(shrunk.build(), Ok((b"!".to_vec(), checksum(b"!"))));
}

#[test]
fn only_parts_that_may_hold_anything_are_irrelevant() {
    type Input = (u32, (String, bool), u8, (), u64);
    let mut fails =
        |value: &Value| value.build().is_ok_and(|(a, _, c, (), e): Input| a >= 10 && c == 0 && e < 1 << 63);
    let value = Value::of::<Input>(&(10, Default::default(), 0, (), 0)).unwrap();
    let irrelevant = Shrinker::new(&mut fails, &mut || false).irrelevant(&value);
    assert_eq!(irrelevant.iter().map(|&index| value.node(index).path()).collect::<Vec<_>>(), ["1"]);
}
