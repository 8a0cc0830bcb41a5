//! Cargo, for builds that all projects share. Of the current project it learns only the toolchain and the way to
//! the registry, so no patch, flag, variable or vendored source of one project reaches another.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use tempfile::NamedTempFile;
use toml::{Table, Value};

use crate::cargo::{self, Toolchain};
use crate::cargo_config;

/// The tables of the configuration that say how to fetch a package.
const NETWORK: [&str; 6] = ["source", "registries", "registry", "credential-alias", "net", "http"];

pub struct Apart {
    rustc: PathBuf,
    /// What each file says of the network, with the one that wins last. They may hold passwords.
    network: Vec<NamedTempFile>,
    offline: bool,
}

impl Apart {
    pub fn new(toolchain: &Toolchain, offline: bool) -> Result<Self> {
        // Elsewhere, rustup would not see the project's choice of toolchain.
        let rustc = match toolchain.config.build.rustc.clone() {
            Some(chosen) if chosen.is_absolute() => chosen,
            _ => Some(toolchain.sysroot()?.join("bin/rustc"))
                .filter(|it| it.is_file())
                .unwrap_or("rustc".into()),
        };
        let mut tables: Vec<Table> =
            cargo_config::files().into_iter().rev().map(with_absolute_paths).collect();
        let sources = tables.iter().filter_map(|it| it.get("source")?.as_table()).flat_map(Table::values);
        let is_local = |it: &Value| it.get("directory").or(it.get("local-registry")).is_some();
        let is_vendored = sources.into_iter().any(is_local);
        let keep = |table: &mut Table| {
            table.retain(|key, _| NETWORK.contains(&key) && !(is_vendored && key == "source"));
            // On the command line, a setting would win over its variable.
            for (section, keys) in table.iter_mut().filter_map(|(name, it)| Some((name, it.as_table_mut()?)))
            {
                keys.retain(|key, _| std::env::var_os(cargo_config::variable(section, key)).is_none());
            }
            let mut file = NamedTempFile::with_suffix(".toml")?;
            write!(file, "{table}").map(|()| file)
        };
        Ok(Self { rustc, network: tables.iter_mut().map(keep).collect::<Result<_, _>>()?, offline })
    }

    /// A command that builds in `target_dir`, and gives rustc these flags.
    pub fn cargo(&self, subcommand: &str, target_dir: &Path, rustflags: &[String]) -> Command {
        let mut command = cargo::command(subcommand);
        // Cargo reads the configuration of every folder above the current one.
        command.current_dir("/").args(self.offline.then_some("--offline"));
        self.network.iter().for_each(|file| _ = command.arg("--config").arg(file.path()));
        command.env("CARGO_TARGET_DIR", target_dir).env("CARGO_BUILD_BUILD_DIR", target_dir);
        let rustflags = [&["--cap-lints=allow".to_owned()], rustflags].concat().join("\x1f");
        command.env("RUSTC", &self.rustc).env("CARGO_ENCODED_RUSTFLAGS", rustflags);
        command.env("RUSTC_WRAPPER", "").env("RUSTC_WORKSPACE_WRAPPER", "");
        ["CC", "CXX", "CFLAGS", "CXXFLAGS"].into_iter().for_each(|name| _ = command.env_remove(name));
        command
    }
}

/// The one path among the settings that are kept starts from above its file's folder.
fn with_absolute_paths(cargo_config::File { path, mut table, .. }: cargo_config::File) -> Table {
    if let Some(Value::String(bundle)) = table.get_mut("http").and_then(|http| http.get_mut("cainfo")) {
        *bundle = path.ancestors().nth(2).unwrap_or(&path).join(&*bundle).display().to_string();
    }
    table
}
