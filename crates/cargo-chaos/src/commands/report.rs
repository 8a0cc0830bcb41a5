//! `cargo chaos report`.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use chaos_protocol::{Action, Survey, status};

use super::corpus::CorpusArgs;
use crate::build::Purpose;
use crate::coverage::{self, Tools};
use crate::page;
use crate::targets::{self, Target};

/// Write one HTML page: findings, progress, coverage, and where the search is stuck
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos report parse --dependencies")]
pub struct Report {
    /// Where to write the page [default: fuzz/reports/TARGET.html]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Show the source and the comparisons of crates that come from a registry or from git too
    #[arg(long)]
    dependencies: bool,
    #[command(flatten)]
    args: CorpusArgs,
}

impl Report {
    pub fn execute(self) -> Result<u8> {
        let target = self.args.build_one(Purpose::Fuzzing)?;
        let (survey, work_dir) = (self.survey(&target)?, target.work_dir()?);
        // The rest of the page is worth having without the annotated source.
        let sources = match survey.inputs {
            0 => Err("the corpus is empty".to_owned()),
            _ => Tools::find()
                .and_then(|tools| {
                    coverage::measure(
                        &tools,
                        &targets::rebuild_all(&[&target], Purpose::Coverage)?[0],
                        self.dependencies,
                    )
                })
                .map_err(|error| format!("{error:#}")),
        };
        if let Err(reason) = &sources {
            say!("note: the page has no annotated source: {reason}");
        }
        let statistics = work_dir.join("stats").join(format!("{}.jsonl", survey.name));
        let html = page::render(
            &target,
            &survey,
            &fs::read_to_string(statistics).unwrap_or_default(),
            &sources,
            self.dependencies,
        )?;
        let default = work_dir.join("reports").join(format!("{}.html", survey.name));
        super::write_output(&self.output.unwrap_or(default), &html)?;
        Ok(status::CLEAN)
    }

    fn survey(&self, target: &Target) -> Result<Survey> {
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let file = scratch.path().join("survey.json");
        let status = target.command(Action::Survey(target.tuning.pass()?, file.clone()))?.status()?;
        ensure!(status.success(), "the stored inputs could not be run");
        Ok(serde_json::from_slice(&fs::read(file)?)?)
    }
}
