//! The settings of the search, from those of the campaign.

use anyhow::{Result, anyhow};
use chaos_libafl::{SearchOptions, dictionary};
use chaos_protocol::{Request, RunOptions};

use crate::job::Job;

pub(super) fn search_options(job: &Job, options: &RunOptions) -> Result<SearchOptions> {
    let mut search = SearchOptions {
        solver: options.solver.as_deref().map(|it| as_typed(job, it)),
        stages: job.stages,
        len_control: job.target.len_control,
        max_size: options.max_size,
        focus: options.focus.clone(),
        finishes_import: true,
        ..SearchOptions::default()
    };
    for path in &options.dictionaries {
        search.dictionary.extend(dictionary::read(path).map_err(|error| anyhow!(error))?);
    }
    Ok(search)
}

/// Makes a shell command run where the user typed it, and not in the package's folder.
fn as_typed(job: &Job, command: &str) -> String {
    let Request { working_dir, package_dir, .. } = &job.request;
    match working_dir.to_str().map(shlex::try_quote) {
        Some(Ok(folder)) if working_dir != package_dir => format!("cd {folder} && {command}"),
        _ => command.to_owned(),
    }
}
