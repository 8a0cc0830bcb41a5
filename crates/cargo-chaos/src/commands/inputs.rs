//! The `[TARGET] [FILE]...` of the subcommands that take stored inputs.

use std::path::{self, Path, PathBuf};

use anyhow::Result;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::{self, Catalog, Target};
use crate::tuning::LimitArgs;
use crate::{stored, twins};

#[derive(clap::Args)]
pub struct Inputs {
    /// The function's name or path; may be left out when there is one, or when FILE is in its folder
    target: Option<String>,
    /// Files or folders [default: the target's findings]
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    pub build: BuildArgs,
}

impl Inputs {
    /// Builds the target, and gives it and the absolute paths.
    pub fn build(mut self) -> Result<(Target, Vec<PathBuf>)> {
        // No target's name has these characters.
        if let Some(path) = self.target.take_if(|word| word.contains(['/', '.', ' '])) {
            self.paths.insert(0, path.into());
        }
        self.paths = self.paths.iter().map(path::absolute).collect::<Result<_, _>>()?;
        // A target may exist only under the features that its finding needed.
        if let [only] = &self.paths[..]
            && let Some(needed) = stored::build_of(only)?
        {
            self.build = self.build.or(&BuildArgs { sanitizers: Vec::new(), ..needed });
        }
        let target =
            self.choose(&Catalog::open_for(&self.build, Purpose::Fuzzing, self.target.as_deref())?)?;
        let paths = if self.paths.is_empty() { target.findings_dirs()? } else { self.paths };
        Ok((target, paths))
    }

    /// The same, with the limits of the command line and a check of the target's memory.
    pub fn build_checked(self, limits: LimitArgs) -> Result<(Target, Vec<PathBuf>)> {
        let (target, paths) = self.build()?;
        let mut target = target.tuned(&limits.into());
        if !paths.is_empty() {
            twins::provide([&mut target])?;
        }
        Ok((target, paths))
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
