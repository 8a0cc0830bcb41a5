//! Stored inputs that may fail, and what is known of each.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::{CaughtPanics, Launch, Sanitizer, Status, is_alike};
use chaos_store::Record;

use crate::job::Job;
use crate::report::Finding;
use crate::twin::{AnyRunner, Twin};
use crate::{Fault, Kind, console};

#[derive(Clone)]
pub struct Saved {
    pub value: Value,
    pub file: PathBuf,
    pub record: Option<Record>,
}

impl Saved {
    /// The inputs at `paths`, the accepted ones first, and the number of files that hold none. Those are named.
    pub fn load(job: &Job, paths: &[PathBuf]) -> Result<(Vec<Self>, usize)> {
        let loaded = job.load(paths)?;
        loaded.notes.iter().for_each(console::note);
        loaded.errors.iter().for_each(|error| console::say(format_args!("error: {error}")));
        let saved = |(input, file): (Vec<u8>, PathBuf)| {
            Ok(Self { value: job.decode(&input)?, record: Record::of(&file), file })
        };
        let mut all = loaded.inputs.into_iter().map(saved).collect::<Result<Vec<_>>>()?;
        all.sort_by_key(|it| !it.is_accepted());
        Ok((all, loaded.errors.len()))
    }

    pub fn is_accepted(&self) -> bool {
        self.record.as_ref().is_some_and(|record| record.accepted.is_some())
    }

    /// Whether a fuzzer has stored it as a finding.
    pub fn is_finding(&self) -> bool {
        let kind = self.file.parent().and_then(Path::parent).and_then(Path::file_name);
        self.record.is_some() || kind.is_some_and(|name| name == "findings" || name == "artifacts")
    }

    /// Whether `fault`, its failure in the plain build, is not to be named before the twin has run it.
    pub fn awaits_twin(&self, fault: &Fault) -> bool {
        let was_report = self.record.as_ref().is_some_and(|it| it.kind == Kind::Sanitizer.name());
        fault.may_be_corruption() || (was_report && fault.may_hide_corruption())
    }

    /// Makes `finding` this input's. It is accepted only while it fails as it did then, wherever its lines have moved.
    pub fn claim(&self, job: &Job, finding: &mut Finding) {
        finding.file = Some(self.file.clone());
        let fault = &finding.fault;
        let is_as_recorded = |record: &&Record| {
            record.kind == fault.kind.name()
                && (record.cause == fault.cause
                    || (is_alike(&record.message, &fault.message)
                        && (fault.is_exhaustion() || is_in_same_function(&record.stack, &fault.stack))))
        };
        finding.why = self.record.as_ref().filter(is_as_recorded).and_then(|record| record.accepted.clone());
        finding.status = match &finding.why {
            Some(_) => Status::Accepted,
            None if self.is_finding() => Status::Known,
            None => Status::New,
        };
        if self.is_accepted() && finding.why.is_none() {
            console::note(format_args!(
                "{} now fails in another way than was accepted",
                job.as_typed(&self.file).display()
            ));
        }
    }

    /// Whether it would fail in the build of `job`, and of its twin, if the bug were still there.
    pub fn is_judged_by(&self, job: &Job) -> bool {
        let (record, request) = (self.record.clone().unwrap_or_default(), &job.request);
        let has = |name: &String| {
            request.sanitizers.iter().any(|it| it.name() == name)
                || (name == Sanitizer::Address.name() && request.twin.is_some())
        };
        chaos_protocol::has_all_of(&request.flags, &record.flags) && record.sanitizers.iter().all(has)
    }

    /// Says that there is nothing left to accept, if it was accepted. It has passed.
    pub fn mention_if_accepted(&self, job: &Job) {
        if self.is_accepted()
            && self.is_judged_by(job)
            && !self.record.as_ref().is_some_and(|record| record.flaky)
        {
            console::note(format_args!(
                "the accepted finding {} no longer fails; remove `accepted` from its record, and it guards against the bug again",
                job.as_typed(&self.file).display()
            ));
        }
    }
}

/// A function keeps its identity when it moves to another line, file or module.
fn is_in_same_function(one: &[String], other: &[String]) -> bool {
    let name = |stack: &[String]| {
        let function = stack.first()?.rsplit_once(" at ")?.0;
        // An inlined function has no path, and a closure no name.
        let mut depth = 0;
        let outside_brackets = function.chars().filter(|it| {
            depth += i32::from("<{".contains(*it)) - i32::from(">}".contains(*it));
            depth <= 0 && !">}".contains(*it)
        });
        outside_brackets.collect::<String>().rsplit("::").find(|it| !it.is_empty()).map(String::from)
    };
    name(one).zip(name(other)).is_none_or(|(one, other)| one == other)
}

/// Runs stored inputs, each under the conditions of its record.
pub struct Replayer<'a> {
    job: &'a Job,
    twin: Option<Twin>,
    /// One process of each build runs the inputs for as long as they pass, and need the same conditions.
    shared: [Option<AnyRunner>; 2],
}

impl<'a> Replayer<'a> {
    pub fn new(job: &'a Job, twin: Option<Twin>) -> Self {
        Self { job, twin, shared: [None, None] }
    }

    /// How the input fails, if it does. If it passes or seems to have damaged memory, the twin is waited for.
    pub fn run(&mut self, saved: &Saved) -> Result<Option<Finding>> {
        let finding = self.run_without_waiting(saved)?;
        match &mut self.twin {
            Some(twin) if finding.as_ref().is_none_or(|it| saved.awaits_twin(&it.fault)) => {
                let launch = twin.wait()?;
                Ok(self.run_in_twin(launch, saved, finding.as_ref())?.or(finding))
            }
            _ => Ok(finding),
        }
    }

    /// The same, but that the twin gets only the failures that would not wait for it, and only if it is built.
    pub fn run_without_waiting(&mut self, saved: &Saved) -> Result<Option<Finding>> {
        let finding = self.run_in(&self.job.for_finding(&saved.file), false, saved)?;
        let plain =
            finding.as_ref().filter(|it| it.fault.may_hide_corruption() && !saved.awaits_twin(&it.fault));
        // The input fails either way, so a twin that does not work is no error here.
        let launch = plain.and_then(|_| self.twin.as_mut()?.poll().ok()?.cloned());
        Ok(launch.and_then(|launch| self.run_in_twin(launch, saved, plain).ok()?).or(finding))
    }

    /// How it fails in the twin, if that tells more than the `plain` build did.
    fn run_in_twin(
        &mut self,
        launch: Rc<Launch>,
        saved: &Saved,
        plain: Option<&Finding>,
    ) -> Result<Option<Finding>> {
        let tells_more = |it: &Finding| match plain {
            Some(plain) => plain.fault.is_explained_by(&it.fault),
            None => !it.fault.is_exhaustion(),
        };
        let checked = self.run_in(&self.job.for_finding(&saved.file).in_twin(&launch), true, saved)?;
        Ok(checked.filter(tells_more).map(|it| Finding { twin: Some(launch), ..it }))
    }

    fn run_in(&mut self, job: &Job, is_twin: bool, saved: &Saved) -> Result<Option<Finding>> {
        let is_usual = job.limits == self.job.limits && std::ptr::eq(job.target, self.job.target);
        let slot = &mut self.shared[usize::from(is_twin)];
        let mut runner = slot.take_if(|_| is_usual).unwrap_or_else(|| job.any_runner(job.limits));
        let mut fault = runner.run(&saved.value)?;
        // Once the recorded panic is gone, the target may catch others as it always has.
        let is_another = |fault: &Fault| {
            fault.is_caught && saved.record.as_ref().is_some_and(|it| !is_alike(&it.message, &fault.message))
        };
        if fault.as_ref().is_some_and(is_another) && self.job.request.caught_panics != CaughtPanics::Fail {
            fault = job
                .clone()
                .failing_on(self.job.request.caught_panics)
                .any_runner(job.limits)
                .run(&saved.value)?;
        }
        if is_usual && fault.is_none() {
            *slot = Some(runner);
        }
        Ok(fault.map(|fault| Finding::new(fault, job.limits, job.seconds())))
    }
}

#[test]
fn a_function_is_known_by_its_own_name() {
    let same = |one: &str, other: &str| {
        is_in_same_function(&[format!("{one} at a.rs:1:2")], &[format!("{other} at b.rs:3:4")])
    };
    assert!(
        same("lib::a::parse::{closure#0}", "parse<lib::Text>") && same("<lib::A as lib::B>::read", "read")
    );
    assert!(!same("lib::split", "lib::lookup"));
}
