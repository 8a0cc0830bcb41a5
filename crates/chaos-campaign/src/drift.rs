//! Tells whether the generator of a property test still makes the value that a stored finding failed on.

use crate::job::Job;
use crate::report::Description;
use crate::saved::Saved;
use crate::{console, words};

/// A digest of a value's `Debug` text. Neither addresses nor the order of a hash map's entries have a part in it.
pub fn digest_of(debug: &str) -> String {
    let words = debug.split(|it: char| it.is_whitespace() || ",{}".contains(it));
    let mut words: Vec<_> =
        words.map(|word| word.split_once("0x").map_or(word, |(before, _)| before)).collect();
    words.sort_unstable();
    chaos_store::hash(words.join(" ").as_bytes())[..16].to_owned()
}

/// Whether `saved`, which has passed, now stands for another value. It says so if it does.
pub fn has_drifted(job: &Job, saved: &Saved) -> bool {
    let Some(then) = saved.record.as_ref().and_then(|record| record.drawn.as_ref()) else { return false };
    let has_drifted = Description::of(job, &saved.value, &[]).drawn.as_ref() != Some(then);
    if has_drifted {
        console::say(format_args!(
            "error: the test's strategy has changed since {} was found, so it is no longer the value that failed, and \
             does not show the bug fixed; remove the file, and search again",
            job.as_typed(&saved.file).display()
        ));
    }
    has_drifted
}

/// Why a target with so many of those has not been tested.
pub fn gap(count: usize) -> Option<String> {
    (count > 0)
        .then(|| format!("its strategy no longer makes {}", words::plural(count as u64, "stored finding")))
}

#[test]
fn a_digest_follows_the_value_but_not_its_addresses_or_the_order_of_a_map() {
    let of_map = digest_of("M { a: {1: 2, 3: 4}, f: 0x5500 }");
    assert_eq!(of_map, digest_of("M { a: {3: 4, 1: 2}, f: 0x7f10 }"));
    assert_ne!(of_map, digest_of("M { a: {3: 4, 1: -2}, f: 0x5500 }"));
    assert_ne!(digest_of("[1, 2]"), digest_of("[2, 1]"));
}
