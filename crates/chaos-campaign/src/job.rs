//! The target that a request is about, and its files.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use chaos_core::{Schema, Target, Value, run, scripts, wire};
use chaos_draws::{Budget, Study};
use chaos_execution::{leak_checked, strict};
use chaos_libafl::{Registered, Stages};
use chaos_protocol::{Action, CaughtPanics, Launch, Limits, Request, Sanitizer};
use chaos_search::Switches;
use chaos_store::{Loader, Record, Store};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::isolate::{self, Runner, Task};
use crate::os;
use crate::twin::AnyRunner;

/// Loaded inputs are passed on in batches of this many bytes, so that a corpus is never held twice.
const BATCH_BYTES: usize = 256 << 10;

#[derive(Clone)]
pub struct Job {
    pub request: Request,
    pub target: &'static Target,
    /// The same, where no panic counts that it catches.
    lenient: &'static Target,
    /// Set if its inputs are to run in the twin.
    twin: Option<Rc<Launch>>,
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
    /// Each input's encoding, and its file.
    pub inputs: Vec<(Vec<u8>, PathBuf)>,
    /// The files that hold no valid input, each with the reason.
    pub errors: Vec<String>,
    /// What had to be adapted to the type as it is today.
    pub notes: Vec<String>,
    /// Whether the time ran out before the last file.
    pub is_cut_short: bool,
}

/// Where inputs are read from.
pub struct Sources<'a> {
    /// Files of the target's own format, and folders of them.
    pub stored: &'a [PathBuf],
    /// The same for samples of any format.
    pub samples: &'a [PathBuf],
    /// The length at which a string of bytes is cut off.
    pub cut_at: Option<usize>,
}

/// How the generators in the input are learned, unless stored inputs are only run as they are.
fn study(action: &Action, limits: Limits) -> Option<Study> {
    let limits = Limits { memory: if limits.memory == 0 { 0 } else { Limits::default().memory }, ..limits };
    match action {
        _ if Switches::from_environment().is_ok_and(|switches| !switches.grammars) => None,
        Action::Run(options) if options.is_stored_only() && options.seeds.is_empty() => None,
        Action::Run(options) => Some(Study::Learn(
            limits,
            Budget {
                search_time: options.time.filter(|_| !options.is_stored_only() && !options.is_turn),
                most_bytes: options.max_size,
            },
        )),
        Action::Shrink { .. } | Action::Import { .. } => Some(Study::Learn(limits, Budget::default())),
        Action::Serve(_) | Action::Follow(_) => Some(Study::Adopt),
        _ => None,
    }
}

impl Job {
    pub fn new(targets: &[Registered], request: Request, start: Duration) -> Result<Self> {
        let registered = targets.iter().find(|it| it.path() == request.target);
        let Registered { target, stages } = *registered.context("the binary has no such target")?;
        let lenient = leak_checked(target, drop);
        let target = strict::failing_on(request.caught_panics, lenient);
        let limits = match &request.action {
            Action::Run(options) | Action::Follow(options) => options.limits,
            Action::Replay(options) => options.limits,
            Action::Serve(limits) | Action::Shrink { limits, .. } => *limits,
            Action::Cmin(pass) | Action::Cover(pass) | Action::Survey(pass, _) => pass.limits,
            _ => Limits::default(),
        };
        // Describing a type evaluates its attributes and probes its `Deserialize`, so a child tries that first.
        Task::<()>::start(limits, |_| Ok(target.schema().map(drop)?))?.wait()?;
        let schema = match study(&request.action, limits) {
            Some(study) => study.schema(target)?,
            None => run::catch_hooks(|| target.schema())??,
        };
        let store = Store::open(target, &request.fuzz_dir);
        let store = if request.shares_name { store.under_full_path() } else { store };
        Ok(Self { request, target, lenient, twin: None, stages, schema, store, limits, start })
    }

    /// Keeps the corpus in another folder, if one is given.
    pub fn with_corpus(self, folder: Option<&Path>) -> Self {
        Self { store: folder.into_iter().fold(self.store, Store::with_corpus), ..self }
    }

    pub fn with_limits(&self, limits: Limits) -> Self {
        Self { limits, ..self.clone() }
    }

    /// The same job, whose time begins now.
    pub fn restarted(self) -> Self {
        Self { start: os::now(), ..self }
    }

    pub fn failing_on(mut self, policy: CaughtPanics) -> Self {
        (self.target, self.request.caught_panics) = (strict::failing_on(policy, self.lenient), policy);
        self
    }

    /// With the conditions that the finding in `file` failed under, where the user has left the defaults.
    pub fn for_finding(&self, file: &Path) -> Self {
        let (record, given, default) = (Record::of(file).unwrap_or_default(), self.limits, Limits::default());
        let timeout =
            record.timeout_ms.map(Duration::from_millis).filter(|_| given.timeout == default.timeout);
        let memory = record.memory.filter(|_| given.memory == default.memory);
        let limits =
            Limits { timeout: timeout.unwrap_or(given.timeout), memory: memory.unwrap_or(given.memory) };
        let job = self.with_limits(limits);
        if record.caught { job.failing_on(CaughtPanics::Fail) } else { job }
    }

    pub fn runner(&self) -> Runner {
        Runner::new(self.target, self.limits).fixing_up_with(chaos_search::fix_last_check)
    }

    /// The same job, with its inputs run by the twin that `launch` starts.
    pub fn in_twin(&self, launch: &Rc<Launch>) -> Self {
        let mut job = Self { twin: Some(launch.clone()), ..self.clone() };
        job.request.sanitizers.push(Sanitizer::Address);
        job
    }

    /// What runs its inputs under `limits`, in this binary or in the twin.
    pub fn any_runner(&self, limits: Limits) -> AnyRunner {
        match &self.twin {
            Some(launch) => AnyRunner::in_twin(launch, &self.request, limits),
            None => AnyRunner::Here(self.with_limits(limits).runner()),
        }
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

    /// Reads the inputs at `paths`, each with its file.
    pub fn load(&self, paths: &[PathBuf]) -> Result<Loaded> {
        let mut inputs = Vec::new();
        let sources = Sources { stored: paths, samples: &[], cut_at: None };
        let loaded = self.load_each(&sources, None, |input, file| inputs.push((input, file)))?;
        Ok(Loaded { inputs, ..loaded })
    }

    /// Hands each input to `take`, until `deadline`. Reading runs the user's hooks, so it is done in a child.
    pub fn load_each(
        &self,
        sources: &Sources<'_>,
        deadline: Option<Duration>,
        mut take: impl FnMut(Vec<u8>, PathBuf),
    ) -> Result<Loaded> {
        let mut all = Loaded::default();
        if sources.stored.iter().chain(sources.samples).all(|path| path.symlink_metadata().is_err()) {
            return Ok(all);
        }
        let mut task =
            Task::start(Limits { memory: 0, ..self.limits }, |post| self.read(sources, deadline, post))?;
        task.for_each(|Loaded { inputs, errors, notes, is_cut_short }| {
            inputs.into_iter().for_each(|(input, file)| take(input, file));
            all.errors.extend(errors);
            (all.notes, all.is_cut_short) = (notes, is_cut_short);
        })?;
        Ok(all)
    }

    fn read(&self, sources: &Sources<'_>, deadline: Option<Duration>, post: &dyn Fn(Loaded)) -> Result<()> {
        isolate::init_once(self.target);
        let (mut loader, mut batch, mut bytes) = (Loader::new(self.target)?, Loaded::default(), 0);
        let files =
            |paths: &[PathBuf]| paths.iter().flat_map(|path| chaos_store::list(path)).collect::<Vec<_>>();
        let stored = files(sources.stored).into_iter().map(|file| (file, false));
        for (file, is_sample) in stored.chain(files(sources.samples).into_iter().map(|file| (file, true))) {
            isolate::progress();
            ensure!(!isolate::stop_requested(), isolate::Interrupted);
            batch.is_cut_short = deadline.is_some_and(|deadline| os::now() > deadline);
            if batch.is_cut_short {
                break;
            }
            let mut load = |file: &Path| -> chaos_store::Result<Vec<Value>> {
                match sources.cut_at.filter(|_| scripts::is_stored_raw(self.schema)) {
                    Some(length) => {
                        let bytes = chaos_store::read_file(file)?;
                        let mut values = vec![loader.decode(file, &bytes[..length.min(bytes.len())])?];
                        if is_sample && self.schema.has_scripts {
                            values.extend(loader.load_sample(file)?.into_iter().skip(1));
                        }
                        Ok(values)
                    }
                    None if is_sample => loader.load_sample(file),
                    None => Ok(vec![loader.load(file)?]),
                }
            };
            // Names travel as text.
            match file.and_then(|file| Ok((load(&file)?, PathBuf::from(&*file.to_string_lossy())))) {
                Ok((values, file)) => {
                    let inputs = values.iter().map(wire::encode).inspect(|input| bytes += input.len());
                    batch.inputs.extend(inputs.map(|input| (input, file.clone())));
                }
                Err(error) => batch.errors.push(error.to_string()),
            }
            if bytes > BATCH_BYTES {
                post(std::mem::take(&mut batch));
                bytes = 0;
            }
        }
        post(Loaded { notes: loader.notes(), ..batch });
        Ok(())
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
