//! The engine is built apart from any project, by today's cargo and by tomorrow's.

use std::process::Command;

use crate::support::{Outcome, Package};

/// A project that uses a tiny mock of the engine, with a cache of its own inside it.
fn with_mock_engine() -> Package {
    let package = Package::empty();
    let add = |folder: &str, rest: &str, source: &str| {
        let name = folder.rsplit('/').next().unwrap();
        let version = if name == "sha1_smol" { "1.0.1" } else { env!("CARGO_PKG_VERSION") };
        let header = format!("[package]\nname = '{name}'\nversion = '{version}'\nedition = '2021'\n");
        package.write(&format!("{folder}/Cargo.toml"), header + rest);
        package.write(&format!("{folder}/src/lib.rs"), source);
    };
    let core = "[dependencies]\nchaos-core.path = '../../chaos-core'\n";
    add("mock/chaos-core", "", "pub fn core() {}");
    let engine = "pub use sha1_smol::Sha1;\nconst _: () = assert!(option_env!(\"OF_PROJECT\").is_none());";
    add("mock/crates/chaos-engine", &format!("{core}sha1_smol = '=1.0.1'\n"), engine);
    add("mock/crates/chaos-fuzz", core, "pub use chaos_core::*; pub use chaos_engine::*;");
    let library = "[workspace]\n[dev-dependencies]\nchaos-fuzz.path = '../mock/crates/chaos-fuzz'\n";
    add("user", library, "#[test] fn links() { chaos_fuzz::core(); chaos_fuzz::Sha1::new(); }");
    add("sha1_smol", "", "compile_error!(\"the project's patch is in the engine\");");
    package
}

fn list(package: &Package) -> Command {
    let mut list = package.command(["list"]);
    list.current_dir(package.path("user")).env_remove("CARGO_TARGET_DIR");
    list.env("CHAOS_CACHE_DIR", package.path("user/cache"));
    list
}

/// Has this cargo do what newer ones do by default.
fn as_newer_cargo(command: &mut Command) -> &mut Command {
    let switches = ["CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT", "CARGO_UNSTABLE_NO_EMBED_METADATA"];
    command.env("RUSTC_BOOTSTRAP", "1").envs(switches.map(|name| (name, "true")))
}

#[test]
fn no_patch_variable_or_vendored_source_of_a_project_reaches_the_engine() {
    let package = with_mock_engine();
    package.write("user/vendor/.keep", "");
    package.write(
        "user/.cargo/config.toml",
        "patch.crates-io.sha1_smol.path = '../sha1_smol'\nenv.OF_PROJECT = '1'\n\
         source.crates-io.replace-with = 'own'\nsource.own.directory = 'vendor'\n",
    );
    Outcome::of(&mut list(&package)).expect_status(0).expect_text("Compiling sha1_smol v1.0.1\n");
}

#[test]
fn a_projects_mirror_serves_the_engine_too() {
    let package = with_mock_engine();
    package.write("user/.cargo/config.toml", "include = ['mirror.toml']\n");
    let mirror = package.path("absent-mirror");
    let source = format!("source.own.registry = 'file://{}'\n", mirror.display());
    package
        .write("user/.cargo/mirror.toml", source + "source.crates-io.replace-with = 'own'\nnet.retry = 0\n");
    let mut list = list(&package);
    Outcome::of(list.env("CARGO_HOME", package.path("home"))).expect_status(2).expect_text("absent-mirror");
}

#[test]
fn the_engine_is_found_in_the_new_layout_with_its_metadata_outside_the_library() {
    Outcome::of(as_newer_cargo(&mut list(&with_mock_engine()))).expect_status(0);
}

#[test]
fn a_program_keeps_its_path_beside_its_twin_in_the_new_layout() {
    let package =
        Package::with_harnesses("laid_out", "pub fn t(data: &[u8]) { assert!(data != b\"KELP\"); }", &["t"]);
    let build = |flags: &[&str]| {
        let mut build = package.command(["build"].iter().chain(flags));
        Outcome::of(as_newer_cargo(&mut build).env("CARGO_TARGET_DIR", package.path("target")))
            .expect_status(0)
            .stdout
    };
    // The engine is there already, so these variables do not have it built again.
    package.chaos(["build"]).expect_status(0);
    let (plain, sanitized) = (build(&[]), build(&["-s", "address"]));
    let has_sanitizer =
        |path: &str| Outcome::of(Command::new("nm").arg(path.trim())).stdout.contains("T __asan_init");
    assert_eq!([has_sanitizer(&plain), has_sanitizer(&sanitized)], [false, true]);
}
