//! The `[TARGET] [FILE]...` of the subcommands that take stored inputs.

use std::path::{self, Path, PathBuf};

use anyhow::Result;
use chaos_protocol::Sanitizer;
use chaos_store::Record;

use crate::args::BuildArgs;
use crate::targets::{self, Target};

#[derive(clap::Args)]
pub struct Inputs {
    /// The function's name or path; may be left out when there is one, or when FILE is in its folder
    target: Option<String>,
    /// Files or folders [default: the target's findings]
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    build: BuildArgs,
}

impl Inputs {
    /// Builds the target, with the sanitizers that its findings needed, and gives it and the absolute paths.
    pub fn build(mut self) -> Result<(Target, Vec<PathBuf>)> {
        // No Rust path has these characters.
        if let Some(path) = self.target.take_if(|word| word.contains(['/', '.', '-', ' '])) {
            self.paths.insert(0, path.into());
        }
        self.paths = self.paths.iter().map(path::absolute).collect::<Result<_, _>>()?;
        add_sanitizers(&mut self.build, &self.paths);
        let mut target = self.choose(targets::build_all(&self.build)?)?;
        if self.paths.is_empty() && add_sanitizers(&mut self.build, &target.findings_dirs()?) {
            target = targets::build_one(&self.build, Some(&target.info.path))?;
        }
        Ok((target, self.paths))
    }

    fn choose(&mut self, all: Vec<Target>) -> Result<Target> {
        let is_file =
            |word: &mut String| Path::new(word).is_file() && all.iter().all(|it| it.info.name != *word);
        if let Some(path) = self.target.take_if(is_file) {
            self.paths.insert(0, path::absolute(path)?);
        }
        let mut folders = self.paths.iter().take(1).flat_map(|path| path.ancestors().take(2));
        let owner = folders.find_map(|folder| {
            all.iter().find(|it| it.folder_names().iter().any(|name| folder.ends_with(name)))
        });
        let name = self.target.clone().or(owner.map(|target| target.info.path.clone()));
        targets::select(all, name.as_deref())
    }
}

/// Adds those that the records of the findings at `paths` name, and says whether there were new ones.
fn add_sanitizers(build: &mut BuildArgs, paths: &[PathBuf]) -> bool {
    let before = build.sanitizers.len();
    let records =
        paths.iter().flat_map(|path| chaos_store::list(path)).filter_map(|file| Record::of(&file.ok()?));
    for sanitizer in
        records.flat_map(|record| record.sanitizers).filter_map(|name| name.parse::<Sanitizer>().ok())
    {
        if !build.sanitizers.contains(&sanitizer) {
            build.sanitizers.push(sanitizer);
        }
    }
    build.sanitizers.len() > before
}
