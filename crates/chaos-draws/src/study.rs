//! Has the generators in a target's input learned while its schema is built.
//!
//! They are the user's code, so each is run in a child. One that crashes or hangs there is fuzzed through its bytes, and
//! the search then finds that input as it would any other.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use chaos_core::constraints::SchemaBuilder;
use chaos_core::schema::ShapeId;
use chaos_core::scripts::{self, Generator};
use chaos_core::{Schema, Target, run};
use chaos_execution::isolate::{self, Task};
use chaos_protocol::Limits;

use crate::derived;
use crate::learn::{self, Budget, Lesson, Reading};

/// Names the file in which a twin finds what the plain build has learned. Their tapes must agree.
const LESSONS_VARIABLE: &str = "CHAOS_GRAMMARS";

/// The time limit of one run of a generator. The search waits longer, but this comes before it.
const PATIENCE: Duration = Duration::from_secs(1);

type Lessons = Vec<(String, Option<Lesson>)>;

/// Where the grammars of a target come from.
#[derive(Clone, Copy)]
pub enum Study {
    /// They are learned under these limits.
    Learn(Limits, Budget),
    /// They are those of the plain build, whose twin this is.
    Adopt,
}

thread_local! {
    static STUDY: RefCell<Option<(&'static Target, Study)>> = const { RefCell::new(None) };
    static LESSONS: RefCell<Lessons> = const { RefCell::new(Vec::new()) };
}

static SHARED: OnceLock<(File, OsString)> = OnceLock::new();

impl Study {
    /// The schema of `target`, which must not have been asked for yet. The caller has one thread.
    pub fn schema(self, target: &'static Target) -> Result<&'static Schema> {
        if let (Self::Adopt, Some(file)) = (self, std::env::var_os(LESSONS_VARIABLE)) {
            let content = std::fs::read(file).context("cannot read the grammars of the plain build")?;
            LESSONS
                .set(postcard::from_bytes(&content).ok().context("the plain build's grammars are damaged")?);
        }
        if let Self::Learn(..) = self {
            LESSONS.take();
        }
        STUDY.set(Some((target, self)));
        let schema = scripts::with_learner(learned_shape, || run::catch_hooks(|| target.schema()))??;
        if LESSONS.with_borrow(|lessons| lessons.iter().any(|(_, lesson)| lesson.is_some())) {
            share().context("cannot keep the grammars in memory")?;
        }
        Ok(schema)
    }
}

fn share() -> Result<()> {
    let mut file = File::from(rustix::fs::memfd_create("grammars", rustix::fs::MemfdFlags::CLOEXEC)?);
    file.write_all(&LESSONS.with_borrow(postcard::to_allocvec).map_err(anyhow::Error::msg)?)?;
    let path = format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd());
    SHARED.get_or_init(|| (file, path.into()));
    Ok(())
}

/// The variable that a twin must be started with, if anything has been learned.
pub fn variable_for_twin() -> Option<(&'static str, &'static OsString)> {
    SHARED.get().map(|(_, path)| (LESSONS_VARIABLE, path))
}

pub fn examples() -> Vec<Vec<u8>> {
    LESSONS.with_borrow(|all| all.iter().flat_map(|(_, it)| it).flat_map(|it| it.examples.clone()).collect())
}

fn learned_shape(schema: &mut SchemaBuilder, generator: Generator) -> Option<ShapeId> {
    let known = LESSONS.with_borrow(|all| all.iter().find(|(name, _)| name == generator.name).cloned());
    let lesson = match (known, STUDY.with_borrow(|study| *study)?) {
        (Some((_, lesson)), _) => lesson,
        (None, (_, Study::Adopt)) => None,
        (None, (target, Study::Learn(limits, budget))) => {
            let lesson = learn_apart(target, generator, limits, budget);
            LESSONS.with_borrow_mut(|all| all.push((generator.name.to_owned(), lesson.clone())));
            lesson
        }
    };
    if lesson.as_ref()?.is_derived {
        derived::skip_decoding();
    }
    Some(Reading { grammar: lesson?.grammar, generator }.into_shape(schema))
}

fn learn_apart(target: &Target, generator: Generator, limits: Limits, budget: Budget) -> Option<Lesson> {
    let task = Task::start(Limits { timeout: PATIENCE, ..limits }, |post| {
        isolate::init_once(target);
        post(None);
        learn::learn(generator, budget, post);
        Ok(())
    });
    let (mut task, mut end) = (task.ok()?, None);
    // The time begins when `init` has ended. Dropping the task ends the child.
    while task.poll().is_none() && end.is_none_or(|end| Instant::now() < end) {
        end = end.or(task.latest.as_ref().map(|_| Instant::now() + 2 * budget.time_to_explore() + PATIENCE));
        isolate::progress();
        std::thread::sleep(Duration::from_millis(1));
    }
    task.latest.take()?
}
