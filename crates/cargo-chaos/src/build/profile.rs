//! The cargo profile of a fuzz build.
//!
//! Every crate is compiled as one codegen unit, which leaves that setting free to tell the wrapper what a
//! crate is for. Cargo keeps one artifact for each value, so the same crate can be the fuzzer's in one
//! package and under test in another, and turning a sanitizer on or off rebuilds only what is under test.

use std::fs;
use std::path::Path;

const NAME: &str = "chaos";

/// The values of `codegen-units`.
pub mod mark {
    pub const PLAIN: u32 = 1;
    /// A crate that only the fuzzer uses.
    pub const FUZZER: u32 = 101;
    pub const SANITIZED: u32 = 102;
    pub const COVERAGE: u32 = 103;
    /// A crate that only replaced ones depend on.
    pub const UNUSED: u32 = 104;
    /// A build script, a macro, or what they depend on.
    pub const TOOL: u32 = 256;
    /// From here on, a crate that the engine replaces. Each engine has a value of its own.
    pub const REPLACED: u32 = 1000;
}

const UNDER_TEST: &[&str] =
    &["inherits='release'", "split-debuginfo='off'", "lto='off'", "incremental=false", "panic='unwind'"];

const FUZZER: &[&str] = &["debug-assertions=false", "overflow-checks=false", "debug=false"];

const CHECKS: [&str; 2] = ["debug-assertions", "overflow-checks"];

/// What rustc is told of each crate under test, whatever the profile says. The user's own `rustflags` are kept.
pub fn enforced(is_release: bool, is_for_debugging: bool, rustflags: &[String]) -> Vec<String> {
    let checks = CHECKS.map(|name| (name, if is_release { "off" } else { "on" }));
    let debugging = [("opt-level", "0"), ("debuginfo", "2")].into_iter().filter(|_| is_for_debugging);
    let is_left =
        |(name, _): &(&str, &str)| rustflags.iter().all(|flag| !flag.replace('_', "-").contains(name));
    checks
        .into_iter()
        .filter(is_left)
        .chain(debugging)
        .map(|(name, value)| format!("-C{name}={value}"))
        .collect()
}

/// Whether the workspace overrides its `release` profile for some packages, which this profile inherits.
pub fn has_overrides(workspace_dir: &Path) -> bool {
    let manifest = fs::read_to_string(workspace_dir.join("Cargo.toml"))
        .ok()
        .and_then(|it| it.parse::<toml::Table>().ok());
    manifest.is_some_and(|it| it.get("profile").and_then(|all| all.get("release")?.get("package")).is_some())
}

/// The cargo arguments that define and select the profile. `pinned` has the packages under test whose marks and line
/// tables an override could take away, and `others` those that are not under test.
pub fn arguments(
    under_test: u32,
    is_release: bool,
    is_for_debugging: bool,
    pinned: &[String],
    others: &[(String, u32)],
) -> Vec<String> {
    let mut settings: Vec<_> = UNDER_TEST.iter().map(|it| it.to_string()).collect();
    settings.extend(CHECKS.map(|name| format!("{name}={}", !is_release)));
    settings.push(format!("opt-level={}", if is_for_debugging { 0 } else { 3 }));
    // Of all settings, cargo keeps build scripts' output apart only by this one and the optimisation level.
    let debug = if under_test == mark::SANITIZED { "limited" } else { "line-tables-only" };
    // Crashes are grouped and reported by source line.
    let own = [format!("codegen-units={under_test}"), format!("debug='{debug}'"), "strip=false".to_owned()];
    settings.extend(
        pinned.iter().flat_map(|spec| own.iter().map(move |setting| format!("package.'{spec}'.{setting}"))),
    );
    settings.extend(own);
    // Build scripts and macros would otherwise inherit these, and be built again for each mark.
    settings.push(format!("build-override.codegen-units={}", mark::TOOL));
    settings.push("build-override.debug=false".into());
    for (spec, mark) in others {
        settings.push(format!("package.'{spec}'.codegen-units={mark}"));
        settings.extend(FUZZER.iter().map(|setting| format!("package.'{spec}'.{setting}")));
    }
    let definitions = settings.iter().map(|setting| format!("--config=profile.{NAME}.{setting}"));
    definitions.chain([format!("--profile={NAME}")]).collect()
}

/// The cargo argument that has a package optimised for size, which is quicker to compile and to link.
pub fn for_size(spec: &str) -> String {
    format!("--config=profile.{NAME}.package.'{spec}'.opt-level='z'")
}
