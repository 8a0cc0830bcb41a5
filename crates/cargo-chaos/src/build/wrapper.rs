//! The rustc wrapper, which instruments the crates under test and no others.

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::profile::ENGINE_MARK;

const SETTINGS_VARIABLE: &str = "CHAOS_INSTRUMENTATION";
const USER_WRAPPER_VARIABLE: &str = "CHAOS_USER_WRAPPER";

/// What the wrapper adds for a crate under test.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    pub compile: Vec<String>,
    pub link: Vec<String>,
}

impl Settings {
    /// Makes `cargo` call this executable in place of rustc, and this executable call `user_wrapper`.
    pub fn install(&self, cargo: &mut Command, user_wrapper: Option<&Path>) -> Result<()> {
        cargo.env("RUSTC_WRAPPER", env::current_exe().context("cannot find this executable")?);
        cargo.env(SETTINGS_VARIABLE, serde_json::to_string(self)?);
        cargo.env(USER_WRAPPER_VARIABLE, user_wrapper.unwrap_or(Path::new("")));
        Ok(())
    }

    /// The settings, if this process was started as the wrapper.
    pub fn from_environment() -> Option<Self> {
        serde_json::from_str(&env::var(SETTINGS_VARIABLE).ok()?).ok()
    }
}

/// Runs rustc and gives its exit status.
pub fn run(settings: &Settings) -> Result<u8> {
    let user_wrapper = env::var_os(USER_WRAPPER_VARIABLE).filter(|path| !path.is_empty());
    let mut words = user_wrapper.into_iter().chain(env::args_os().skip(1));
    let program = words.next().context("the wrapper was given no compiler")?;
    let cannot_run = || format!("cannot run {}", program.display());
    let call = Call(words.collect());
    let mut rustc = Command::new(&program);
    rustc.args(call.arguments(settings));
    if call.role() != Role::UnderTest {
        return Err(rustc.exec()).with_context(cannot_run);
    }
    if settings.compile.iter().any(|flag| flag.starts_with("-Z")) {
        // The stable toolchain ships the sanitizers' runtimes, and this unlocks their flag.
        rustc.env("RUSTC_BOOTSTRAP", "1");
    }
    let status = rustc.status().with_context(cannot_run)?;
    if let Some(dep_info) = call.dep_info().filter(|_| status.success()) {
        depend_on_settings(&dep_info).with_context(|| format!("cannot write {}", dep_info.display()))?;
    }
    Ok(status.code().map_or(1, |code| code as u8))
}

/// Cargo does not see the flags that a wrapper adds. This makes it rebuild the crate when they change.
fn depend_on_settings(dep_info: &Path) -> Result<()> {
    let value = env::var(SETTINGS_VARIABLE)?.replace('\\', r"\\");
    let mut file = fs::OpenOptions::new().append(true).open(dep_info)?;
    Ok(writeln!(file, "# env-dep:{SETTINGS_VARIABLE}={value}")?)
}

#[derive(Debug, PartialEq)]
enum Role {
    /// A build script, a macro, or a question about the compiler.
    Tool,
    Engine,
    UnderTest,
}

/// The arguments of one call to rustc.
struct Call(Vec<OsString>);

impl Call {
    fn role(&self) -> Role {
        // Build scripts probe the compiler through the wrapper too, but do not ask for JSON.
        if !self.has("--target") || !self.has("--error-format=json") {
            Role::Tool
        } else if self.has(ENGINE_MARK) {
            Role::Engine
        } else {
            Role::UnderTest
        }
    }

    fn arguments(&self, settings: &Settings) -> Vec<OsString> {
        let role = self.role();
        let mut added = Vec::new();
        if role != Role::Tool {
            // Tests cannot be built to abort on a panic, and unwinding spares a restart.
            added.extend(["-Ccodegen-units=1", "-Cpanic=unwind", "--check-cfg=cfg(fuzzing,chaos_engine)"]);
        }
        if role == Role::UnderTest {
            added.extend(settings.compile.iter().map(String::as_str));
            if self.links() {
                added.extend(settings.link.iter().map(String::as_str));
            }
        }
        self.0.iter().cloned().chain(added.into_iter().map(OsString::from)).collect()
    }

    fn links(&self) -> bool {
        // A test without the standard harness has neither `--test` nor a crate type.
        let mut types = self.values("--crate-type").peekable();
        types.peek().is_none() || types.any(|kind| kind != "lib" && kind != "rlib")
    }

    fn dep_info(&self) -> Option<PathBuf> {
        let suffix = self.values("-C").find_map(|it| it.to_str()?.strip_prefix("extra-filename="));
        let name = self.values("--crate-name").next()?.to_str()?;
        Some(Path::new(self.values("--out-dir").next()?).join(format!("{name}{}.d", suffix.unwrap_or(""))))
    }

    fn has(&self, argument: &str) -> bool {
        self.0.iter().any(|it| it == argument)
    }

    fn values(&self, flag: &str) -> impl Iterator<Item = &OsStr> {
        self.0.windows(2).filter(move |pair| pair[0] == flag).map(|pair| pair[1].as_os_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn added_to(line: &str) -> Vec<OsString> {
        let settings = Settings { compile: vec!["COMPILE".into()], link: vec!["LINK".into()] };
        let mut arguments = Call(line.split(' ').map(OsString::from).collect()).arguments(&settings);
        arguments.retain(|it| it == "COMPILE" || it == "LINK");
        arguments
    }

    #[test]
    fn only_crates_under_test_are_instrumented() {
        let library = "--error-format=json --crate-type lib --target host";
        assert_eq!(added_to(library), ["COMPILE"]);
        assert_eq!(added_to("--error-format=json --test --target host"), ["COMPILE", "LINK"]);
        assert!(added_to(&format!("{library} -C {ENGINE_MARK}")).is_empty());
        assert!(added_to("--error-format=json --crate-type proc-macro").is_empty());
        assert!(added_to("--crate-type lib --target host probe.rs").is_empty());
    }
}
