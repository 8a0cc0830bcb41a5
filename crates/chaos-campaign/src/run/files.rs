//! What a campaign writes. A write that fails is reported and remembered, and the campaign goes on.

use std::path::PathBuf;

use chaos_core::Value;
use chaos_protocol::RunOptions;
use chaos_store::Store;

use crate::job::Job;
use crate::report::Finding;
use crate::{Kind, console};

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

    /// Keeps an input that was slow, where no test or run finds it.
    pub fn save_slow(&mut self, value: &Value) -> Option<PathBuf> {
        let all = self.job.request.work_dir.join("slow");
        let _ = chaos_store::create_ignored(&all);
        let folder = all.join(self.job.store.name());
        self.check("slow inputs", self.job.store.clone().with_corpus(folder).save(value))
    }

    /// Removes the file of a finding that has turned out to be none, or another's.
    pub fn withdraw(&self, finding: &mut Finding) {
        let _ = finding.file.take().map(|file| self.job.store.remove_finding(&file));
    }

    /// Copies a finding to where libFuzzer's flags ask for it, under the name that libFuzzer would give it.
    pub fn save_artifact(&mut self, options: &RunOptions, finding: &Finding, value: &Value) {
        let encoded = chaos_store::encode(self.job.target, value);
        let class = match finding.fault.kind {
            Kind::Timeout => "timeout",
            Kind::OutOfMemory => "oom",
            _ if finding.fault.is_leak() => "leak",
            _ => "crash",
        };
        let named = |prefix: &String| PathBuf::from(format!("{prefix}{class}-{}", encoded.file_name()));
        if let Some(path) =
            options.exact_artifact_path.clone().or(options.artifact_prefix.as_ref().map(named))
        {
            self.check("artifacts", chaos_store::write_atomically(&path, &encoded.bytes).map(|()| path));
        }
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
