//! The cargo profile of a fuzz build.
//!
//! Every crate is compiled as one codegen unit, which leaves that setting free to tell the wrapper what a
//! crate is for. Cargo keeps one artifact for each value, so the same crate can be the engine's in one
//! package and under test in another, and turning a sanitizer on or off does not rebuild the engine.

const NAME: &str = "chaos";

/// The `codegen-units` of a crate that only the engine uses.
pub const ENGINE_MARK: &str = "codegen-units=101";
const SANITIZED_MARK: &str = "codegen-units=102";
const COVERAGE_MARK: &str = "codegen-units=103";
const PLAIN_MARK: &str = "codegen-units=1";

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

const ENGINE: &[&str] = &[ENGINE_MARK, "debug-assertions=false", "overflow-checks=false", "debug=false"];

/// The cargo arguments that define and select the profile.
pub fn arguments(engine_specs: &[String], sanitized: bool) -> Vec<String> {
    let mark = if sanitized { SANITIZED_MARK } else { PLAIN_MARK };
    let mut settings: Vec<_> = UNDER_TEST.iter().chain([&mark]).map(|it| it.to_string()).collect();
    // Of all settings, cargo keeps build scripts' output apart only by this one and the optimisation level.
    settings.extend(sanitized.then(|| "debug='limited'".to_owned()));
    // Build scripts and macros would otherwise inherit these, and be built again for each mark.
    settings.extend(["codegen-units=256", "debug=false"].map(|it| format!("build-override.{it}")));
    for spec in engine_specs {
        settings.extend(ENGINE.iter().map(|setting| format!("package.'{spec}'.{setting}")));
    }
    let definitions = settings.iter().map(|setting| format!("--config=profile.{NAME}.{setting}"));
    definitions.chain([format!("--profile={NAME}")]).collect()
}

/// One more argument, which keeps a build for line coverage apart from the fuzz build.
pub fn for_coverage() -> String {
    format!("--config=profile.{NAME}.{COVERAGE_MARK}")
}
