//! Room for inputs that a test's thread has too little stack for, such as a large array or a deep tree.

use std::{panic, thread};

use chaos_core::{Schema, Target, run};

/// What the main thread has, on which `cargo chaos` runs a target.
const USUAL: usize = 8 << 20;

fn large_stack(target: &Target) -> Option<usize> {
    // If either fails, the session meets that again and reports it.
    let schema = run::catch_hooks(|| {
        target.init();
        target.schema().ok()
    });
    schema.ok().flatten().and_then(Schema::large_stack)
}

/// A thread with this one's name, and with the stack that the target needs.
pub(super) fn thread_for(target: &Target) -> thread::Builder {
    let asked = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(0);
    let builder = thread::Builder::new().stack_size(large_stack(target).unwrap_or(USUAL).max(asked));
    thread::current().name().into_iter().fold(builder, |builder, name| builder.name(name.into()))
}

/// Calls `body` on this thread, or on one with a larger stack if the target's input needs that.
pub(super) fn with_room_for<R: Send>(target: &'static Target, body: impl FnOnce() -> R + Send) -> R {
    let Some(bytes) = large_stack(target) else { return body() };
    thread::scope(|scope| {
        let started = thread_for(target).spawn_scoped(scope, body);
        let thread =
            started.unwrap_or_else(|error| panic!("the input needs {bytes} bytes of stack: {error}"));
        thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}
