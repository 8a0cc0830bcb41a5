//! What a `record` function does each time that it is called.
//!
//! While `cargo chaos run` runs the tests, it saves the call as a seed. Under plain `cargo test` it writes
//! nothing, but a method replays its findings on the first call, as no `#[test]` can stand beside it.

use std::any::{Any, TypeId};
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};
use std::thread;

use chaos_core::{Target, Value, run};

use crate::recording::Recording;

const LARGEST_SEED: usize = 1 << 20;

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
        let recording = Recording::current().filter(|recording| recording.wants(target));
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

fn is_first_call(target: &'static Target) -> bool {
    static CALLED: Mutex<BTreeSet<usize>> = Mutex::new(BTreeSet::new());
    CALLED.lock().unwrap_or_else(PoisonError::into_inner).insert(target as *const Target as usize)
}

/// The argument as a `Wanted`, if that is its type but for lifetimes. It is only for [`Call::begin`].
#[allow(unsafe_code)]
#[inline]
pub fn cast<Actual, Wanted: 'static>(argument: &Actual) -> Option<&Wanted> {
    // SAFETY: the types differ in lifetimes at most, and the copy that the macro makes of the result is
    // dropped within `Call::begin`, while the argument is still borrowed.
    (id_without_lifetimes::<Actual>() == TypeId::of::<Wanted>())
        .then(|| unsafe { &*(argument as *const Actual).cast() })
}

/// `TypeId::of` takes only `'static` types. A crate for this would be one more package in every user's lock file.
#[allow(unsafe_code)]
#[inline]
fn id_without_lifetimes<T>() -> TypeId {
    trait Identified {
        fn id(&self) -> TypeId
        where
            Self: 'static;
    }

    impl<T> Identified for PhantomData<T> {
        fn id(&self) -> TypeId
        where
            Self: 'static,
        {
            TypeId::of::<T>()
        }
    }

    // SAFETY: the marker holds no `T`, so nothing is used beyond its lifetime.
    unsafe { std::mem::transmute::<&dyn Identified, &(dyn Identified + 'static)>(&PhantomData::<T>) }.id()
}
