//! `fuzz/chaos.toml` as flags: each entry is read by the parser of the flag that it stands for.

use std::fs;

use anyhow::Result;
use cargo_metadata::Package;
use chaos_store::{Entry, Section, Settings};
use clap::error::ErrorKind;

use crate::args::{self, BuildArgs};
use crate::build::PROPERTY_LIBRARIES;
use crate::cargo;
use crate::tuning::Tuning;

const SWITCHES: [&str; 5] =
    ["release", "all-features", "no-default-features", "no-cfg-fuzzing", "keep-going"];
const PATHS: [&str; 3] = ["dict", "seeds", "corpus"];

/// What some entries say.
#[derive(clap::Args, Clone, Default)]
pub struct Layer {
    #[command(flatten)]
    pub tuning: Tuning,
    #[command(flatten)]
    pub build: BuildArgs,
}

impl Layer {
    pub fn of<'a>(settings: &Settings, entries: impl IntoIterator<Item = &'a Entry>) -> Result<Self> {
        let mut all = Vec::new();
        for entry in entries {
            let blame =
                |reason: String| settings.error(entry.line, format_args!("`{}`: {reason}", entry.key));
            let words = words(settings, entry).map_err(blame)?;
            args::parse::<Self>(&words).map_err(|error| blame(reason(&error)))?;
            all.extend(words);
        }
        Ok(args::parse(&all)?)
    }
}

fn words(settings: &Settings, Entry { key, values, .. }: &Entry) -> Result<Vec<String>, String> {
    let word = |value: &String| match (key.as_str(), value.as_str()) {
        (key, "true") if SWITCHES.contains(&key) => Some(Ok(format!("--{key}"))),
        (key, "false") if SWITCHES.contains(&key) => None,
        (key, _) if SWITCHES.contains(&key) => Some(Err("expected true or false".to_owned())),
        (key, path) if key != "corpus" && PATHS.contains(&key) && !settings.path(path).exists() => Some(Err(
            format!("{:?} does not exist; a path here is relative to this file", settings.path(path)),
        )),
        (key, path) if PATHS.contains(&key) => Some(Ok(format!("--{key}={}", settings.path(path).display()))),
        ("solver", command) => Some(
            shlex::try_quote(&settings.path("").to_string_lossy())
                .map(|folder| format!("--solver=cd {folder} && {command}"))
                .map_err(|error| error.to_string()),
        ),
        _ => Some(Ok(format!("--{key}={value}"))),
    };
    values.iter().filter_map(word).collect()
}

fn reason(error: &clap::Error) -> String {
    match std::error::Error::source(error) {
        Some(source) => source.to_string(),
        None if error.kind() == ErrorKind::ArgumentConflict => "expected one value".to_owned(),
        None => error.kind().to_string(),
    }
}

/// Reads every table, so that a mistake is an error whichever target is run.
pub fn check_values(settings: &Settings) -> Result<()> {
    let sections = settings.targets.iter().chain(&settings.variants).map(|section| &section.entries);
    sections.chain([&settings.common]).try_for_each(|entries| Layer::of(settings, entries).map(drop))?;
    match settings.common.iter().find(|entry| entry.key == "corpus") {
        Some(entry) => Err(settings
            .error(entry.line, "targets cannot share a `corpus`; put it under `[targets.NAME]`")
            .into()),
        None => Ok(()),
    }
}

/// Whether `section` could be for a target that this build lacks, as under another feature or in another test.
pub fn may_name_a_target(settings: &Settings, section: &Section, packages: &[&Package]) -> bool {
    let name = section.name.rsplit("::").next().unwrap_or_default();
    let is_harness = |package: &Package| package.targets.iter().any(|it| it.is_bin() && it.name == name);
    let is_defined = |text: String| {
        let names_library = ["chaos::"].iter().chain(&PROPERTY_LIBRARIES).any(|it| text.contains(it));
        names_library && ['(', '<'].iter().any(|next| text.contains(&format!("fn {name}{next}")))
    };
    packages.iter().any(|it| is_harness(it) || cargo::source_texts(it).any(is_defined))
        || fs::read_to_string(settings.path("Cargo.toml"))
            .is_ok_and(|text| text.contains(&format!("\"{name}\"")))
}
