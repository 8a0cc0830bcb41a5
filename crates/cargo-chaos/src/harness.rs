//! The harnesses that were written for other fuzzers. Each is a program of its own.

use std::fs;

use cargo_metadata::{DependencyKind, Package, Target};
use serde::{Deserialize, Serialize};

/// The library that a harness is written against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Framework {
    LibFuzzer,
    /// LibAFL's replacement for libFuzzer, which passes the interface of `libfuzzer-sys` on.
    Shim,
    Afl,
    Honggfuzz,
}

impl Framework {
    /// The one that the package is. A package of harnesses may be named after the fuzzer that it depends on.
    pub fn of(package: &Package) -> Option<Self> {
        Self::named(&package.name).filter(|_| package.dependencies.iter().all(|it| it.name != *package.name))
    }

    /// The one that a dependency of this name is.
    pub fn named(package: &str) -> Option<Self> {
        match package {
            "libfuzzer-sys" => Some(Self::LibFuzzer),
            "libafl_libfuzzer" => Some(Self::Shim),
            "afl" => Some(Self::Afl),
            "honggfuzz" => Some(Self::Honggfuzz),
            _ => None,
        }
    }

    /// The one that the package's programs use.
    pub fn used_by(package: &Package) -> Option<Self> {
        // A library that offers a fuzzer behind a feature does not make its ordinary programs harnesses.
        let is_for_fuzzing = package.name.contains("fuzz");
        let normal = package.dependencies.iter().filter(|it| it.kind == DependencyKind::Normal);
        let named = normal.filter(|it| is_for_fuzzing || !it.optional).find_map(|it| Self::named(&it.name));
        named.or(is_cargo_fuzz(package).then_some(Self::LibFuzzer))
    }
}

/// Whether cargo-fuzz would take the package for its own.
fn is_cargo_fuzz(package: &Package) -> bool {
    package.metadata["cargo-fuzz"] == true
}

/// The package's harnesses.
pub fn programs(package: &Package) -> impl Iterator<Item = &Target> {
    let is_harness = Framework::used_by(package).is_some();
    package.targets.iter().filter(move |target| is_harness && target.is_bin())
}

/// Whether its source shows that the program is a harness. Of any other, only a build tells.
pub fn is_evident(program: &Target) -> bool {
    let signs = ["fuzz_target!", "fuzz!", "fuzz_nohook!", "fuzz_with_reset", "#![no_main]"];
    let has_sign =
        |line: &str| !line.trim_start().starts_with("//") && signs.iter().any(|it| line.contains(it));
    fs::read_to_string(&program.src_path).is_ok_and(|source| source.lines().any(has_sign))
}
