//! The target that a request is about, and its files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use chaos_core::{Schema, Target, Value, run, wire};
use chaos_libafl::{Registered, Stages};
use chaos_protocol::Request;
use chaos_store::{Loader, Store};
use serde::{Deserialize, Serialize};

use crate::{isolate, os};

pub struct Job {
    pub request: Request,
    pub target: &'static Target,
    pub stages: Option<fn(&mut Stages)>,
    pub schema: &'static Schema,
    pub store: Store,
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
        let target = crate::leak_checked(target, drop);
        let schema = run::catch_hooks(|| target.schema())??;
        let store = Store::open(target, &request.fuzz_dir);
        let store = if request.shares_name { store.under_full_path() } else { store };
        Ok(Self { request, target, stages, schema, store, start })
    }

    /// Keeps the corpus in another folder, if one is given.
    pub fn with_corpus(self, folder: Option<&Path>) -> Self {
        Self { store: folder.into_iter().fold(self.store, Store::with_corpus), ..self }
    }

    /// The seconds from the start of the process to `time`.
    pub fn seconds_at(&self, time: Duration) -> f64 {
        time.saturating_sub(self.start).as_secs_f64()
    }

    pub fn seconds(&self) -> f64 {
        self.seconds_at(os::now())
    }

    pub fn decode(&self, input: &[u8]) -> Result<Value> {
        Ok(wire::decode(self.schema, input)?)
    }

    /// Reads the inputs at `paths`. That runs the user's hooks, so it is done in a child.
    pub fn load(&self, paths: &[PathBuf], with_names: bool) -> Result<Loaded> {
        if paths.iter().all(|path| path.symlink_metadata().is_err()) {
            return Ok(Loaded::default());
        }
        isolate::call(self.target, || {
            let (mut loader, mut loaded) = (Loader::new(self.target)?, Loaded::default());
            for file in paths.iter().flat_map(|path| chaos_store::list(path)) {
                // Names travel as text.
                let name = |file: &Path| with_names.then(|| file.to_string_lossy().into_owned().into());
                match file.and_then(|file| Ok((wire::encode(&loader.load(&file)?), name(&file)))) {
                    Ok(input) => loaded.inputs.push(input),
                    Err(error) => loaded.errors.push(error.to_string()),
                }
            }
            Ok(Loaded { notes: loader.notes(), ..loaded })
        })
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
