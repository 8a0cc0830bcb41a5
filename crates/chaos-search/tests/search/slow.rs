//! Mutants that take far longer than their size and their comparisons show.

use std::time::Duration;

use chaos_core::Value;
use chaos_runtime::trace::Recorder;
use chaos_search::Mechanism;

use crate::support::{search, spend};

#[test]
fn no_change_is_piled_on_one_that_has_made_the_target_slow() {
    let mut were_slow = Vec::new();
    let target = |value: &Value, _: &mut Recorder| {
        let is_slow = value.root().bytes().contains(&0xff);
        spend(Duration::from_secs(is_slow.into()));
        were_slow.push(is_slow);
        vec![0]
    };
    search(&[Value::of(&vec![0u8; 16]).unwrap()], &[Mechanism::Havoc], 3000, Box::new(target));
    assert!(were_slow.iter().filter(|&&is_slow| is_slow).count() > 10);
    assert!(!were_slow.windows(2).any(|pair| pair == [true, true]));
}
