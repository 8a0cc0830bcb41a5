//! `cargo chaos show`: prints stored inputs without running the target.

use std::path::PathBuf;

use anyhow::{Error, Result, ensure};
use chaos_store::printable;
use chaos_store::report::{self, Form};

use super::Stored;
use crate::job::Job;
use crate::shown::{Shown, with_test};
use crate::{console, isolate, stop_requested};

pub fn show(job: &Job, paths: &[PathBuf], pretty: bool, test: bool) -> Result<u8> {
    let stored = Stored::named(job, paths)?;
    for (value, file) in &stored.inputs {
        let text = if test {
            with_test(job, || report::regression_test(job.target, value))?.map_err(Error::msg)?
        } else {
            let Shown { forms: [input], text, note } =
                Shown::of(job, value, [if pretty { Form::Pretty } else { Form::Plain }]);
            ensure!(!stop_requested(), isolate::Interrupted);
            note.iter().for_each(console::note);
            // As comments, so that the rest is still the input alone.
            input + &text.replace('\n', "\n// ")
        };
        if paths != std::slice::from_ref(file) {
            console::print(&format!("// {}", job.as_typed(file).to_string_lossy().escape_debug()))?;
        }
        console::print(&printable(text.trim_end()))?;
    }
    Ok(stored.status())
}
