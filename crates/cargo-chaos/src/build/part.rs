//! What cargo builds one binary of, and what is needed to build it again.

use std::ffi::OsString;
use std::path::PathBuf;

use cargo_metadata::Target;
use serde::{Deserialize, Serialize};

use crate::args::BuildArgs;

/// A harness, or the tests of one of a package's crates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub package: String,
    /// As cargo's flags call it, such as `lib` or `test`.
    pub kind: String,
    pub name: String,
    pub is_harness: bool,
}

impl Part {
    pub fn of(package: &str, target: &Target, is_harness: bool) -> Self {
        let kinds = [
            ("bin", target.is_bin()),
            ("test", target.is_test()),
            ("example", target.is_example()),
            ("bench", target.is_bench()),
        ];
        let kind = kinds.into_iter().find(|it| it.1).map_or("lib", |it| it.0);
        Self { package: package.into(), kind: kind.into(), name: target.name.clone(), is_harness }
    }

    /// The flag that selects it.
    pub fn flag(&self) -> String {
        if self.kind == "lib" { "--lib".into() } else { format!("--{}={}", self.kind, self.name) }
    }
}

/// One command of cargo's, but for the parts. Packages that are built together share their features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub args: BuildArgs,
    pub packages: Vec<String>,
    /// Whether these are macros, whose tests run where the compiler does.
    pub for_host: bool,
}

/// An executable that cargo built.
#[derive(Clone, Debug)]
pub struct Binary {
    pub path: PathBuf,
    /// The name that cargo knows it by, which the next build of its source may take over.
    pub cargos_path: PathBuf,
    pub part: Part,
    pub recipe: Recipe,
    pub package_dir: PathBuf,
    /// The variables that cargo would start it with.
    pub environment: Vec<(OsString, OsString)>,
    pub code: Code,
}

/// The code under test in a binary.
#[derive(Clone, Debug, Default)]
pub struct Code {
    /// For each library, the file in which rustc has listed its sources.
    pub source_lists: Vec<PathBuf>,
    /// The folder that their paths start from.
    pub workspace_dir: PathBuf,
    /// Whether a build script has it link a library that is not Rust's.
    pub has_native: bool,
}
