//! Finds the tests of a binary that hand a property to proptest, quickcheck or bolero.
//!
//! The sources tell which tests may. Each of those is then run, with every property holding at once.

mod signature;
mod sources;
mod survey;

use std::collections::BTreeMap;
use std::fs;

use anyhow::Result;
use chaos_protocol::TargetInfo;
use chaos_protocol::property::{Property, Source};
use serde::{Deserialize, Serialize};

use self::sources::Sources;
use self::survey::Outcome;
use super::target::Target;
use crate::stamp;

/// A test may hand over properties in a loop.
const MOST_OF_ONE_TEST: usize = 64;

/// What is known of one build of a binary. It is kept beside that.
#[derive(Default, Serialize, Deserialize)]
struct Memo {
    stamp: u64,
    tests_cfg_fuzzing: bool,
    /// Under each test's name. A `main` of the binary's own has an empty one.
    tests: BTreeMap<String, Candidate>,
}

#[derive(Serialize, Deserialize)]
struct Candidate {
    source: Option<Source>,
    /// There is none until it has been run.
    outcome: Option<Outcome>,
}

#[derive(Default)]
pub struct Found {
    pub properties: Vec<(TargetInfo, Property)>,
    /// Whether any code under test in the binary does.
    pub tests_cfg_fuzzing: bool,
}

/// The properties in the binary of `nameless`, or those of the tests that `only` may mean.
pub fn find(nameless: &Target, only: Option<&str>) -> Result<Found> {
    let binary = &nameless.binary;
    let (file, stamp) = (binary.path.with_extension("properties"), stamp::of_files([&binary.path]));
    let kept = fs::read(&file).ok().and_then(|text| serde_json::from_slice::<Memo>(&text).ok());
    let mut memo = match kept.filter(|memo| memo.stamp == stamp) {
        Some(memo) => memo,
        None => {
            let sources = Sources::of(binary);
            Memo {
                stamp,
                tests_cfg_fuzzing: sources.tests_cfg_fuzzing,
                tests: candidates(nameless, &sources)?,
            }
        }
    };
    let (crate_name, mut found) = (binary.part.name.replace('-', "_"), Vec::new());
    for (test, Candidate { source, outcome }) in &mut memo.tests {
        let path = format!("{crate_name}::{}", if test.is_empty() { &crate_name } else { test });
        // Namesakes count too, as they decide what its folders are called.
        if only.is_some_and(|name| path.rsplit("::").next() != name.rsplit("::").next()) {
            continue;
        }
        let test = Some(test.clone()).filter(|it| !it.is_empty());
        let outcome = match outcome {
            Some(outcome) => outcome,
            None => outcome.insert(survey::of(nameless, test.as_deref())?),
        };
        outcome.warning.iter().for_each(|why| say!("warning: `{path}` is left out: {why}"));
        if outcome.properties.len() > MOST_OF_ONE_TEST {
            say!("warning: of the properties in `{path}`, only the first {MOST_OF_ONE_TEST} are targets");
        }
        for &index in outcome.properties.iter().take(MOST_OF_ONE_TEST) {
            let path = if index == 0 { path.clone() } else { format!("{path}-{}", index + 1) };
            let info =
                TargetInfo { name: path.rsplit("::").next().unwrap_or_default().into(), path: path.clone() };
            let source = source.clone().filter(|_| index == 0);
            found.push((info, Property { path, test: test.clone(), index, source }));
        }
    }
    // A test that ran out of time may have met a busy machine.
    memo.tests.values_mut().for_each(|it| _ = it.outcome.take_if(|outcome| outcome.is_doubtful));
    // Without it the next command is slower, and no less right.
    let _ = chaos_store::write_atomically(&file, &serde_json::to_vec(&memo)?);
    Ok(Found { properties: found, tests_cfg_fuzzing: memo.tests_cfg_fuzzing })
}

fn candidates(nameless: &Target, sources: &Sources) -> Result<BTreeMap<String, Candidate>> {
    let tests = match survey::has_libtest(&nameless.binary.path)? {
        true => survey::tests(nameless)?.into_iter().filter(|test| sources.may_hand_over(test)).collect(),
        false => Vec::from_iter(sources.may_hand_over("main").then(String::new)),
    };
    let candidate =
        |test: String| (test.clone(), Candidate { source: sources.source_of(&test), outcome: None });
    Ok(tests.into_iter().map(candidate).collect())
}
