//! An input in words. Its `Debug` and its `Display` are the user's code, so each runs in a child.

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::Limits;
use chaos_store::report::{self, Form};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::isolate;
use crate::job::Job;

pub struct Shown<const N: usize> {
    /// The input in each form that was asked for.
    pub forms: [String; N],
    /// What [`report::text`] gives.
    pub text: String,
    /// Why there is less than there should be.
    pub note: Option<String>,
}

impl<const N: usize> Shown<N> {
    pub fn of(job: &Job, value: &Value, forms: [Form; N]) -> Self {
        let target = job.target;
        let typed = job.call(|| {
            Ok((
                Vec::from(forms.map(|form| report::show(target, value, form))),
                report::has_text(target, value),
            ))
        });
        let lacking = |name, error| Some(format!("the input is shown without its own `{name}`: {error:#}"));
        let (mut typed, has_text) = match typed {
            Ok(both) => both,
            Err(error) => {
                let forms = forms.map(|form| report::untyped(value, form));
                return Self { forms, text: String::new(), note: lacking("Debug", error) };
            }
        };
        let forms = std::array::from_fn(|index| std::mem::take(&mut typed[index]));
        let limits = Limits { timeout: report::TEXT_TIME, ..job.hook_limits() };
        match has_text.then(|| isolate::call(target, limits, || Ok(report::text(target, value)))).transpose()
        {
            Ok(text) => Self { forms, text: text.unwrap_or_default(), note: None },
            Err(error) => Self { forms, text: String::new(), note: lacking("Display", error) },
        }
    }
}

/// Runs `body`, which makes a regression test. That of a property test needs its strategy, and so a child.
pub fn with_test<T: Serialize + DeserializeOwned>(job: &Job, body: impl FnOnce() -> T) -> Result<T> {
    if job.target.own_test.is_some() { job.call(|| Ok(body())) } else { Ok(body()) }
}

/// A digest of a value's `Debug` text. Neither addresses nor the order of a hash map's entries have a part in it.
pub fn digest_of(debug: &str) -> String {
    let words = debug.split(|it: char| it.is_whitespace() || ",{}".contains(it));
    let mut words: Vec<_> =
        words.map(|word| word.split_once("0x").map_or(word, |(before, _)| before)).collect();
    words.sort_unstable();
    chaos_store::hash(words.join(" ").as_bytes())[..16].to_owned()
}

#[test]
fn a_digest_follows_the_value_but_not_its_addresses_or_the_order_of_a_map() {
    let of_map = digest_of("M { a: {1: 2, 3: 4}, f: 0x5500 }");
    assert_eq!(of_map, digest_of("M { a: {3: 4, 1: 2}, f: 0x7f10 }"));
    assert_ne!(of_map, digest_of("M { a: {3: 4, 1: -2}, f: 0x5500 }"));
    assert_ne!(digest_of("[1, 2]"), digest_of("[2, 1]"));
}
