//! libFuzzer's flags after `cargo chaos run --`, each as the option of a campaign that does its job.

use std::path::{self, Path};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use chaos_protocol::RunOptions;

use crate::units;

/// Flags that ask for another job than fuzzing, or without which the findings would be false.
const REFUSED: [(&str, &str); 7] = [
    ("merge", "use `cargo chaos cmin`"),
    ("set_cover_merge", "use `cargo chaos cmin`"),
    ("minimize_crash", "use `cargo chaos shrink`"),
    ("cleanse_crash", "use `cargo chaos shrink`"),
    ("only_ascii", "have the harness return `Corpus::Reject` for other inputs"),
    ("help", "see `cargo chaos run --help`"),
    ("exact_artifact_path", "the summary of --json names the file of each finding"),
];

/// Changes `options` as `words` say, and gives a note for each flag that has no effect.
pub fn apply(words: &[String], options: &mut RunOptions) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    for word in words {
        let Some(flag) = word.strip_prefix('-') else {
            ensure!(!Path::new(word).is_file(), "{word:?} is a file; `cargo chaos replay` runs one");
            ensure!(
                options.corpus.is_none(),
                "a run has one corpus; `cargo chaos import` adds {word:?} to it"
            );
            options.corpus = Some(path::absolute(word)?);
            continue;
        };
        let (name, value) = flag.split_once('=').filter(|_| !flag.starts_with('-')).with_context(|| {
            format!(
                "libFuzzer's flags have the form -name=value, unlike {word:?}; put Chaos's own before `--`"
            )
        })?;
        if !set(name, value, options).with_context(|| format!("cannot use {word:?}"))? {
            notes.push(format!("{word:?} has no effect under Chaos"));
        }
    }
    Ok(notes)
}

/// Says whether the flag means anything here. Zero usually asks for the default, or for no limit.
fn set(name: &str, value: &str, options: &mut RunOptions) -> Result<bool> {
    let number = || value.parse::<u64>().ok().context("it takes a whole number");
    let positive = || number().map(|number| Some(number).filter(|&it| it > 0));
    match name {
        "dict" => options.dictionaries.push(path::absolute(value).context("it takes a file")?),
        "max_len" => options.max_size = positive()?.map(usize::try_from).transpose()?,
        "runs" => options.runs = if value == "-1" { None } else { Some(number()?) },
        "max_total_time" => options.time = positive()?.map(Duration::from_secs),
        "timeout" => options.limits.timeout = Duration::from_secs(number()?),
        "rss_limit_mb" => options.limits.memory = number()?.saturating_mul(1 << 20),
        "seed" => options.seed = positive()?.unwrap_or(options.seed),
        "fork" | "jobs" | "workers" => {
            options.workers = positive()?.map_or(options.workers, |count| units::workers(count as usize));
        }
        "ignore_crashes" | "ignore_timeouts" | "ignore_ooms" => options.keep_going |= number()? > 0,
        _ => match REFUSED.iter().find(|(refused, _)| *refused == name && value != "0") {
            Some((_, remedy)) => bail!("{remedy}"),
            None => return Ok(false),
        },
    }
    Ok(true)
}
