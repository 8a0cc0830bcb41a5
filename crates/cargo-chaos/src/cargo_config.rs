//! Cargo's configuration files, with those that they include. `cargo_config2` reads all but the latter.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use cargo_config2::{Config, ResolveOptions, Walk};
use toml::{Table, Value};

/// One file. A file that is missing or malformed is empty here, as cargo reports it itself.
pub struct File {
    pub path: PathBuf,
    pub table: Table,
    is_included: bool,
}

/// Those that count in the current folder, from the one that wins to the one that yields.
pub fn files() -> Vec<File> {
    let mut all = Vec::new();
    Walk::new(&env::current_dir().unwrap_or_default()).for_each(|path| add(path, false, &mut all));
    all
}

fn add(path: PathBuf, is_included: bool, all: &mut Vec<File>) {
    let real = path.canonicalize().ok();
    if real.is_some() && all.iter().any(|it| it.path.canonicalize().ok() == real) {
        return;
    }
    let table: Table = fs::read_to_string(&path).ok().and_then(|it| it.parse().ok()).unwrap_or_default();
    let entries = table.get("include").and_then(Value::as_array).into_iter().flatten().rev();
    let names = entries.filter_map(|entry| entry.get("path").unwrap_or(entry).as_str());
    let included: Vec<_> = names.map(|name| path.with_file_name("").join(name)).collect();
    all.push(File { path, table, is_included });
    included.into_iter().for_each(|path| add(path, true, all));
}

/// The settings in the current folder.
pub fn load() -> Result<Config> {
    let variables = included_settings(&files()).into_iter().chain(env::vars_os());
    Config::load_with_options(env::current_dir()?, ResolveOptions::default().env(variables))
        .context("cannot read cargo's configuration")
}

/// The variable that stands for a setting.
pub fn variable(section: &str, key: &str) -> String {
    format!("CARGO_{section}_{key}").to_uppercase().replace(['-', '.'], "_")
}

/// What the included files decide about the compiler and the platforms, as the variables that say the same.
fn included_settings(files: &[File]) -> BTreeMap<OsString, OsString> {
    let mut settings = BTreeMap::new();
    for file in files.iter().rev() {
        let platforms = file.table.get("target").and_then(Value::as_table).into_iter().flatten();
        let platforms = platforms.map(|(name, table)| (format!("target.{name}"), table));
        for (section, table) in platforms.chain(file.table.get("build").map(|it| ("build".into(), it))) {
            for (key, value) in table.as_table().into_iter().flatten() {
                let name = variable(&section, key).into();
                match words(key, value, &file.path).filter(|_| file.is_included) {
                    Some(words) => settings.insert(name, words.into()),
                    None => settings.remove(&name),
                };
            }
        }
    }
    settings
}

fn words(key: &str, value: &Value, file: &Path) -> Option<String> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = list.iter().map(Value::as_str).collect::<Option<Vec<_>>>()?.join(" ");
    // A program's path starts from above the file's folder.
    let is_path = !key.ends_with("flags") && text.split(' ').next()?.contains('/');
    Some(if is_path { file.ancestors().nth(2)?.join(text).to_str()?.to_owned() } else { text })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_included_file_yields_to_a_later_one_and_to_the_one_that_includes_it() {
        let top = tempfile::tempdir().unwrap();
        let folder = top.path().join(".cargo");
        fs::create_dir(&folder).unwrap();
        for (name, text) in [
            ("config.toml", "include = ['a.toml', { path = 'b.toml' }, 'absent.toml']\nbuild.rustc = 'own'"),
            ("a.toml", "include = ['config.toml']\n[build]\nrustc = 'a'\nrustc-wrapper = 'a'"),
            ("b.toml", "build.rustc-wrapper = 'tools/b'\ntarget.x-y.runner = ['env', 'A=/']"),
        ] {
            fs::write(folder.join(name), text).unwrap();
        }
        let mut files = Vec::new();
        add(folder.join("config.toml"), false, &mut files);
        let wanted = [
            ("CARGO_BUILD_RUSTC_WRAPPER".into(), top.path().join("tools/b").into()),
            ("CARGO_TARGET_X_Y_RUNNER".into(), "env A=/".into()),
        ];
        assert_eq!(included_settings(&files), wanted.into());
    }
}
