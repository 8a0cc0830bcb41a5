//! Compiles the user's own version of a library, such as proptest, with a few functions redirected to the engine.
//!
//! The changed files are written to the build folder, among links to all the others. The wrapper hands rustc that
//! folder in place of the package's.

mod libraries;
mod rewrite;
mod rules;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cargo_metadata::Package;
use serde::{Deserialize, Serialize};

pub use self::libraries::{Library, PROPERTY_LIBRARIES};
use self::rules::Rules;
use super::rustc_call::Call;
use crate::cargo::package_dir;
use crate::stamp;

/// The changed source of one package.
#[derive(Hash, Serialize, Deserialize)]
pub struct Redirected {
    original: PathBuf,
    /// Its name changes with the source and with the redirections.
    folder: PathBuf,
    /// The crate's root, within either folder.
    root: PathBuf,
    /// A macro runs in the compiler, so only the code that it writes can call the engine.
    is_macro: bool,
}

impl Redirected {
    /// Writes it under `target_dir`, unless it is there.
    pub fn obtain(package: &Package, library: &Library, target_dir: &Path) -> Result<Self> {
        let original = package_dir(package);
        let root = package
            .targets
            .iter()
            .find(|it| it.is_lib() || it.is_rlib() || it.is_proc_macro())
            .context("it has no library")?;
        let sources: Vec<_> =
            chaos_store::list(root.src_path.parent().context("it has no folder")?.as_std_path())
                .into_iter()
                .flatten()
                .collect();
        let key = stamp::of((env!("CARGO_PKG_VERSION"), library.redirections, stamp::of_files(&sources)));
        let top = target_dir.join("redirected");
        let folder = top.join(format!("{}-{}-{key:016x}", package.name, package.version));
        let redirected = Self {
            root: root.src_path.strip_prefix(&original)?.into(),
            original,
            folder,
            is_macro: root.is_proc_macro(),
        };
        if !redirected.folder.exists() {
            let changed = redirected.changed_files(Rules::read(library.redirections, &package.version)?)?;
            fs::create_dir_all(&top)?;
            let draft = tempfile::tempdir_in(&top)?;
            mirror(&redirected.original, draft.path(), &changed)?;
            // Another command may have been quicker.
            fs::rename(&draft, &redirected.folder)
                .or_else(|error| redirected.folder.exists().then_some(()).ok_or(error))?;
        }
        Ok(redirected)
    }

    /// The new text of each, under its original path.
    fn changed_files(&self, rules: Rules) -> Result<BTreeMap<PathBuf, String>> {
        let read =
            |path: &Path| fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()));
        let mut changed = BTreeMap::new();
        for file in rules.redirections.iter().map(|it| &it.file).collect::<BTreeSet<_>>() {
            let mut places = file.split('|').map(|it| self.original.join(it.trim()));
            let path = places.find(|it| it.exists()).with_context(|| format!("it has no {file}"))?;
            let own: Vec<_> = rules.redirections.iter().filter(|it| it.file == *file).collect();
            let text = changed.remove(&path).map_or_else(|| read(&path), Ok)?;
            let text = rewrite::rewrite(&text, &own).with_context(|| format!("in {file}"))?;
            changed.insert(path, text);
        }
        let crates = "pub extern crate chaos_engine as engine; pub extern crate std;";
        let module = match self.is_macro {
            true => format!("mod __chaos {{\n{} }}", rules.module),
            false => format!("#[doc(hidden)] pub mod __chaos {{\n{}{crates} }}", rules.module),
        };
        let additions = rules.additions.into_iter().map(|(file, items)| (file.into(), items));
        for (file, items) in additions.chain([(self.root.clone(), module)]) {
            let path = self.original.join::<PathBuf>(file);
            let text = changed.remove(&path).map_or_else(|| read(&path), Ok)?;
            changed.insert(path, format!("{text}\n{items}\n"));
        }
        Ok(changed)
    }

    /// Has rustc compile it in place of the package, and name the package's files in what it reports.
    pub(super) fn apply(&self, call: &mut Call, engine: &Path) {
        if let Some(source) = call.0.iter_mut().find(|it| Path::new(it).ends_with(&self.root)) {
            *source = self.folder.join(&self.root).into();
        }
        let remapping: [&Path; 4] =
            ["--remap-path-prefix=".as_ref(), &self.folder, "=".as_ref(), &self.original];
        call.add([remapping.iter().map(|it| it.as_os_str()).collect::<OsString>()]);
        call.add_crate("chaos_engine", engine);
        call.cap_lints();
    }
}

/// Fills `to` with the changed files, and with a link to each other entry of `from`.
fn mirror(from: &Path, to: &Path, changed: &BTreeMap<PathBuf, String>) -> Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (source, copy) = (entry.path(), to.join(entry.file_name()));
        if let Some(text) = changed.get(&source) {
            fs::write(copy, text)?;
        } else if changed.keys().any(|it| it.starts_with(&source)) {
            fs::create_dir(&copy)?;
            mirror(&source, &copy, changed)?;
        } else {
            symlink(source, copy)?;
        }
    }
    Ok(())
}
