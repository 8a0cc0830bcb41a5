//! `cargo chaos init`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Metadata, MetadataCommand, Package};
use chaos_protocol::status;

use crate::build::package_dir;
use crate::origin::{LIBRARY, Origin};

const FIRST_TARGET: &str = include_str!("init_template.rs");

/// Add the dependency and a first target to a package, overwriting nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo chaos init\n  cargo chaos init -p parser --git URL")]
pub struct Init {
    /// The package to set up [default: the one in the current folder]
    #[arg(short, long, value_name = "NAME")]
    package: Option<String>,
    /// Path to Cargo.toml
    #[arg(long, value_name = "PATH")]
    manifest_path: Option<PathBuf>,
    /// Depend on the chaos-fuzz in this folder [default: from where this command came]
    #[arg(long, value_name = "DIR", conflicts_with = "git")]
    path: Option<PathBuf>,
    /// Depend on the chaos-fuzz in this repository
    #[arg(long, value_name = "URL")]
    git: Option<String>,
}

impl Init {
    pub fn execute(self) -> Result<u8> {
        let mut query = MetadataCommand::new();
        if let Some(path) = &self.manifest_path {
            query.manifest_path(path);
        }
        let metadata = query.no_deps().exec().context("cannot read the package; `cargo new` makes one")?;
        let package = self.choose(&metadata)?;
        if package.dependencies.iter().any(|it| it.name == LIBRARY) {
            eprintln!("{} depends on {LIBRARY} already", package.name);
        } else {
            self.add_dependency(package)?;
        }
        add_first_target(package)?;
        Ok(status::CLEAN)
    }

    fn choose<'a>(&self, metadata: &'a Metadata) -> Result<&'a Package> {
        let members = metadata.workspace_packages();
        let chosen = match &self.package {
            Some(name) => members.iter().find(|package| package.name.as_str() == name),
            None => {
                let start = self.manifest_path.as_deref().unwrap_or(Path::new(".")).canonicalize()?;
                let holds_start =
                    |it: &&&Package| package_dir(it).canonicalize().is_ok_and(|dir| start.starts_with(dir));
                members.iter().filter(holds_start).max_by_key(|package| package.manifest_path.as_str().len())
            }
        };
        let names: Vec<_> = members.iter().map(|package| package.name.as_str()).collect();
        chosen
            .copied()
            .with_context(|| format!("choose a package with -p; the workspace has {}", names.join(", ")))
    }

    /// `cargo add` keeps the manifest's comments and order.
    fn add_dependency(&self, package: &Package) -> Result<()> {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo
            .args(["add", "--dev", "--package", &package.name, "--manifest-path"])
            .arg(&package.manifest_path);
        let origin = match (&self.git, &self.path) {
            (Some(url), _) => Origin::Git { url: url.clone(), revision: None },
            (None, Some(dir)) => Origin::Folder(dir.clone()),
            (None, None) => Origin::of_this_command(),
        };
        cargo.args(origin.arguments_to_add());
        let status = cargo.status().context("cannot run cargo")?;
        ensure!(status.success(), "cannot add {LIBRARY}; say where it is with --path or --git");
        Ok(())
    }
}

fn add_first_target(package: &Package) -> Result<()> {
    let tests = package_dir(package).join("tests");
    let is_taken = |name: &str| {
        tests.join(format!("{name}.rs")).symlink_metadata().is_ok()
            || package.targets.iter().any(|it| it.name == name)
    };
    let names = std::iter::once("fuzz".to_owned()).chain((2..).map(|number| format!("fuzz_{number}")));
    for name in names {
        let file = tests.join(format!("{name}.rs"));
        if !is_taken(&name) {
            create(&file).with_context(|| format!("cannot write {}", file.display()))?;
            eprintln!("Wrote {}. Call your own code in it, then run `cargo chaos run`.", file.display());
            break;
        }
        if fs::read_to_string(&file).is_ok_and(|text| text.contains("chaos::")) {
            eprintln!("{} uses Chaos already", file.display());
            break;
        }
    }
    Ok(())
}

fn create(file: &Path) -> std::io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(file)?.write_all(FIRST_TARGET.as_bytes())
}
