//! Runs one test to see which properties it hands over.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use chaos_process::{Child, Group};
use chaos_protocol::property::{Event, PROPERTY_VARIABLE, Role};
use chaos_protocol::{Action, REQUEST_VARIABLE};
use object::{Object, ObjectSymbol};
use serde::{Deserialize, Serialize};

use crate::stoppable;
use crate::targets::target::Target;

/// How long a test may run. Each worker repeats what comes before its property, within the default `--timeout`.
const TIME_LIMIT: Duration = Duration::from_secs(5);

#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    /// The index of each that is a target.
    pub properties: Vec<usize>,
    /// Why one that the user would expect is none.
    pub warning: Option<String>,
    /// Whether another run might tell more.
    pub is_doubtful: bool,
}

struct Run {
    output: String,
    /// It is not known of one that ran out of time.
    passed: Option<bool>,
}

impl Run {
    /// For each property in turn, whether the library has refuted it.
    fn properties(&self) -> Vec<bool> {
        let mut properties = Vec::new();
        for line in self.output.lines() {
            properties.extend((line == Event::Handed.line()).then_some(false));
            if let Some(last) = properties.last_mut().filter(|_| line == Event::Refuted.line()) {
                *last = true;
            }
        }
        properties
    }
}

pub fn of(nameless: &Target, test: Option<&str>) -> Result<Outcome> {
    let run = |checks| run(nameless, &[], Some(Role::Survey { test: test.map(String::from), checks }));
    let first = run(false)?;
    if test.is_some_and(|test| first.output.contains(&format!("test {test} - should panic"))) {
        return Ok(Outcome::default());
    }
    let mut properties: Vec<_> = (0..first.properties().len()).collect();
    if first.passed == Some(false) && !properties.is_empty() {
        // It may have counted its cases, or it may pass only when a property is refuted.
        let checked = run(true)?;
        let refuted = if checked.passed == Some(true) { checked.properties() } else { Vec::new() };
        properties.retain(|&index| refuted.get(index) != Some(&true));
    }
    let is_doubtful = first.passed != Some(true) && first.properties().is_empty();
    let warning = match first.passed {
        _ if first.output.lines().any(|line| line == Event::OnAnotherThread.line()) => {
            Some("it checks a property on a thread that it has started".to_owned())
        }
        None if is_doubtful => Some(format!("it came to no property in {} s", TIME_LIMIT.as_secs())),
        _ if is_doubtful => Some("it fails before it comes to a property".to_owned()),
        _ => None,
    };
    Ok(Outcome { properties, warning, is_doubtful })
}

/// The names of the binary's tests.
pub fn tests(nameless: &Target) -> Result<Vec<String>> {
    let list = run(nameless, &["--list"], None)?;
    ensure!(list.passed == Some(true), "{} did not list its tests", nameless.binary.path.display());
    Ok(list.output.lines().filter_map(|line| line.strip_suffix(": test")).map(String::from).collect())
}

/// A binary without it takes no flags that Chaos knows of.
pub fn has_libtest(binary: &Path) -> Result<bool> {
    let unreadable = || format!("cannot read {}", binary.display());
    let data = object::ReadCache::new(File::open(binary).with_context(unreadable)?);
    let file = object::File::parse(&data).with_context(unreadable)?;
    Ok(file
        .symbols()
        .any(|it| it.name().is_ok_and(|name| name.contains("4test") && name.contains("test_main"))))
}

fn run(nameless: &Target, flags: &[&str], role: Option<Role>) -> Result<Run> {
    let (mut command, mut file) = (nameless.command(Action::List)?, tempfile::tempfile()?);
    command.args(flags).env_remove(REQUEST_VARIABLE).stdout(file.try_clone()?).stderr(Stdio::null());
    // A build for coverage would leave its counts in the package.
    command.env("LLVM_PROFILE_FILE", "/dev/null");
    command.envs(
        role.map(|role| serde_json::to_string(&role)).transpose()?.map(|role| (PROPERTY_VARIABLE, role)),
    );
    let child = Child::spawn(&mut command, Group::Own)
        .with_context(|| format!("cannot run {}", nameless.binary.path.display()))?;
    let start = Instant::now();
    let status =
        child.wait_until(|| (start.elapsed() > TIME_LIMIT || stoppable::go_on().is_err()).then_some(()));
    drop(child);
    stoppable::go_on()?;
    let mut output = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut output))?;
    Ok(Run { output: String::from_utf8_lossy(&output).into(), passed: status.ok().map(|it| it.success()) })
}
