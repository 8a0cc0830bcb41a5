//! `cargo chaos init`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::{Edition, Metadata, MetadataCommand, Package};
use chaos_protocol::status;

use crate::cargo::{self, package_dir};
use crate::origin::{LIBRARY, Origin};

const FIRST_TARGET: &str = include_str!("init_template.rs");

const SEPARATE_MANIFEST: &str = r#"[package]
name = "NAME-fuzz"
version = "0.0.0"
edition = "2021"
publish = false

# A workspace of its own keeps its dependencies out of the lock file of NAME.
[workspace]
"#;
const SEPARATE_LIBRARY: &str = "//! What the fuzz targets in `tests/` share.\n";

/// The oldest Rust that builds the library with its default features.
const OLDEST_RUST_MINOR: u64 = 85;

/// The packages of others that the library adds to a lock file.
const DEPENDENCIES: &[&str] = &[
    "arbitrary",
    "libc",
    "proc-macro2",
    "quote",
    "rand_core",
    "regex-syntax",
    "sha1_smol",
    "smallvec",
    "syn",
    "toml-span",
    "unicode-ident",
];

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
    /// Leave the package as it is, and make one under fuzz/ [default: if it supports a Rust before 1.85]
    #[arg(long)]
    separate: bool,
}

impl Init {
    pub fn execute(self) -> Result<u8> {
        let metadata = members(self.manifest_path.as_deref())?;
        let depends = |package: &Package| package.dependencies.iter().any(|it| it.name == LIBRARY);
        let mut package = self.choose(&metadata)?.clone();
        let harm = harm(&package, &metadata).filter(|_| !depends(&package));
        if (self.separate || harm.is_some()) && !package_dir(&package).ends_with("fuzz") {
            harm.iter().for_each(|reason| say!("note: {reason}, so it is left as it is"));
            package = Self::separate_package(&package)?;
        }
        if depends(&package) {
            say!("{} depends on {LIBRARY} already", package.name);
        } else {
            self.add_dependency(&package)?;
        }
        add_first_target(&package)?;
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
        let mut cargo = cargo::command("add");
        cargo.args(["--dev", "--package", &package.name, "--manifest-path"]).arg(&package.manifest_path);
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

    /// The package under `fuzz/` that stands apart from the workspace, made if there is none.
    fn separate_package(package: &Package) -> Result<Package> {
        let folder = package_dir(package).join("fuzz");
        let manifest = folder.join("Cargo.toml");
        if !manifest.exists() {
            let has_library = package.targets.iter().any(|it| it.is_lib() || it.is_rlib() || it.is_dylib());
            let subject = format!("\n[dependencies]\n{} = {{ path = \"..\" }}\n", package.name);
            let text =
                SEPARATE_MANIFEST.replace("NAME", &package.name) + if has_library { &subject } else { "" };
            let files = [
                (manifest.clone(), text.as_str()),
                (folder.join(".gitignore"), "/target\n"),
                (folder.join("src/lib.rs"), SEPARATE_LIBRARY),
            ];
            let new: Vec<_> = files.iter().filter(|(file, _)| file.symlink_metadata().is_err()).collect();
            new.iter().try_for_each(|(file, text)| create(file, text))?;
            // A pattern among the workspace's members may take the new folder in.
            if members(Some(package.manifest_path.as_std_path())).is_err() {
                new.iter().try_for_each(|(file, _)| fs::remove_file(file))?;
                _ = (fs::remove_dir(folder.join("src")), fs::remove_dir(&folder));
                bail!("the workspace would take in {}; add that folder to its `exclude`", folder.display());
            }
            say!("Wrote {}, a package that stands apart from {}.", manifest.display(), package.name);
        }
        package_at(&manifest)
    }
}

/// Why depending on Chaos would harm the package, if it would.
fn harm(package: &Package, workspace: &Metadata) -> Option<String> {
    if let Some(version) = package.rust_version.as_ref().filter(|it| it.minor < OLDEST_RUST_MINOR) {
        return Some(format!("{} supports Rust {}.{}", package.name, version.major, version.minor));
    }
    // A second package of its name would make `cargo check -p NAME` ambiguous.
    let twin = workspace.packages.iter().find(|it| DEPENDENCIES.contains(&it.name.as_str()))?;
    Some(format!("{LIBRARY} depends on a release of {}", twin.name))
}

fn members(manifest: Option<&Path>) -> Result<Metadata> {
    let mut query = MetadataCommand::new();
    if let Some(path) = manifest {
        query.manifest_path(path);
    }
    query.no_deps().exec().context("cannot read the package; `cargo new` makes one")
}

fn package_at(manifest: &Path) -> Result<Package> {
    let found = members(Some(manifest))?.packages.into_iter().find(|it| it.manifest_path == manifest);
    found.with_context(|| format!("{} describes no package", manifest.display()))
}

fn add_first_target(package: &Package) -> Result<()> {
    let tests = package_dir(package).join("tests");
    let file_of = |name: &str| tests.join(format!("{name}.rs"));
    // `tests/NAME.rs` would clash with a module in `tests/NAME/mod.rs`.
    let is_taken = |name: &str| {
        [file_of(name), tests.join(name)].iter().any(|path| path.symlink_metadata().is_ok())
            || package.targets.iter().any(|it| it.name == name)
    };
    let uses_chaos =
        |name: &str| fs::read_to_string(file_of(name)).is_ok_and(|text| text.contains("chaos::"));
    let mut names = std::iter::once("fuzz".to_owned()).chain((2..).map(|number| format!("fuzz_{number}")));
    let name = names.find(|name| !is_taken(name) || uses_chaos(name)).unwrap_or_default();
    let file = file_of(&name);
    if uses_chaos(&name) {
        say!("{} uses Chaos already", file.display());
        return Ok(());
    }
    let import = if package.edition == Edition::E2015 { "\n\nextern crate chaos;\n\n" } else { "\n\n" };
    create(&file, &FIRST_TARGET.replacen("\n\n", import, 1))?;
    // Cargo does not look for tests under `autotests = false`, nor in edition 2015 once one is declared.
    let manifest = package.manifest_path.as_std_path();
    if package_at(manifest)?.targets.iter().all(|it| it.src_path != file) {
        let declared = format!(
            "{}\n[[test]]\nname = \"{name}\"\npath = \"tests/{name}.rs\"\n",
            fs::read_to_string(manifest)?
        );
        fs::write(manifest, declared).with_context(|| format!("cannot write {}", manifest.display()))?;
    }
    say!("Wrote {}. Call your own code in it, then run `cargo chaos run`.", file.display());
    Ok(())
}

fn create(file: &Path, text: &str) -> Result<()> {
    let write = || {
        file.parent().map_or(Ok(()), fs::create_dir_all)?;
        File::create_new(file)?.write_all(text.as_bytes())
    };
    write().with_context(|| format!("cannot write {}", file.display()))
}
