//! Finds an `llvm-profdata` and an `llvm-cov` that can read this compiler's profiles.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub struct Tools {
    profdata: PathBuf,
    cov: PathBuf,
}

impl Tools {
    /// The profile format changes with LLVM's major version, so that must be the compiler's.
    pub fn find() -> Result<Self> {
        let rustc = cargo_config2::Config::load()?.rustc().path.clone();
        let about = output(Command::new(&rustc).arg("-vV"))?;
        let version = major_version(&about).context("this rustc does not use LLVM")?;
        let libraries = output(Command::new(&rustc).args(["--print", "target-libdir"]))?;
        let toolchain = Path::new(libraries.trim()).with_file_name("bin");
        let find = |name: &str, variable: &str| {
            let chosen = env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
            if let Some(path) = chosen {
                ensure!(
                    has_version(&path, version),
                    "{variable} names {path:?}, which is not LLVM {version}'s {name}"
                );
                return Ok(path);
            }
            let candidates = [toolchain.join(name), format!("{name}-{version}").into(), name.into()];
            candidates.into_iter().find(|path| has_version(path, version)).with_context(|| {
                format!(
                    "coverage needs the {name} of LLVM {version}, as rustc uses; run `rustup component add \
                     llvm-tools`, install your system's llvm-{version} package, or name it in {variable}"
                )
            })
        };
        Ok(Self { profdata: find("llvm-profdata", "LLVM_PROFDATA")?, cov: find("llvm-cov", "LLVM_COV")? })
    }

    /// The LCOV text of the raw profiles in `folder`, which `binary` wrote.
    pub fn export(&self, binary: &Path, folder: &Path) -> Result<String> {
        let raw = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        ensure!(!raw.is_empty(), "the run left no profile");
        let merged = folder.join("merged.profdata");
        output(Command::new(&self.profdata).args(["merge", "--sparse", "-o"]).arg(&merged).args(raw))?;
        output(
            Command::new(&self.cov)
                .args(["export", "--format=lcov", "--instr-profile"])
                .arg(merged)
                .arg(binary),
        )
    }
}

fn has_version(tool: &Path, version: u32) -> bool {
    output(Command::new(tool).arg("--version")).is_ok_and(|about| major_version(&about) == Some(version))
}

fn major_version(about: &str) -> Option<u32> {
    about.split_once("LLVM version")?.1.trim_start_matches([':', ' ']).split('.').next()?.parse().ok()
}

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::major_version;

    #[test]
    fn the_version_is_read_from_rustc_and_from_the_tools() {
        assert_eq!(major_version("release: 1.95.0\nLLVM version: 22.1.2\n"), Some(22));
        assert_eq!(major_version("Debian LLVM version 14.0.6\n"), Some(14));
        assert_eq!(major_version("unknown command"), None);
    }
}
