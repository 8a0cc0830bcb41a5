//! The `[TARGET] [FILE]...` of the subcommands that take stored inputs.

use std::path::{self, Path, PathBuf};

use anyhow::Result;
use chaos_protocol::Sanitizer;
use chaos_store::Record;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::{self, Catalog, Target};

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
        // No target's name has these characters.
        if let Some(path) = self.target.take_if(|word| word.contains(['/', '.', ' '])) {
            self.paths.insert(0, path.into());
        }
        self.paths = self.paths.iter().map(path::absolute).collect::<Result<_, _>>()?;
        add_sanitizers(&mut self.build, &self.paths);
        let mut target = self.choose(&Catalog::open(&self.build, Purpose::Fuzzing)?)?;
        let findings = target.findings_dirs()?;
        if add_sanitizers(&mut self.build, if self.paths.is_empty() { &findings } else { &self.paths }) {
            target = targets::build_one(&self.build, Some(&target.info.path))?;
        }
        if let Some(artifacts) = target.artifacts_dir()?.filter(|_| self.paths.is_empty()) {
            self.paths = findings.into_iter().filter(|folder| folder.exists()).chain([artifacts]).collect();
        }
        Ok((target, self.paths))
    }

    fn choose(&mut self, catalog: &Catalog) -> Result<Target> {
        let all = &catalog.entries;
        let is_path = |word: &mut String| {
            let looks_like_one =
                Path::new(word).is_file() || (word.contains('-') && Path::new(word).exists());
            looks_like_one && all.iter().all(|it| it.info.name != *word)
        };
        if let Some(path) = self.target.take_if(is_path) {
            self.paths.insert(0, path::absolute(path)?);
        }
        let mut folders = self.paths.iter().take(1).flat_map(|path| path.ancestors().take(2));
        let owner = folders.find_map(|folder| {
            all.iter().find(|it| targets::folder_names(&it.info).iter().any(|name| folder.ends_with(name)))
        });
        catalog.build_one(self.target.as_deref().or(owner.map(|it| it.info.path.as_str())))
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
