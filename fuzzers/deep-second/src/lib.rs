//! A second planted bug of each kind in `deep`, written after the mechanisms that are meant to find them.
#![cfg(test)]

mod encodings;
mod scale;
mod structure;

#[cold]
#[track_caller]
fn solved() {
    panic!("puzzle solved");
}

fn scramble(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb) >> 20
}

/// For each target, a test that an input solves it.
macro_rules! witnesses {
    ($($name:ident($($input:expr),*);)*) => {
        mod witnesses {
            use super::*;
            $(
                #[test]
                #[should_panic = "puzzle solved"]
                fn $name() { super::$name($($input),*) }
            )*
        }
    };
}

use witnesses;
