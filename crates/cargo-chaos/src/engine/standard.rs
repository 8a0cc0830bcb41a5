//! The standard library, built again under MemorySanitizer or ThreadSanitizer.
//!
//! Both report false errors unless they see every write and every lock in the program. The result is laid out as a
//! sysroot, so that the engine and the user's crates can all be compiled against one build of it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::Message;
use chaos_protocol::Sanitizer;
use chaos_store::write_atomically;

use super::apart::Apart;
use super::cache::{self, Lock};
use crate::cargo::{self, Toolchain};

const MANIFEST: &str = r#"[package]
name = "chaos-standard-library"
edition = "2024"

[lib]
path = "empty.rs"

[workspace]

[profile.release]
debug = "line-tables-only"
panic = "unwind"
"#;

/// A sanitizer that needs the whole program, and the library that was built for it.
#[derive(Clone, Hash)]
pub struct Standard {
    pub sanitizer: Sanitizer,
    sysroot: PathBuf,
}

impl Standard {
    /// There is none if these sanitizers work with the toolchain's own library.
    pub fn obtain(toolchain: &Toolchain, sanitizers: &[Sanitizer], offline: bool) -> Result<Option<Self>> {
        let wanted =
            sanitizers.iter().copied().find(|it| matches!(it, Sanitizer::Memory | Sanitizer::Thread));
        let Some(sanitizer) = wanted else { return Ok(None) };
        if let Some(other) = sanitizers.iter().find(|&&it| it != sanitizer) {
            bail!(
                "`--sanitizer {}` cannot be combined with `{}`; run one at a time",
                sanitizer.name(),
                other.name()
            );
        }
        let folder = cache::of_toolchain(toolchain)?;
        let package = folder.join(format!("{}-{}", sanitizer.name(), toolchain.target));
        let standard = Self { sanitizer, sysroot: package.join("sysroot") };
        if !standard.sysroot.exists() {
            let lock = Lock::of(&folder)?;
            lock.hold_alone()?;
            if !standard.sysroot.exists() {
                standard.build(toolchain, &package, offline)?;
            }
        }
        Ok(Some(standard))
    }

    /// What rustc is told of each crate of the program.
    pub fn flags(&self) -> Vec<String> {
        [format!("--sysroot={}", self.sysroot.display())].into_iter().chain(self.instrumentation()).collect()
    }

    /// The same for the engine, whose writes and locks count, but which is not itself checked.
    pub fn flags_of_engine(&self) -> Vec<String> {
        let unchecked: &[_] = match self.sanitizer {
            Sanitizer::Memory => &["-msan-disable-checks"],
            _ => &["-tsan-instrument-memory-accesses=0", "-tsan-instrument-func-entry-exit=0"],
        };
        let unchecked = unchecked.iter().map(|option| format!("-Cllvm-args={option}"));
        // A system call is seen only if it goes through the C library.
        self.flags().into_iter().chain(unchecked).chain(["--cfg=rustix_use_libc".into()]).collect()
    }

    fn instrumentation(&self) -> Vec<String> {
        let origins =
            (self.sanitizer == Sanitizer::Memory).then(|| "-Zsanitizer-memory-track-origins".into());
        let flags = [format!("-Zsanitizer={}", self.sanitizer.name()), "-Cforce-frame-pointers=yes".into()];
        flags.into_iter().chain(origins).collect()
    }

    fn build(&self, toolchain: &Toolchain, package: &Path, offline: bool) -> Result<()> {
        let name = self.sanitizer.name();
        ensure!(
            toolchain.sysroot()?.join("lib/rustlib/src/rust/library/Cargo.lock").exists(),
            "`--sanitizer {name}` builds the standard library again, and its source is missing; run \
             `rustup component add rust-src`, or install your system's `rust-src` package"
        );
        say!("   Preparing the standard library for `--sanitizer {name}`, in {}", package.display());
        write_atomically(&package.join("Cargo.toml"), MANIFEST.as_bytes())?;
        write_atomically(&package.join("empty.rs"), b"")?;
        let (apart, target_dir) = (Apart::new(toolchain, offline)?, package.join("target"));
        let mut command = apart.cargo("build", &target_dir, &self.instrumentation());
        command.args(["-Zbuild-std=std,test,proc_macro", "--release", "--target", &toolchain.target]);
        command.arg("--manifest-path").arg(package.join("Cargo.toml")).env("RUSTC_BOOTSTRAP", "1");
        let mut files = Vec::new();
        cargo::build(&mut command, false, |message| match message {
            Message::CompilerArtifact(it) if !it.manifest_path.starts_with(package) => {
                files.extend(it.filenames)
            }
            _ => {}
        })
        .context("cannot build the standard library; the first build needs the network")?;

        // It appears in one step, so that a build that was killed leaves none.
        let draft = tempfile::tempdir_in(package)?;
        let libraries = draft.path().join("lib/rustlib").join(&toolchain.target).join("lib");
        fs::create_dir_all(&libraries)?;
        files.retain(|it| {
            it.starts_with(target_dir.join(&toolchain.target))
                && matches!(it.extension(), Some("rlib" | "rmeta"))
        });
        files.iter().try_for_each(|file| {
            fs::copy(file, libraries.join(file.file_name().unwrap_or_default())).map(drop)
        })?;
        fs::set_permissions(&draft, package.metadata()?.permissions())?;
        fs::rename(&draft, &self.sysroot)?;
        Ok(fs::remove_dir_all(target_dir)?)
    }
}
