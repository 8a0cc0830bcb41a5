//! libFuzzer's flags after `cargo chaos run --`, each as the option of a campaign that does its job.

use std::path::{self, Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use chaos_protocol::RunOptions;

use crate::tuning::Tuning;
use crate::units;

/// Flags that ask for another job than fuzzing, or without which the findings or the exit status would be false.
const REFUSED: [(&str, &str); 8] = [
    ("merge", "use `cargo chaos cmin`"),
    ("set_cover_merge", "use `cargo chaos cmin`"),
    ("minimize_crash", "use `cargo chaos shrink`"),
    ("cleanse_crash", "use `cargo chaos shrink`"),
    ("only_ascii", "have the harness return `Corpus::Reject` for other inputs"),
    ("help", "see `cargo chaos run --help`"),
    ("error_exitcode", "a finding gives status 1; the program of `cargo chaos build` takes this flag"),
    ("timeout_exitcode", "a finding gives status 1; the program of `cargo chaos build` takes this flag"),
];

/// What the flags ask for that Chaos's own have no word for.
#[derive(Default)]
pub struct Extras {
    /// Inputs to run once each, in place of a search.
    pub files: Vec<PathBuf>,
    pub ignores_leaks: bool,
    forks: bool,
    ignores_crashes: bool,
    ignores_timeouts: Option<bool>,
    ignores_ooms: Option<bool>,
    jobs: Option<u64>,
    workers: Option<u64>,
    malloc_limit: Option<u64>,
    cut_at: Option<usize>,
    artifact_prefix: Option<String>,
    exact_artifact_path: Option<PathBuf>,
}

/// Changes `tuning` as `words` say, and gives the rest.
pub fn read(words: &[String], tuning: &mut Tuning) -> Result<Extras> {
    let mut extras = Extras::default();
    for word in words {
        let Some(flag) = word.strip_prefix('-') else {
            // New inputs go to the first folder, and the others are only read.
            match &tuning.corpus {
                _ if Path::new(word).is_file() => extras.files.push(path::absolute(word)?),
                None => tuning.corpus = Some(word.into()),
                Some(_) => tuning.seeds.push(word.into()),
            }
            continue;
        };
        let (name, value) = flag.split_once('=').filter(|_| !flag.starts_with('-')).with_context(|| {
            format!(
                "libFuzzer's flags have the form -name=value, unlike {word:?}; put Chaos's own before `--`"
            )
        })?;
        if !extras.set(name, value, tuning).with_context(|| format!("cannot use {word:?}"))? {
            say!("note: {word:?} has no effect under Chaos");
        }
    }
    ensure!(
        extras.files.is_empty() || tuning.corpus.is_none(),
        "give files to run or folders to fuzz from, and not both"
    );
    if let Some(jobs) = extras.jobs {
        let by_default = (units::available_cores() as u64 / 2).max(1);
        tuning.cores = Some(extras.workers.unwrap_or(by_default).min(jobs) as usize);
    }
    // There is one limit, for what is held and for what is asked for at once.
    let limits = [tuning.limits.memory.filter(|&it| it > 0), extras.malloc_limit];
    tuning.limits.memory = limits.into_iter().flatten().min().or(tuning.limits.memory);
    Ok(extras)
}

impl Extras {
    /// Says whether the flag means anything here. Zero usually asks for the default, or for no limit.
    fn set(&mut self, name: &str, value: &str, tuning: &mut Tuning) -> Result<bool> {
        let number = || value.parse::<u64>().ok().context("it takes a whole number");
        let positive = || number().map(|number| Some(number).filter(|&it| it > 0));
        let megabytes = |count: u64| count.saturating_mul(1 << 20);
        match name {
            "dict" => tuning.dictionaries.push(path::absolute(value).context("it takes a file")?),
            "seed_inputs" => {
                let list = value.strip_prefix('@').map_or(Ok(value.to_owned()), std::fs::read_to_string)?;
                tuning.seeds.extend(list.trim().split(',').map(PathBuf::from));
            }
            "max_len" => (tuning.max_size, self.cut_at) = (positive()?, positive()?.map(|it| it as usize)),
            "runs" => tuning.runs = if value == "-1" { None } else { Some(number()?) },
            "max_total_time" => tuning.time = positive()?.map(Duration::from_secs),
            "timeout" => tuning.limits.timeout = Some(Duration::from_secs(number()?)),
            "rss_limit_mb" => tuning.limits.memory = Some(megabytes(number()?)),
            "malloc_limit_mb" => self.malloc_limit = positive()?.map(megabytes),
            "seed" => tuning.seed = positive()?.or(tuning.seed),
            "fork" => {
                (self.forks, tuning.cores) =
                    (number()? > 0, positive()?.map(|it| it as usize).or(tuning.cores))
            }
            "jobs" => self.jobs = positive()?,
            "workers" => self.workers = positive()?,
            "ignore_crashes" => self.ignores_crashes = number()? > 0,
            "ignore_timeouts" => self.ignores_timeouts = Some(number()? > 0),
            "ignore_ooms" => self.ignores_ooms = Some(number()? > 0),
            "detect_leaks" => self.ignores_leaks = number()? == 0,
            "artifact_prefix" => {
                self.artifact_prefix =
                    Some(std::env::current_dir()?.join(value).to_string_lossy().into_owned())
            }
            "exact_artifact_path" => {
                self.exact_artifact_path = Some(path::absolute(value).context("it takes a file")?)
            }
            _ => match REFUSED
                .iter()
                .find(|(refused, _)| *refused == name && (value != "0" || name.ends_with("exitcode")))
            {
                Some((_, remedy)) => bail!("{remedy}"),
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    pub fn add_to(&self, options: RunOptions) -> RunOptions {
        // Under `-fork`, libFuzzer goes on after these two unless it is told not to.
        let kinds = [
            (&["timeout"][..], self.ignores_timeouts.unwrap_or(self.forks)),
            (&["out-of-memory"], self.ignores_ooms.unwrap_or(self.forks)),
            (&["panic", "failed", "crash", "sanitizer"], self.ignores_crashes),
        ];
        RunOptions {
            goes_on_after: kinds
                .into_iter()
                .filter(|it| it.1)
                .flat_map(|it| it.0)
                .map(ToString::to_string)
                .collect(),
            cut_at: self.cut_at,
            artifact_prefix: self.artifact_prefix.clone(),
            exact_artifact_path: self.exact_artifact_path.clone(),
            ..options
        }
    }
}
