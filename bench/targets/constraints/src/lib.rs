//! Each attribute beside the same type without it. The bodies do next to nothing, which is the worst case.
#![cfg(test)]

use std::hint::black_box;

use chaos::{Chaos, Context};

#[derive(Clone, Debug, Chaos)]
enum Even {
    Stop,
    Go(u32),
}

#[derive(Clone, Debug, Chaos)]
enum Weighted {
    Stop,
    #[chaos(weight = 9)]
    Go(u32),
}

#[derive(Clone, Debug, Chaos)]
struct Whole(u32, u32);

#[derive(Clone, Debug, Chaos)]
#[expect(dead_code, reason = "a skipped field is only built")]
struct Skipping(u32, #[chaos(skip)] u32);

fn make_odd(number: &mut u32, _: &mut Context) {
    *number |= 1;
}

fn mutate(number: &mut u32, cx: &mut Context) {
    cx.mutate(number);
}

macro_rules! pairs {
    ($($with:ident, $without:ident: $(#[$attribute:meta])? $type:ty => $(#[$kept:meta])? $plain:ty;)*) => {$(
        #[chaos::fuzz]
        fn $with($(#[$attribute])? input: &$type) {
            black_box(input);
        }

        #[chaos::fuzz]
        fn $without($(#[$kept])? input: &$plain) {
            black_box(input);
        }
    )*};
}

pairs! {
    range, range_plain: #[chaos(range = 10..=5000)] u32 => u32;
    len, len_plain: #[chaos(len = 2..=16)] Vec<u32> => Vec<u32>;
    one_of, one_of_plain: #[chaos(one_of = ["GET", "PUT", "DELETE"])] String => String;
    regex, regex_plain: #[chaos(regex = "[a-z]+@[a-z]+[.](com|org)")] String => String;
    each_range, each_range_plain: #[chaos(len = 2000, each(range = 1..=9))] Vec<u32> => #[chaos(len = 2000)] Vec<u32>;
    each_one_of, each_one_of_plain: #[chaos(len = 2000, each(one_of = [1, 5, 9, 200]))] Vec<u32> => #[chaos(len = 2000)] Vec<u32>;
    each_post, each_post_plain: #[chaos(len = 2000, each(post = make_odd))] Vec<u32> => #[chaos(len = 2000)] Vec<u32>;
    default, default_plain: #[chaos(default = 8080)] u32 => u32;
    skip, skip_plain: Vec<Skipping> => Vec<Whole>;
    weight, weight_plain: Vec<Weighted> => Vec<Even>;
    post, post_plain: #[chaos(post = make_odd)] u32 => u32;
    with, with_plain: #[chaos(with = mutate)] u32 => u32;
    via, via_plain: #[chaos(via = Box<str>)] String => String;
    serde, serde_plain: #[chaos(serde)] Vec<(u32, String)> => Vec<(u32, String)>;
    arbitrary, arbitrary_plain: #[chaos(arbitrary)] Vec<(u32, String)> => Vec<(u32, String)>;
}
