//! The target that a request is about, and its files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use chaos_core::{Schema, Target, Value, run, wire};
use chaos_execution::{leak_checked, panics};
use chaos_libafl::{Registered, Stages};
use chaos_protocol::{Action, Limits, Request};
use chaos_store::{Loader, Record, Store};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::isolate::{self, Runner, Task};
use crate::os;

#[derive(Clone)]
pub struct Job {
    pub request: Request,
    pub target: &'static Target,
    pub stages: Option<fn(&mut Stages)>,
    pub schema: &'static Schema,
    pub store: Store,
    /// The bounds of each execution.
    pub limits: Limits,
    /// When the process started, on the clock of [`os::now`].
    pub start: Duration,
}

/// What was read from some files and folders.
#[derive(Default, Serialize, Deserialize)]
pub struct Loaded {
    /// Each input's encoding, and its file if that was asked for.
    pub inputs: Vec<(Vec<u8>, Option<PathBuf>)>,
    /// The files that hold no valid input, each with the reason.
    pub errors: Vec<String>,
    /// What had to be adapted to the type as it is today.
    pub notes: Vec<String>,
}

impl Job {
    pub fn new(targets: &[Registered], request: Request, start: Duration) -> Result<Self> {
        let registered = targets.iter().find(|it| it.path() == request.target);
        let Registered { target, stages } = *registered.context("the binary has no such target")?;
        let target = leak_checked(target, drop);
        let limits = match &request.action {
            Action::Run(options) => options.limits,
            Action::Replay { limits, .. } | Action::Shrink { limits, .. } => *limits,
            Action::Cmin(pass) | Action::Cover(pass) | Action::Survey(pass, _) => pass.limits,
            _ => Limits::default(),
        };
        // Describing a type evaluates its attributes and probes its `Deserialize`, so a child tries that first.
        Task::<()>::start(limits, |_| Ok(target.schema().map(drop)?))?.wait()?;
        let schema = run::catch_hooks(|| target.schema())??;
        let store = Store::open(target, &request.fuzz_dir);
        let store = if request.shares_name { store.under_full_path() } else { store };
        Ok(Self { request, target, stages, schema, store, limits, start })
    }

    /// Keeps the corpus in another folder, if one is given.
    pub fn with_corpus(self, folder: Option<&Path>) -> Self {
        Self { store: folder.into_iter().fold(self.store, Store::with_corpus), ..self }
    }

    pub fn failing_on_caught_panics(self, fails: bool) -> Self {
        Self { target: if fails { panics::failing_on_caught(self.target) } else { self.target }, ..self }
    }

    /// With the conditions that the finding in `file` failed under, where the user has left the defaults.
    pub fn for_finding(&self, file: &Path) -> Self {
        let (record, given, default) = (Record::of(file).unwrap_or_default(), self.limits, Limits::default());
        let timeout =
            record.timeout_ms.map(Duration::from_millis).filter(|_| given.timeout == default.timeout);
        let memory = record.memory.filter(|_| given.memory == default.memory);
        let limits =
            Limits { timeout: timeout.unwrap_or(given.timeout), memory: memory.unwrap_or(given.memory) };
        Self { limits, ..self.clone() }.failing_on_caught_panics(record.caught)
    }

    pub fn runner(&self) -> Runner {
        Runner::new(self.target, self.limits)
    }

    /// The limits of the user's code that is not the target. A low one on memory is meant for the target alone.
    pub fn hook_limits(&self) -> Limits {
        let memory =
            if self.limits.memory == 0 { 0 } else { self.limits.memory.max(Limits::default().memory) };
        Limits { memory, ..self.limits }
    }

    /// Runs `body`, which may call the user's code, in a child.
    pub fn call<T: Serialize + DeserializeOwned>(&self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        isolate::call(self.target, self.hook_limits(), body)
    }

    /// The seconds from the start of the process to `time`.
    pub fn seconds_at(&self, time: Duration) -> f64 {
        time.saturating_sub(self.start).as_secs_f64()
    }

    pub fn seconds(&self) -> f64 {
        self.seconds_at(os::now())
    }

    /// It runs none of the user's code, and so leaves what only that can judge to the process that runs the input.
    pub fn decode(&self, input: &[u8]) -> Result<Value> {
        Ok(wire::decode(self.schema, input)?)
    }

    /// Reads the inputs at `paths`. That runs the user's hooks, so it is done in a child.
    pub fn load(&self, paths: &[PathBuf], with_names: bool) -> Result<Loaded> {
        if paths.iter().all(|path| path.symlink_metadata().is_err()) {
            return Ok(Loaded::default());
        }
        let load = || {
            let (mut loader, mut loaded) = (Loader::new(self.target)?, Loaded::default());
            for file in paths.iter().flat_map(|path| chaos_store::list(path)) {
                isolate::progress();
                // Names travel as text.
                let name = |file: &Path| with_names.then(|| file.to_string_lossy().into_owned().into());
                match file.and_then(|file| Ok((wire::encode(&loader.load(&file)?), name(&file)))) {
                    Ok(input) => loaded.inputs.push(input),
                    Err(error) => loaded.errors.push(error.to_string()),
                }
            }
            Ok(Loaded { notes: loader.notes(), ..loaded })
        };
        isolate::call(self.target, Limits { memory: 0, ..self.limits }, load)
    }

    /// A path as it is given in JSON: relative to the package, if it is inside.
    pub fn in_package<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.request.package_dir).unwrap_or(path)
    }

    /// A path as the user would type it.
    pub fn as_typed<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.request.working_dir).unwrap_or(path)
    }
}
