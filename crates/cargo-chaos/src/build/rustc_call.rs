//! The arguments of one call to rustc, as cargo writes them.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

pub struct Call(pub Vec<OsString>);

impl Call {
    pub fn has(&self, argument: &str) -> bool {
        self.0.iter().any(|it| it == argument)
    }

    pub fn add(&mut self, arguments: impl IntoIterator<Item: Into<OsString>>) {
        self.0.extend(arguments.into_iter().map(Into::into));
    }

    /// Says whether it was there.
    pub fn remove(&mut self, argument: &str) -> bool {
        self.0.extract_if(.., |it| it == argument).count() > 0
    }

    /// Makes a library known under this name. Newer cargo keeps its metadata in a file beside it, and nowhere else.
    pub fn add_crate(&mut self, name: &str, library: &Path) {
        let metadata = Some(library.with_extension("rmeta")).filter(|it| it.exists());
        for file in [library.to_owned()].into_iter().chain(metadata) {
            self.0.push([format!("--extern={name}=").as_ref(), file.as_os_str()].into_iter().collect());
        }
    }

    /// Whether its source is the user's. Cargo silences the lints of all others.
    pub fn is_editable(&self) -> bool {
        self.values("--cap-lints").all(|it| it != "allow")
    }

    /// Lets no lint fail the build.
    pub fn cap_lints(&mut self) {
        if !self.0.iter().any(|it| it.as_encoded_bytes().starts_with(b"--cap-lints")) {
            self.add(["--cap-lints", "warn"]);
        }
    }

    pub fn values(&self, flag: &str) -> impl Iterator<Item = &OsStr> {
        self.0.windows(2).filter(move |pair| pair[0] == flag).map(|pair| pair[1].as_os_str())
    }

    /// The value of a codegen option, where `name` ends in `=`.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.values("-C").find_map(|it| it.to_str()?.strip_prefix(name))
    }

    pub fn crate_name(&self) -> &str {
        self.values("--crate-name").next().and_then(OsStr::to_str).unwrap_or_default()
    }

    pub fn is_build_script(&self) -> bool {
        self.crate_name().starts_with("build_script_")
    }

    pub fn makes(&self, crate_type: &str) -> bool {
        self.values("--crate-type").any(|it| it == crate_type)
    }

    pub fn links(&self) -> bool {
        // A test without the standard harness has neither `--test` nor a crate type.
        let mut types = self.values("--crate-type").peekable();
        types.peek().is_none() || types.any(|kind| kind != "lib" && kind != "rlib")
    }

    pub fn dep_info(&self) -> Option<PathBuf> {
        let name = format!("{}{}.d", self.crate_name(), self.option("extra-filename=").unwrap_or(""));
        Some(Path::new(self.values("--out-dir").next()?).join(name))
    }

    /// Has the crate read from standard input, without the native libraries that its own source needs.
    pub fn replace_source(&mut self) {
        let is_source = |it: &&mut OsString| Path::new(it).extension().is_some_and(|it| it == "rs");
        self.0.iter_mut().filter(is_source).take(1).for_each(|source| *source = "-".into());
        while let Some(index) = self.0.iter().position(|it| it == "-l") {
            self.0.drain(index..self.0.len().min(index + 2));
        }
        self.0.retain(|it| !it.as_encoded_bytes().starts_with(b"--edition="));
        self.add(["--edition=2021"]);
    }

    /// Links Rust's dynamic libraries statically. The hooks of one that was loaded would not be the engine's.
    pub fn link_statically(&mut self) {
        if self.makes("dylib") && !self.makes("rlib") && !self.makes("lib") {
            self.add(["--crate-type", "rlib"]);
        }
        let dynamic =
            self.values("--extern").map(Path::new).filter(|it| it.extension().is_some_and(|it| it == "so"));
        let twins = dynamic.filter_map(|it| it.with_extension("rlib").into_os_string().into_string().ok());
        let twins: Vec<_> =
            twins.filter(|it| it.split_once('=').is_some_and(|it| Path::new(it.1).exists())).collect();
        twins.iter().for_each(|twin| self.add(["--extern", twin]));
        if !self.makes("dylib") {
            self.add(["-Cprefer-dynamic=no"]);
        }
    }
}
