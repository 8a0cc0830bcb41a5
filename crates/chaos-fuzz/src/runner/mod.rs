//! What plain `cargo test` does with a target: it replays the findings, then the seeds and the corpus,
//! and then tries a short, seeded batch of generated inputs.

mod batch;
mod cfg_fuzzing;
mod child;
mod last_words;
mod stack;
mod watchdog;

use std::io::Write;
use std::path::Path;

use chaos_core::run::{self, Failure, FailureKind, Outcome};
use chaos_core::target::Harness;
use chaos_core::{Context, Schema, Target, Value, validate};
use chaos_store::{Loader, Record, Store, printable, report};

/// What the test fails with.
type Complaint = String;

/// The body of a target's `#[test]`.
#[track_caller]
pub fn run_test(target: &'static Target) {
    if crate::recording::is_recording() {
        return;
    }
    let outcome = watchdog::watch(target, |target, progress| match child::assignment() {
        Some(file) => child::carry_out(&mut Session::start(target)?, &file),
        None => Session { progress, ..Session::start(target)? }.everything(),
    });
    if let Err(complaint) = outcome {
        panic!("{complaint}");
    }
}

/// Stands in for the `#[test]` of a recorded method, inside the first test that calls it.
pub(crate) fn replay_findings(target: &'static Target) {
    let store = Store::open(target, &chaos_store::fuzz_dir(Path::new(target.package_dir)));
    let outcome = match child::assignment() {
        Some(file) if file.starts_with(store.findings_dir()) => {
            Session::with(target, |mut session| child::carry_out(&mut session, &file))
        }
        None if store.findings_dir().exists() => {
            Session::with(target, |mut session| session.findings(&store))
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
        Ok(Self { target, schema, harness: target.harness(), loader, progress: Default::default() })
    }

    fn everything(&mut self) -> Result<(), Complaint> {
        let store = Store::open(self.target, &chaos_store::fuzz_dir(Path::new(self.target.package_dir)));
        let stored = self.findings(&store).and_then(|()| self.seeds()).and_then(|()| self.corpus(&store));
        self.loader.notes().iter().for_each(|note| self.tell("note", note));
        stored.and_then(|()| batch::run(self))
    }

    /// All of them are run, as each is a bug of its own.
    fn findings(&mut self, store: &Store) -> Result<(), Complaint> {
        let files = chaos_store::list(&store.findings_dir()).into_iter();
        let outcomes = files.map(|file| self.finding(&file.map_err(|error| error.to_string())?));
        let complaints: Vec<_> = outcomes.filter_map(Result::err).collect();
        if complaints.is_empty() { Ok(()) } else { Err(complaints.join("\n\n")) }
    }

    fn finding(&mut self, file: &Path) -> Result<(), Complaint> {
        let value = self.loader.load(file).map_err(|error| {
            format!("a finding cannot be loaded, so it guards nothing; edit it or delete it\n{error}")
        })?;
        let (record, name) = (Record::of(file).unwrap_or_default(), self.name_of(file));
        let is_tame = matches!(record.kind.as_str(), "panic" | "failed");
        match (!is_tame).then(|| child::run(self.target, file, &record)).flatten() {
            Some(Err(death)) => return Err(self.complaint(&death, &name, &value)),
            Some(Ok(())) => {}
            None => self.check(&value, &name)?,
        }
        if record.kind == "sanitizer" {
            self.tell("note", &format!("{name} needs its sanitizer; `cargo chaos replay` checks it"));
        } else if let Some(source) =
            (!cfg!(fuzzing)).then(|| cfg_fuzzing::first_use(self.target.package_dir.as_ref())).flatten()
        {
            let reason = format!("`cfg(fuzzing)` is off here, and {} tests it", self.name_of(&source));
            self.tell(
                "note",
                &format!("{name} passes, but {reason}; `cargo chaos replay` checks it with that on"),
            );
        }
        Ok(())
    }

    fn seeds(&mut self) -> Result<(), Complaint> {
        let seeds = hooks(|| self.target.seeds())?.map_err(|error| error.to_string())?;
        let mut cx = Context::new(0);
        for (index, mut seed) in seeds.into_iter().enumerate() {
            let name = format!("seed {}", index + 1);
            match hooks(|| validate::admit(&mut seed, &mut cx))? {
                Ok(()) => self.check(&seed, &name)?,
                Err(violation) => self.tell("warning", &format!("{name} is not run: {violation}")),
            }
        }
        Ok(())
    }

    fn corpus(&mut self, store: &Store) -> Result<(), Complaint> {
        const MOST_NAMED: usize = 20;
        let mut unreadable = 0;
        for file in chaos_store::list(&store.corpus_dir()) {
            match file.and_then(|file| Ok((self.loader.load(&file)?, file))) {
                Ok((value, file)) => self.check(&value, &self.name_of(&file))?,
                Err(error) => {
                    unreadable += 1;
                    if unreadable <= MOST_NAMED {
                        self.tell("warning", &format!("not run: {error}"));
                    }
                }
            }
        }
        if unreadable > MOST_NAMED {
            let more = unreadable - MOST_NAMED;
            self.tell("warning", &format!("{more} more were not run; `cargo chaos cmin` names them all"));
        }
        Ok(())
    }

    fn check(&mut self, value: &Value, name: &str) -> Result<(), Complaint> {
        match self.run(value, name)? {
            Outcome::Failed(failure) => Err(self.complaint(&self.describe(&failure), name, value)
                + &report::text_in_time(self.target, value)),
            _ => Ok(()),
        }
    }

    /// If the process dies of this input, `name` is what it is called.
    fn run(&mut self, value: &Value, name: &str) -> Result<Outcome, Complaint> {
        let words = format!("\n`{}` ended the process on {name}\n", self.target.name);
        self.progress.set(Some(name));
        let outcome = last_words::while_running(&words, || hooks(|| run::catch(&mut *self.harness, value)));
        self.progress.set(None);
        match outcome? {
            // An earlier panic, perhaps of another test, has damaged the process.
            Outcome::Failed(failure)
                if failure.message.contains("PoisonError") && child::assignment().is_none() =>
            {
                Ok(child::run_afresh(self.target, value).unwrap_or(Outcome::Failed(failure)))
            }
            outcome => Ok(outcome),
        }
    }

    fn describe(&self, Failure { kind, message, location }: &Failure) -> String {
        let verb = if *kind == FailureKind::Panic { "panicked" } else { "failed" };
        let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
        printable(&format!("`{}` {verb}{place}:\n{message}", self.target.name))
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
