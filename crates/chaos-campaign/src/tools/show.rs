//! `cargo chaos show`: prints stored inputs without running the target.

use std::path::PathBuf;

use anyhow::Result;
use chaos_core::Value;
use chaos_store::{printable, report};

use super::Stored;
use crate::job::Job;
use crate::{console, isolate};

pub fn show(job: &Job, paths: &[PathBuf], pretty: bool, test: bool) -> Result<u8> {
    let stored = Stored::named(job, paths)?;
    let typed = |value: &Value| match (test, pretty) {
        (true, _) => Some(report::regression_test(job.target, value)),
        (false, true) => job.target.debug_pretty(value),
        (false, false) => job.target.debug(value),
    };
    for (value, file) in &stored.inputs {
        let text = match job.call(|| Ok(typed(value))) {
            Err(error) if error.is::<isolate::Interrupted>() => return Err(error),
            Err(error) => {
                console::note(format_args!("the input is shown without its own `Debug`: {error:#}"));
                None
            }
            Ok(text) => text,
        };
        let text = text.unwrap_or_else(|| format!("{value:?}"));
        if paths != std::slice::from_ref(file) {
            console::print(&format!("// {}", job.as_typed(file).to_string_lossy().escape_debug()))?;
        }
        console::print(&printable(text.trim_end()))?;
    }
    Ok(stored.status())
}
