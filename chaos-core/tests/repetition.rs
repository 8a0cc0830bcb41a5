//! Growing an input by repeating one part of it.

use std::collections::BTreeSet;

use chaos_core::mutate::Repetition;
use chaos_core::{Chaos, Context, Value};

/// What 100 rounds of the repetitions that come up make of `input`.
fn grown<T: Chaos>(input: &T) -> Vec<T> {
    let (value, mut cx) = (Value::of(input).unwrap(), Context::new(1));
    let grow = |_| {
        let (repetition, mut copy) = (Repetition::choose(&value, cx.rng())?, value.clone());
        assert!(repetition.most_rounds(&value, 1 << 20) > 100);
        repetition.apply(&mut copy, 100, &mut cx).then(|| copy.build().unwrap())
    };
    (0..4000).filter_map(grow).collect()
}

#[test]
fn items_repeat_as_they_are_or_with_distinct_keys() {
    let all = grown(&vec![(7u16, "id".to_owned())]);
    let distinct = |items: &Vec<(u16, String)>| items.iter().collect::<BTreeSet<_>>().len();
    let counts: BTreeSet<_> = all.iter().filter(|items| items.len() == 101).map(distinct).collect();
    assert_eq!(counts, [1, 101].into());
    assert!(grown(&BTreeSet::from([5u8])).contains(&(5..106).collect()));
}

#[test]
fn a_span_wraps_itself() {
    assert!(grown(&"x[1]y".to_owned()).contains(&format!("x{}1{}y", "[".repeat(101), "]".repeat(101))));
}

#[test]
fn a_statement_repeats_as_a_chain_of_definitions() {
    let is_chain = |text: &String| {
        let lines: Vec<Vec<_>> = text.lines().map(|line| line.split(' ').collect()).collect();
        let names: BTreeSet<_> = lines.iter().map(|words| words[0]).collect();
        names.len() == 103 && lines.windows(2).all(|pair| pair[1].last() == pair[0].first())
    };
    assert!(grown(&"one = 1\ntwo = one\nprint two".to_owned()).iter().any(is_chain));
}
