//! Room for inputs that a test's thread has too little stack for, such as a struct that holds a large array.

use std::{panic, thread};

use chaos_core::{Schema, Target, run};

/// Calls `body` on this thread, or on one with a larger stack if the target's input needs that.
pub(super) fn with_room_for<R: Send>(target: &'static Target, body: impl FnOnce() -> R + Send) -> R {
    // If either fails, `body` meets that again and reports it.
    let schema = run::catch_hooks(|| {
        target.init();
        target.schema().ok()
    });
    let Some(bytes) = schema.ok().flatten().and_then(Schema::large_stack) else { return body() };
    let name = thread::current().name().unwrap_or(target.name).to_owned();
    thread::scope(|scope| {
        let started = thread::Builder::new().name(name).stack_size(bytes).spawn_scoped(scope, body);
        let thread =
            started.unwrap_or_else(|error| panic!("the input needs {bytes} bytes of stack: {error}"));
        thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}
