//! Saving the calls that tests make as seeds, while `cargo chaos run` runs them.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{env, thread};

use chaos_core::target::{RECORD_FOLDER_VARIABLE, RECORD_TARGET_VARIABLE};
use chaos_core::{Target, Value};
use chaos_store::Store;

const MOST_SEEDS: usize = 2048;
/// So that one test with a long loop leaves room for the others.
const MOST_SEEDS_OF_A_TEST: usize = 256;

pub(crate) struct Recording {
    target_path: String,
    folder: PathBuf,
    /// The names of the files, which are hashes of their content.
    saved: Mutex<BTreeSet<String>>,
}

thread_local! {
    static SEEDS_OF_THIS_TEST: Cell<usize> = const { Cell::new(0) };
}

/// Whether the tests run only for their calls to be recorded.
pub(crate) fn is_recording() -> bool {
    Recording::current().is_some()
}

impl Recording {
    pub fn current() -> Option<&'static Self> {
        static CURRENT: OnceLock<Option<Recording>> = OnceLock::new();
        let asked_for = || {
            let target_path = env::var(RECORD_TARGET_VARIABLE).ok().filter(|_| cfg!(chaos_engine))?;
            Some(Self {
                target_path,
                folder: env::var_os(RECORD_FOLDER_VARIABLE)?.into(),
                saved: Mutex::default(),
            })
        };
        CURRENT.get_or_init(asked_for).as_ref()
    }

    pub fn wants(&self, target: &Target) -> bool {
        self.target_path.rsplit_once("::") == Some((target.module, target.name))
            && SEEDS_OF_THIS_TEST.get() < MOST_SEEDS_OF_A_TEST
    }

    pub fn save(&self, target: &Target, value: &Value) {
        let name = chaos_store::encode(target, value).file_name();
        let mut saved = self.saved.lock().unwrap_or_else(PoisonError::into_inner);
        if saved.len() < MOST_SEEDS && saved.insert(name) {
            // When tests run one at a time, they all run on the main thread.
            let is_shared = thread::current().name() == Some("main");
            SEEDS_OF_THIS_TEST.set(SEEDS_OF_THIS_TEST.get() + usize::from(!is_shared));
            // The campaign that follows reports a folder that cannot be written.
            let _ = Store::open(target, Path::new(target.package_dir)).with_corpus(&self.folder).save(value);
        }
    }
}
