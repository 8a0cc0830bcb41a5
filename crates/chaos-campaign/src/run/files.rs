//! What a campaign writes. A write that fails is reported and remembered, and the campaign goes on.

use std::path::PathBuf;

use chaos_core::Value;
use chaos_store::Store;

use crate::console;
use crate::job::Job;
use crate::report::Finding;

pub struct Files<'a> {
    job: &'a Job,
    unconfirmed: Store,
    /// The folders whose failure has been reported.
    failed: Vec<&'static str>,
}

impl<'a> Files<'a> {
    pub fn new(job: &'a Job) -> Self {
        let folder = job.request.fuzz_dir.join("unconfirmed").join(job.store.name());
        Self { job, unconfirmed: job.store.clone().with_corpus(folder), failed: Vec::new() }
    }

    pub fn save_entry(&mut self, value: &Value) {
        self.check("the corpus", self.job.store.save(value));
    }

    /// Saves the input of a finding, in place of the one that it had.
    pub fn save_finding(&mut self, finding: &mut Finding, value: &Value) {
        let (store, record) = (&self.job.store, finding.record(self.job));
        let saved = match &finding.file {
            Some(old) => store.replace_finding(old, value, &record),
            None => store.save_finding(value, &record),
        };
        finding.file = self.check("findings", saved).or(finding.file.take());
    }

    /// Saves an input that is sure to become a finding. [`save_finding`](Self::save_finding) reports any error.
    pub fn save_ahead(&self, value: &Value) {
        let _ = self.job.store.save_failing_input(value);
    }

    /// Keeps an input that is no finding, or not yet, where `cargo test` does not run it.
    pub fn set_aside(&mut self, value: &Value) -> Option<PathBuf> {
        self.check("unconfirmed inputs", self.unconfirmed.save(value))
    }

    pub fn has_failed(&self) -> bool {
        !self.failed.is_empty()
    }

    fn check(&mut self, what: &'static str, saved: chaos_store::Result<PathBuf>) -> Option<PathBuf> {
        if let (Err(error), false) = (&saved, self.failed.contains(&what)) {
            console::say(format_args!("error: cannot save {what}: {error}"));
            self.failed.push(what);
        }
        saved.ok()
    }
}
