//! `--write`: the generated package as one that the user keeps.

use std::fs;
use std::path::Path;

use anyhow::Result;
use chaos_auto::generate;
use toml::{Table, Value};

use super::manifest::text;
use super::package::LIBRARY_FILE;
use super::subject::Subject;

/// Copies the package in `dir` into the user's project. A file that is there already may have been edited, and stays.
pub fn save_copy(dir: &Path, subject: &Subject) -> Result<()> {
    let folder = subject.output_dir();
    if folder.join(LIBRARY_FILE).exists() {
        say!("note: {} has targets already; delete its `src` to get new ones", folder.display());
        return Ok(());
    }
    let mut manifest: Table = fs::read_to_string(dir.join("Cargo.toml"))?.parse()?;
    let path = manifest.get_mut("dependencies").and_then(|all| all.get_mut(&subject.name)?.get_mut("path"));
    if let Some(path) = path.filter(|path| **path == text(&subject.project_dir))
        && let Ok(below) = folder.strip_prefix(&subject.project_dir)
    {
        *path = Value::from(vec![".."; below.components().count()].join("/"));
    }
    let sources = generate::SUPPORT.iter().map(|(file, _)| *file).chain([LIBRARY_FILE, "Cargo.lock"]);
    for file in sources {
        chaos_store::write_atomically(&folder.join(file), &fs::read(dir.join(file))?)?;
    }
    chaos_store::write_atomically(&folder.join("Cargo.toml"), manifest.to_string().as_bytes())?;
    chaos_store::write_atomically(&folder.join(".gitignore"), b"/target\n")?;
    say!(
        "Wrote the targets to {}; `cargo chaos list` there names them.",
        folder.join(LIBRARY_FILE).display()
    );
    Ok(())
}
