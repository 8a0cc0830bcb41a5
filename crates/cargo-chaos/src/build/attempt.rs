//! A run of rustc that may be thrown away for another.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, ExitStatus, Stdio};

use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};

/// How rustc tells cargo that the crate's metadata is there, which starts the crates that depend on it.
const METADATA_IS_WRITTEN: &str = r#""emit":"metadata""#;

pub struct Attempt {
    pub status: ExitStatus,
    /// What rustc said, unless cargo has heard it already.
    held: Option<Vec<u8>>,
}

impl Attempt {
    /// Runs it with `source` on its standard input, and holds its messages back for as long as that delays nothing.
    pub fn of(rustc: &mut Command, source: Option<&str>) -> io::Result<Self> {
        let mut child = rustc.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        if let (Some(mut input), Some(source)) = (child.stdin.take(), source) {
            input.write_all(source.as_bytes())?;
        }
        let mut messages = BufReader::new(child.stderr.take().ok_or(io::ErrorKind::BrokenPipe)?);
        let mut held = Vec::new();
        loop {
            let start = held.len();
            if messages.read_until(b'\n', &mut held)? == 0 {
                return Ok(Self { status: child.wait()?, held: Some(held) });
            }
            if String::from_utf8_lossy(&held[start..]).contains(METADATA_IS_WRITTEN) {
                io::stderr().write_all(&held)?;
                io::copy(&mut messages, &mut io::stderr())?;
                return Ok(Self { status: child.wait()?, held: None });
            }
        }
    }

    /// Whether it has failed with errors that cargo has not heard of.
    pub fn can_be_replaced(&self) -> bool {
        self.held.is_some() && self.status.code() == Some(1)
    }

    /// Whether cargo will, or already does, go by this attempt.
    pub fn is_final(&self) -> bool {
        self.status.success() || self.held.is_none()
    }

    /// The first error that is held back, with its place.
    pub fn first_error(&self) -> Option<String> {
        let lines = self.held.as_deref()?.split(|&byte| byte == b'\n');
        let mut all = lines.filter_map(|line| serde_json::from_slice::<Diagnostic>(line).ok());
        let Diagnostic { message, spans, .. } = all.find(|it| it.level == DiagnosticLevel::Error)?;
        let place =
            spans.iter().find(|it| it.is_primary).map(|it| format!(" at {}:{}", it.file_name, it.line_start));
        Some(message + &place.unwrap_or_default())
    }

    /// Passes the messages on to cargo.
    pub fn keep(self) -> io::Result<ExitStatus> {
        io::stderr().write_all(&self.held.unwrap_or_default()).map(|()| self.status)
    }
}
