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
