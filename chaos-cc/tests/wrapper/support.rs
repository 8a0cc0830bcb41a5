//! A temporary project folder, and commands that run in it.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

pub const CC: &str = env!("CARGO_BIN_EXE_chaos-cc");
pub const CXX: &str = env!("CARGO_BIN_EXE_chaos-cxx");

/// A library function that aborts behind a string and an integer which only comparison logging reveals.
pub const GUARDED: &str = r#"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
int check(const uint8_t *data, size_t size) {
  uint32_t number;
  if (size < 12 || memcmp(data, "sesame!?", 8) != 0) return 0;
  memcpy(&number, data + 8, 4);
  if (number == 0x64636261) abort();
  return 1;
}
"#;

pub const CALLS_CHECK: &str = r#"
#include <stddef.h>
int check(const unsigned char *, size_t);
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { check(data, size); return 0; }
"#;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub struct Project(TempDir);

pub struct Ran {
    pub status: Option<i32>,
    /// Standard output, then standard error.
    pub text: String,
}

impl Project {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::Builder::new().prefix("a project").tempdir().unwrap());
        for (name, text) in files {
            std::fs::create_dir_all(project.path(name).parent().unwrap()).unwrap();
            std::fs::write(project.path(name), text).unwrap();
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The contents of the files in a folder.
    pub fn read_all(&self, folder: &str) -> Vec<Vec<u8>> {
        self.path(folder)
            .read_dir()
            .unwrap()
            .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
            .collect()
    }

    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command =
            Command::new(program.strip_prefix("./").map_or(program.into(), |name| self.path(name)));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env("CC", CC).env("CXX", CXX);
        command
    }

    pub fn run(&self, program: &str, arguments: &str) -> Ran {
        Ran::of(&mut self.command(program, arguments))
    }

    /// Fuzzes a program built around [`GUARDED`].
    #[track_caller]
    pub fn assert_finds_the_guarded_abort(&self, fuzzer: &str) {
        self.run(fuzzer, "-seed=1 -runs=300000 -exact_artifact_path=found").exits(77);
        assert!(self.read("found").starts_with(b"sesame!?abcd"));
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        Self { status: output.status.code(), text }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(self.text.contains(part), "{part:?} is not in:\n{}", self.text);
        self
    }

    #[track_caller]
    pub fn succeeds_silently(self) {
        assert_eq!(self.exits(0).text, "");
    }
}
