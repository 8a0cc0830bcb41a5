//! What is known about a finding, beyond its input.
//!
//! `findings/<target>/` holds inputs and nothing else. The record of `findings/<target>/NAME` is
//! `records/<target>/NAME.record`, and its input before shrinking is `records/<target>/original-NAME`.

use std::path::{Path, PathBuf};

use crate::error::Problem;
use crate::header::{Header, version_line};
use crate::layout::Piece;
use crate::syntax::{self, Dialect, Form, Term};
use crate::{Result, cfg_fuzzing, printable, read_text, write_atomically};

/// How a finding failed when it was found. A finding replays without one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// `panic`, `failed`, `crash`, `timeout`, `out-of-memory` or `sanitizer`.
    pub kind: String,
    /// The panic's text, or what else went wrong.
    pub message: String,
    /// `file:line:column`, where that is known.
    pub location: Option<String>,
    /// Two findings are the same bug if this is equal.
    pub cause: String,
    /// Whether the input passed when it was run again.
    pub flaky: bool,
    /// Whether it is a panic that did not leave the target.
    pub caught: bool,
    /// How many executions failed for this cause.
    pub count: u64,
    /// The sanitizers of the build that found it, as `--sanitizer` names them.
    pub sanitizers: Vec<String>,
    /// The other flags of that build, such as `--features=simd` and `--release`.
    pub flags: Vec<String>,
    /// The reason that `cargo chaos accept` was given, if the finding is accepted.
    pub accepted: Option<String>,
    /// Whether `cargo chaos replay` has seen it pass in its own build. It is set only where `cargo test` cannot tell.
    pub fixed: bool,
    /// The time limit that it broke, in milliseconds.
    pub timeout_ms: Option<u64>,
    /// The memory limit that it broke, in bytes.
    pub memory: Option<u64>,
    /// For a property test, a digest of the value that its generator made of the input.
    pub drawn: Option<String>,
    /// The frames in the code under test.
    pub stack: Vec<String>,
    /// The end of what the failing execution printed.
    pub output: String,
}

impl Record {
    /// The record of the finding in this file, if it has a readable one.
    pub fn of(finding: &Path) -> Option<Self> {
        let text = read_text(&Self::path_of(finding)?).ok()?;
        Header::of(&text).ok()?;
        let Form::Struct(_, fields) = syntax::parse(&text, Dialect::Ron).ok()?.form else { return None };
        let field = |name| fields.iter().find(|(key, _)| key.as_name() == Some(name)).map(|(_, term)| term);
        let all = |name| field(name).map(words).unwrap_or_default();
        let one = |name| all(name).pop().unwrap_or_default();
        Some(Self {
            kind: one("kind"),
            message: one("message"),
            location: all("location").pop(),
            cause: one("cause"),
            flaky: one("flaky") == "true",
            caught: one("caught") == "true",
            count: one("count").parse().unwrap_or(1),
            sanitizers: all("sanitizers"),
            flags: all("flags"),
            accepted: all("accepted").pop(),
            fixed: one("fixed") == "true",
            timeout_ms: one("timeout_ms").parse().ok(),
            memory: one("memory").parse().ok(),
            drawn: all("drawn").pop(),
            stack: all("stack"),
            output: one("output"),
        })
    }

    /// Writes this as the record of the finding in this file.
    pub fn save_for(&self, finding: &Path) -> Result<()> {
        let outside = || Problem::new("it is not in a `findings` folder").in_file(finding);
        let list = |name: &str, items: &[String]| {
            Piece::group(&format!("{name}: ["), items.iter().map(|it| Piece::atom(format!("{it:?}"))), "]")
        };
        let fields = [
            Piece::atom(format!("kind: {:?}", self.kind)),
            Piece::atom(format!("message: {:?}", self.message)),
            Piece::atom(format!("location: {:?}", self.location)),
            Piece::atom(format!("cause: {:?}", self.cause)),
            Piece::atom(format!("flaky: {}", self.flaky)),
            Piece::atom(format!("count: {}", self.count)),
            list("sanitizers", &self.sanitizers),
            Piece::atom(format!("timeout_ms: {:?}", self.timeout_ms)),
            Piece::atom(format!("memory: {:?}", self.memory)),
            list("stack", &self.stack),
            Piece::atom(format!("output: {:?}", self.output)),
        ];
        let optional = [
            self.caught.then(|| Piece::atom("caught: true")),
            (!self.flags.is_empty()).then(|| list("flags", &self.flags)),
            self.accepted.as_ref().map(|why| Piece::atom(format!("accepted: {why:?}"))),
            self.drawn.as_ref().map(|digest| Piece::atom(format!("drawn: {digest:?}"))),
            self.fixed.then(|| Piece::atom("fixed: true")),
        ];
        let fields = fields.into_iter().chain(optional.into_iter().flatten());
        let text = format!("{}{}\n", version_line(), Piece::group("(", fields, ")").render(0));
        write_atomically(&Self::path_of(finding).ok_or_else(outside)?, text.as_bytes())
    }

    /// Why a plain test may pass on this finding though the bug is still there, if it may.
    pub fn beyond_tests(&self, package_dir: &Path) -> Option<String> {
        // This one flag makes a build more like a test's.
        let (like_tests, flags): (Vec<_>, Vec<_>) =
            self.flags.iter().map(String::as_str).partition(|&flag| flag == "--no-cfg-fuzzing");
        let reason = if self.kind == "sanitizer" || (self.kind == "crash" && !self.sanitizers.is_empty()) {
            "it was found under a sanitizer".to_owned()
        } else if !flags.is_empty() {
            format!("it was found in a build with `{:.200}`", flags.join(" "))
        } else {
            let source = like_tests.is_empty().then(|| cfg_fuzzing::first_use(package_dir))??;
            let source = source.strip_prefix(package_dir).unwrap_or(&source);
            format!("it was found with `cfg(fuzzing)` on, which {} tests", source.display())
        };
        Some(printable(&reason))
    }

    /// Where the input of this finding, as it was before shrinking, is kept if it was shrunk.
    pub fn original_of(finding: &Path) -> Option<PathBuf> {
        beside_records(finding, "original-", "")
    }

    pub(crate) fn path_of(finding: &Path) -> Option<PathBuf> {
        beside_records(finding, "", ".record")
    }
}

fn beside_records(finding: &Path, prefix: &str, suffix: &str) -> Option<PathBuf> {
    // Not the file's own folder, which is that of a target that could be called `findings`.
    let mut above = finding.ancestors().skip(2);
    // A whole project may lie in a folder that is called `findings`.
    let nearest = above.find(|folder| folder.ends_with("findings") || folder.ends_with("corpus"));
    let findings = nearest.filter(|folder| folder.ends_with("findings"))?;
    let name = format!("{prefix}{}{suffix}", finding.file_name()?.to_string_lossy());
    Some(findings.with_file_name("records").join(finding.strip_prefix(findings).ok()?).with_file_name(name))
}

/// The strings, numbers and booleans in a term.
fn words(term: &Term) -> Vec<String> {
    match &term.form {
        Form::Word(word) if word == "None" => Vec::new(),
        Form::Text(text) | Form::Number(text) | Form::Word(text) => vec![text.clone()],
        Form::List(items) | Form::Tuple(_, items) => items.iter().flat_map(words).collect(),
        _ => Vec::new(),
    }
}
