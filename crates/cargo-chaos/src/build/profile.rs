//! The cargo profile of a fuzz build.
//!
//! Every crate is compiled as one codegen unit, which leaves that setting free to tell the wrapper what a
//! crate is for. Cargo keeps one artifact for each value, so the same crate can be the fuzzer's in one
//! package and under test in another, and turning a sanitizer on or off rebuilds only what is under test.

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

const UNDER_TEST: &[&str] = &[
    "inherits='release'",
    "opt-level=3",
    "debug-assertions=true",
    "overflow-checks=true",
    // Crashes are grouped and reported by source line.
    "debug='line-tables-only'",
    "split-debuginfo='off'",
    "strip=false",
    "lto='off'",
    "incremental=false",
    "panic='unwind'",
];

const FUZZER: &[&str] = &["debug-assertions=false", "overflow-checks=false", "debug=false"];

/// The cargo arguments that define and select the profile. `others` has the packages that are not under test.
pub fn arguments(under_test: u32, others: &[(String, u32)]) -> Vec<String> {
    let mut settings: Vec<_> = UNDER_TEST.iter().map(|it| it.to_string()).collect();
    settings.push(format!("codegen-units={under_test}"));
    // Of all settings, cargo keeps build scripts' output apart only by this one and the optimisation level.
    settings.extend((under_test == mark::SANITIZED).then(|| "debug='limited'".to_owned()));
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
