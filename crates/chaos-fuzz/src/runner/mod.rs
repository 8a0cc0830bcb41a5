//! What plain `cargo test` does with a target: it replays the findings, then the seeds and the corpus,
//! and then tries a short, seeded batch of generated inputs.
//!
//! `apart` and `last_words` do without `chaos-process`. It is for Unix alone, and would be one more than the 15
//! packages that Chaos may add to a lock file.

mod apart;
mod batch;
mod clock;
mod last_words;
mod options;
mod stack;
mod stored;
mod watchdog;

use std::io::Write;
use std::path::Path;

use chaos_core::run::{self, Failure, FailureKind, Outcome};
use chaos_core::target::Harness;
use chaos_core::{Schema, Target, Value};
use chaos_store::{Loader, Store, printable, report};

use self::apart::{Series, Terms, Trial};
use self::options::Options;

/// What the test fails with.
type Complaint = String;

/// The body of a target's `#[test]`.
#[track_caller]
pub fn run_test(target: &'static Target) {
    if crate::recording::is_recording() {
        return;
    }
    let outcome = match apart::assignment() {
        Some(_) => watchdog::watch(target, None, move |_| apart::serve(Session::start(target)?)),
        None => Options::read(target).and_then(|options| {
            watchdog::watch(target, options.time_limit(), move |progress| {
                Session { options, progress, ..Session::start(target)? }.everything()
            })
        }),
    };
    if let Err(complaint) = outcome {
        panic!("{complaint}");
    }
}

/// Stands in for the `#[test]` of a recorded method, inside the first test that calls it.
pub(crate) fn replay_findings(target: &'static Target) {
    let outcome = match apart::assignment() {
        Some(path) if path == path_of(target) => Session::with(target, apart::serve),
        None if Store::open(target, &options::fuzz_dir(target)).findings_dir().exists() => {
            Session::with(target, |session| {
                stored::findings(&mut Session { options: Options::read(target)?, ..session }).map(drop)
            })
        }
        _ => Ok(()),
    };
    if let Err(complaint) = outcome {
        panic!("{complaint}");
    }
}

/// The body of a target's `replay`, which the test in a finding's report calls.
#[track_caller]
pub fn replay(target: &'static Target, ron: &str) {
    let outcome = Session::with(target, |mut session| {
        let value = session.loader.parse(ron).map_err(|error| error.to_string())?;
        match session.run(&value, "the test's input")? {
            Outcome::Failed(failure) => Err(session.describe(&failure)),
            Outcome::Rejected => {
                Err(format!("the input type of `{}` does not accept this value", target.name))
            }
            Outcome::Passed | Outcome::Discarded => Ok(()),
        }
    });
    if let Err(complaint) = outcome {
        panic!("{complaint}");
    }
}

struct Session {
    target: &'static Target,
    schema: &'static Schema,
    harness: Box<dyn Harness>,
    loader: Loader,
    progress: watchdog::Progress,
    options: Options,
    /// The causes that the accepted findings have on this build.
    accepted: Vec<String>,
    /// Where inputs run, if not in this process.
    apart: Option<Series>,
}

fn path_of(target: &Target) -> String {
    format!("{}::{}", target.module, target.name)
}

fn setting(name: &str) -> Result<Option<u64>, Complaint> {
    let Some(text) = std::env::var_os(name).filter(|text| !text.is_empty()) else { return Ok(None) };
    let number = text.to_str().and_then(|text| text.parse().ok());
    number.map(Some).ok_or_else(|| format!("{name} must be a whole number, not {text:?}"))
}

/// Runs the user's code that is not the target.
fn hooks<T>(body: impl FnOnce() -> T) -> Result<T, Complaint> {
    run::catch_hooks(body).map_err(|panic| panic.to_string())
}

impl Session {
    fn with(
        target: &'static Target,
        body: impl FnOnce(Self) -> Result<(), Complaint> + Send,
    ) -> Result<(), Complaint> {
        stack::with_room_for(target, || Self::start(target).and_then(body))
    }

    fn start(target: &'static Target) -> Result<Self, Complaint> {
        hooks(|| target.init())?;
        let both = hooks(|| Ok((target.schema()?, Loader::new(target)?)))?;
        let (schema, loader) = both.map_err(|error: chaos_core::schema::SchemaError| error.to_string())?;
        let (progress, options, accepted, apart) = Default::default();
        Ok(Self { target, schema, harness: target.harness(), loader, progress, options, accepted, apart })
    }

    fn everything(&mut self) -> Result<(), Complaint> {
        let stored = stored::findings(self).and_then(|accepted| {
            self.accepted = accepted;
            // Only in a process of its own are the memory and the panics this test's, and may an input crash.
            if self.options.memory.is_some() || !self.accepted.is_empty() {
                self.apart = Series::start(self.target, self.terms(), self.accepted.clone());
            }
            stored::seeds(self).and_then(|()| stored::corpus(self))
        });
        self.loader.notes().iter().for_each(|note| self.tell("note", note));
        stored.and_then(|()| batch::run(self))
    }

    fn terms(&self) -> Terms {
        let (time, memory) = (self.options.time_limit(), self.options.memory);
        Terms { time, memory, fails_on_caught: false, traces: !self.accepted.is_empty() }
    }

    fn check(&mut self, value: &Value, name: &str) -> Result<(), Complaint> {
        let trial = self.try_input(value, name)?;
        self.require_pass(trial, name, value)
    }

    fn require_pass(&self, trial: Trial, name: &str, value: &Value) -> Result<(), Complaint> {
        let (what_happened, text) = match self.judge(trial) {
            Ok(Outcome::Failed(failure)) => {
                (self.describe(&failure), report::text_in_time(self.target, value))
            }
            Ok(_) => return Ok(()),
            // Its `Display` may be what ended the process.
            Err(death) => (death, String::new()),
        };
        Err(self.complaint(&what_happened, name, value) + &text)
    }

    /// An input that ends its process gives an error, in which it is called `name`.
    fn run(&mut self, value: &Value, name: &str) -> Result<Outcome, Complaint> {
        let trial = self.try_input(value, name)?;
        self.judge(trial).map_err(|death| format!("{death}\nfrom: {name}"))
    }

    /// How `value` fares in a process that has run nothing else. `None` if that could not be found out.
    fn run_afresh(&self, value: &Value) -> Option<Outcome> {
        self.judge(apart::run_afresh(self.target, self.terms(), value)?).ok()
    }

    /// A failure with an accepted cause counts as a pass.
    fn judge(&self, Trial { ending, cause }: Trial) -> Result<Outcome, Complaint> {
        if cause.is_some_and(|cause| self.accepted.contains(&cause)) {
            return Ok(Outcome::Passed);
        }
        ending.map_err(|death| printable(&format!("`{}` {death}", self.target.name)))
    }

    fn try_input(&mut self, value: &Value, name: &str) -> Result<Trial, Complaint> {
        if let Some(trial) = self.apart.as_mut().and_then(|series| series.run(value)) {
            return Ok(trial);
        }
        let trial = Trial::of(self.run_here(value, name)?);
        // An earlier panic, perhaps of another test, may have damaged this process.
        let is_in_doubt = trial.may_be_aftereffect() && apart::assignment().is_none();
        Ok(is_in_doubt
            .then(|| apart::run_afresh(self.target, self.terms(), value))
            .flatten()
            .unwrap_or(trial))
    }

    /// If the process dies of this input, `name` is what it is called.
    fn run_here(&mut self, value: &Value, name: &str) -> Result<Outcome, Complaint> {
        let words = format!("\n`{}` ended the process on {name}\n", self.target.name);
        self.progress.set(Some(name));
        let outcome = last_words::while_running(&words, || hooks(|| run::catch(&mut *self.harness, value)));
        self.progress.set(None);
        outcome
    }

    fn describe(&self, Failure { kind, message, location }: &Failure) -> String {
        let verb = if *kind == FailureKind::Panic { "panicked" } else { "failed" };
        let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
        printable(&format!("`{}` {verb}{place}:\n{}", self.target.name, report::abridged(message)))
    }

    fn complaint(&self, what_happened: &str, name: &str, value: &Value) -> Complaint {
        let input = hooks(|| report::show(self.target, value, report::Form::Report))
            .unwrap_or_else(|_| report::untyped(value, report::Form::Report));
        format!("{what_happened}\nfrom: {name}\ninput: {input}")
    }

    fn name_of(&self, file: &Path) -> String {
        printable(&file.strip_prefix(self.target.package_dir).unwrap_or(file).to_string_lossy())
    }

    /// Unlike `eprintln!`, this is seen when the test passes.
    fn tell(&self, level: &str, text: &str) {
        let _ = std::io::stderr().write_all(format!("{level}: `{}`: {text}\n", self.target.name).as_bytes());
    }
}
