//! What a `record` function does each time that it is called.
//!
//! While `cargo chaos run` runs the tests, it saves the call as a seed. Under plain `cargo test` it writes
//! nothing, but a method replays its findings on the first call, as no `#[test]` can stand beside it.

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{env, ptr, thread};

use chaos_core::target::{RECORD_FOLDER_VARIABLE, RECORD_TARGET_VARIABLE};
use chaos_core::{Target, Value, run};
use chaos_store::Store;

const MOST_SEEDS: usize = 2048;
/// So that one test with a long loop leaves room for the others.
const MOST_SEEDS_OF_A_TEST: usize = 256;
const LARGEST_SEED: usize = 1 << 20;

struct Recording {
    target_path: String,
    folder: PathBuf,
    /// The names of the files, which are hashes of their content.
    saved: Mutex<BTreeSet<String>>,
}

static RECORDING: LazyLock<Option<Recording>> = LazyLock::new(|| {
    let target_path = env::var(RECORD_TARGET_VARIABLE).ok().filter(|_| cfg!(chaos_engine))?;
    Some(Recording {
        target_path,
        folder: env::var_os(RECORD_FOLDER_VARIABLE)?.into(),
        saved: Mutex::default(),
    })
});

thread_local! {
    static SEEDS_OF_THIS_TEST: Cell<usize> = const { Cell::new(0) };
}

/// Whether the tests run only for their calls to be recorded.
pub(crate) fn is_recording() -> bool {
    RECORDING.is_some()
}

/// A call in progress. It becomes a seed when it returns, so one that a test expects to panic does not.
pub struct Call(Option<(&'static Recording, &'static Target, Box<Value>)>);

impl Call {
    /// `arguments` copies the call's arguments, unless they are not of the target's types.
    #[inline(never)]
    pub fn begin(target: &'static Target, arguments: &dyn Fn() -> Option<Box<dyn Any>>) -> Self {
        if run::is_inside_target() {
            return Self(None);
        }
        if !cfg!(chaos_engine) && !target.has_test && is_first_call(target) {
            crate::runner::replay_findings(target);
        }
        let recording = RECORDING.as_ref().filter(|recording| recording.wants(target));
        Self(recording.and_then(|recording| {
            // The user's `Clone` may call the function again, or panic.
            let value = run::attempt(|| (target.from_arguments?)(&*arguments()?)).ok()??;
            (value.size() <= LARGEST_SEED).then(|| (recording, target, Box::new(value)))
        }))
    }
}

impl Drop for Call {
    #[inline(never)]
    fn drop(&mut self) {
        if let Some((recording, target, value)) = self.0.take().filter(|_| !thread::panicking()) {
            recording.save(target, &value);
        }
    }
}

impl Recording {
    fn wants(&self, target: &Target) -> bool {
        self.target_path.rsplit_once("::") == Some((target.module, target.name))
            && SEEDS_OF_THIS_TEST.get() < MOST_SEEDS_OF_A_TEST
    }

    fn save(&self, target: &Target, value: &Value) {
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

fn is_first_call(target: &'static Target) -> bool {
    static CALLED: Mutex<BTreeSet<usize>> = Mutex::new(BTreeSet::new());
    CALLED.lock().unwrap_or_else(PoisonError::into_inner).insert(ptr::from_ref(target).addr())
}

/// The argument as a `Wanted`, if that is its type but for lifetimes. It is only for [`Call::begin`].
#[allow(unsafe_code)]
#[inline]
pub fn cast<Actual, Wanted: 'static>(argument: &Actual) -> Option<&Wanted> {
    // SAFETY: the types differ in lifetimes at most, and the copy that the macro makes of the result is
    // dropped within `Call::begin`, while the argument is still borrowed.
    (typeid::of::<Actual>() == TypeId::of::<Wanted>()).then(|| unsafe { &*ptr::from_ref(argument).cast() })
}
