//! The rustc wrapper, which instruments the crates under test and no others, and links them to the engine.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::attempt::Attempt;
use super::profile::mark;
use super::redirect::Redirected;
use super::rustc_call::Call;
use super::stand_in::StandIn;
use crate::origin::LIBRARY;
use crate::{executable, stamp};

const SETTINGS_VARIABLE: &str = "CHAOS_WRAPPER";
/// Cargo does not see the flags that a wrapper adds. It rebuilds a crate when the variable of its role changes.
const INSTRUMENTATION_VARIABLE: &str = "CHAOS_INSTRUMENTATION";
const ENGINE_VARIABLE: &str = "CHAOS_ENGINE_REVISION";
const PLACEHOLDER_VARIABLE: &str = "CHAOS_PLACEHOLDERS";
/// Cargo never has it, so a crate that was built with a value for it is always out of date.
const NEVER_FRESH_VARIABLE: &str = "CHAOS_NEVER_FRESH";

const CFG_FUZZING: &str = "--cfg=fuzzing";
const PLACEHOLDER: &str = r#"fn main() { panic!("this harness does not compile") }"#;

/// What the wrapper adds.
#[derive(Default, Serialize, Deserialize)]
pub struct Settings {
    /// For every crate of the target platform, and for cargo's questions about it, so that they choose
    /// dependencies too. Cargo's own flags come from one source only, which stays the user's.
    pub cfgs: Vec<String>,
    /// For every crate of the target platform.
    pub everywhere: Vec<String>,
    /// For the crates under test.
    pub compile: Vec<String>,
    pub link: Vec<String>,
    /// In place of `link`, for a library that a target may load.
    pub link_loaded: Vec<String>,
    /// Cargo builds a package's programs for its tests. Those of these packages are harnesses, which no test needs.
    pub with_placeholders: Vec<String>,
    /// Whether a lint can fail the build. Code that is clean under `cargo test` need not be under other `cfg`s.
    pub heeds_lints: bool,
    /// Whether the build names no target platform, as the tests of a macro run where the compiler does.
    pub for_host: bool,
    pub supply: Option<Supply>,
    pub user_wrapper: Option<PathBuf>,
}

/// The engine's files.
#[derive(Serialize, Deserialize)]
pub struct Supply {
    pub engine: PathBuf,
    pub search_dirs: BTreeSet<PathBuf>,
    /// Under each replaced package's `NAME@VERSION`.
    pub stand_ins: BTreeMap<String, StandIn>,
    /// Under the same keys.
    pub redirected: BTreeMap<String, Redirected>,
    pub revision: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    /// A question about the compiler, from cargo or from a build script.
    Probe,
    /// A build script, a macro, or what they depend on.
    Tool,
    Fuzzer,
    Replaced,
    Unused,
    UnderTest,
}

impl Settings {
    /// Makes `cargo` call this executable in place of rustc.
    pub fn install(&self, cargo: &mut Command) -> Result<()> {
        cargo.env("RUSTC_WRAPPER", executable::steady());
        cargo.env(SETTINGS_VARIABLE, serde_json::to_string(self).context("paths must be UTF-8")?);
        cargo.env(INSTRUMENTATION_VARIABLE, stamp::of((&self.compile, &self.link)).to_string());
        cargo.env(PLACEHOLDER_VARIABLE, self.with_placeholders.join(","));
        cargo.env(ENGINE_VARIABLE, self.supply.as_ref().map_or(0, |supply| supply.revision).to_string());
        Ok(())
    }

    /// The settings, if this process was started as the wrapper.
    pub fn from_environment() -> Option<Result<Self>> {
        let settings = serde_json::from_str(&env::var(SETTINGS_VARIABLE).ok()?);
        Some(settings.context("another cargo-chaos was installed during this build; run the command again"))
    }

    /// Runs rustc and gives its exit status.
    pub fn run(&self) -> Result<u8> {
        let mut words = env::args_os().skip(1);
        let compiler = PathBuf::from(words.next().context("the wrapper was given no compiler")?);
        let cannot_run =
            || format!("cannot run {}", self.user_wrapper.as_ref().unwrap_or(&compiler).display());
        let mut call = Call(words.collect());
        let role = self.role(&call);
        let package = env::var("CARGO_PKG_NAME").unwrap_or_default();
        self.add_flags(&mut call, role, &package);
        let untouched = Call(call.0.clone());
        let source = self.stand_in(&mut call, role, &package);
        let mut variables = match role {
            Role::Probe => vec![],
            _ if package == LIBRARY || role == Role::Replaced => vec![ENGINE_VARIABLE],
            Role::UnderTest => vec![INSTRUMENTATION_VARIABLE],
            _ => vec![],
        };
        if variables.is_empty() && source.is_none() {
            return Err(self.rustc(&compiler, &call, role, false).exec()).with_context(cannot_run);
        }

        let attempt = |call: &Call, source: Option<&str>| {
            Attempt::of(&mut self.rustc(&compiler, call, role, source.is_some()), source)
                .with_context(cannot_run)
        };
        let mut kept = attempt(&call, source.as_deref())?;
        if kept.can_be_replaced() && source.is_none() && call.0 != untouched.0 {
            // Its redirections do not fit, which must not stop the targets that can do without them.
            kept = attempt(&untouched, None)?;
            let version = env::var("CARGO_PKG_VERSION").unwrap_or_default();
            say!(
                "warning: Chaos cannot take over {package} {version}, so it is built as it is; update cargo-chaos"
            );
        } else if kept.can_be_replaced() && role == Role::UnderTest {
            let variable;
            (kept, variable) = self.second_attempt(kept, &mut call, &package, &attempt)?;
            variables.extend(variable);
        }
        let status = kept.keep()?;
        if let Some(dep_info) = call.dep_info().filter(|_| status.success()) {
            let written = variables.iter().try_for_each(|variable| depend_on(variable, &dep_info));
            written.with_context(|| format!("cannot write {}", dep_info.display()))?;
        }
        Ok(status.code().with_context(|| format!("rustc has ended with {status}"))? as u8)
    }

    /// For a crate under test that does not compile. It comes with a variable that cargo must watch, if there is one.
    fn second_attempt(
        &self,
        first: Attempt,
        call: &mut Call,
        package: &String,
        attempt: &dyn Fn(&Call, Option<&str>) -> Result<Attempt>,
    ) -> Result<(Attempt, Option<&'static str>)> {
        // In the package that the user works on, an error under this `cfg` is theirs to see.
        if env::var_os("CARGO_PRIMARY_PACKAGE").is_none() && call.remove(CFG_FUZZING) {
            let second = attempt(call, None)?;
            if second.is_final() {
                let cause = first.first_error().unwrap_or_default();
                say!(
                    "warning: {package} does not compile under `cfg(fuzzing)`, so it is built without: {cause}"
                );
                // Cargo does not hear of the files behind that `cfg`, and would miss the edit that mends them.
                return Ok((second, call.is_editable().then_some(NEVER_FRESH_VARIABLE)));
            }
        } else if call.makes("bin") && self.with_placeholders.contains(package) {
            call.replace_source();
            return Ok((attempt(call, Some(PLACEHOLDER))?, Some(PLACEHOLDER_VARIABLE)));
        }
        Ok((first, None))
    }

    fn rustc(&self, compiler: &Path, call: &Call, role: Role, reads_standard_input: bool) -> Command {
        // A compiler cache would not know the source on standard input.
        let user_wrapper = self.user_wrapper.as_deref().filter(|_| !reads_standard_input);
        let mut rustc = Command::new(user_wrapper.unwrap_or(compiler));
        rustc.args(user_wrapper.map(|_| compiler)).args(&call.0);
        if role != Role::Probe {
            // This unlocks the sanitizers, whose runtimes the stable toolchain ships, and the `#![feature]`s of code
            // that was written for cargo-fuzz's nightly.
            rustc.env("RUSTC_BOOTSTRAP", "1");
        }
        rustc
    }

    fn role(&self, call: &Call) -> Role {
        if !call.has("--error-format=json") {
            return Role::Probe;
        }
        let is_tool = call.makes("proc-macro") || call.is_build_script();
        let mark = call.option("codegen-units=").and_then(|units| units.parse().ok());
        let is_redirected_macro = call.makes("proc-macro") && mark >= Some(mark::REPLACED);
        if !call.has("--target") && (is_tool || !self.for_host) && !is_redirected_macro {
            return Role::Tool;
        }
        match mark {
            Some(mark::REPLACED..) => Role::Replaced,
            // A macro may use the very same build of it.
            Some(mark::UNUSED) if self.for_host => Role::Tool,
            Some(mark::UNUSED) => Role::Unused,
            Some(mark::FUZZER) => Role::Fuzzer,
            Some(mark::TOOL) if self.for_host && !call.has("--test") => Role::Tool,
            _ => Role::UnderTest,
        }
    }

    fn add_flags(&self, call: &mut Call, role: Role, package: &str) {
        if role != Role::Probe && !self.heeds_lints {
            call.cap_lints();
        }
        if !call.has("--target") && !self.for_host {
            return;
        }
        call.add(self.cfgs.iter().map(|name| format!("--cfg={name}")));
        if role == Role::Probe {
            // Under `cfg(fuzzing)`, cargo gives bolero what it needs to build only for one of its own engines.
            call.add(["--cfg=fuzzing_random"]);
            return;
        }
        call.add(["--check-cfg=cfg(fuzzing,chaos_engine)"]);
        call.add(&self.everywhere);
        if let Some(supply) = &self.supply {
            call.add(supply.search_dirs.iter().map(|dir| joined("-Ldependency=", dir)));
            if package == LIBRARY {
                call.add_crate("chaos_engine", &supply.engine);
            }
        }
        if call.links() {
            call.add(if call.makes("cdylib") { &self.link_loaded } else { &self.link });
        }
        if role != Role::Tool {
            // Tests cannot be built to abort on a panic, and unwinding spares a restart.
            call.add(["-Ccodegen-units=1", "-Cpanic=unwind"]);
            call.link_statically();
        }
        if role == Role::UnderTest {
            // Cargo compiles the tests of a macro as it does a macro.
            call.add(["-Copt-level=3", "-Cdebuginfo=line-tables-only"].into_iter().filter(|_| self.for_host));
            call.add(&self.compile);
        }
    }

    /// The source to compile in place of the crate's own, if any.
    fn stand_in(&self, call: &mut Call, role: Role, package: &str) -> Option<String> {
        let key = format!("{package}@{}", env::var("CARGO_PKG_VERSION").ok()?);
        let supply = self.supply.as_ref()?;
        if let Some(redirected) = supply.redirected.get(&key).filter(|_| role == Role::Replaced) {
            redirected.apply(call, &supply.engine);
        }
        let source = match (role, supply.stand_ins.get(&key)) {
            (Role::Unused, _) => String::new(),
            (Role::Replaced, Some(stand_in)) => {
                call.add_crate("engine", &stand_in.library);
                stand_in.source(
                    call.values("--extern").any(|it| it.as_encoded_bytes().starts_with(b"arbitrary=")),
                )
            }
            // It would compile the other fuzzer.
            (Role::Tool, Some(StandIn { framework: Some(_), .. })) if call.is_build_script() => {
                "fn main() { println!(\"cargo:rerun-if-changed=build.rs\") }".into()
            }
            _ => return None,
        };
        call.replace_source();
        Some(format!("#![allow(warnings, missing_docs, unsafe_code)]\n{source}"))
    }
}

fn joined(flag: &str, path: &Path) -> OsString {
    [flag.as_ref(), path.as_os_str()].into_iter().collect()
}

fn depend_on(variable: &str, dep_info: &Path) -> Result<()> {
    let mut file = fs::OpenOptions::new().append(true).open(dep_info)?;
    Ok(writeln!(file, "# env-dep:{variable}={}", env::var(variable).unwrap_or("1".into()))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn added_to(line: &str) -> Vec<OsString> {
        let settings = Settings {
            cfgs: vec!["CFG".into()],
            compile: vec!["COMPILE".into()],
            link: vec!["LINK".into()],
            ..Settings::default()
        };
        let mut call = Call(line.split(' ').map(OsString::from).collect());
        let role = settings.role(&call);
        settings.add_flags(&mut call, role, "package");
        call.0.retain(|it| it == "--cfg=CFG" || it == "COMPILE" || it == "LINK");
        call.0
    }

    #[test]
    fn only_crates_under_test_are_instrumented() {
        let library = "--error-format=json --crate-type lib --target host";
        assert_eq!(added_to(library), ["--cfg=CFG", "COMPILE"]);
        assert_eq!(added_to("--error-format=json --test --target host"), ["--cfg=CFG", "LINK", "COMPILE"]);
        assert_eq!(added_to(&format!("{library} -C codegen-units={}", mark::FUZZER)), ["--cfg=CFG"]);
        assert!(added_to("--error-format=json --crate-type proc-macro").is_empty());
        assert_eq!(added_to("--crate-type lib --target host probe.rs"), ["--cfg=CFG"]);
    }
}
