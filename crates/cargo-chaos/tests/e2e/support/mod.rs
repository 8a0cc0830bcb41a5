//! Runs `cargo chaos` on a package, with the corpus and findings in a temporary folder.

mod process;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use chaos_protocol::Snapshot;
pub use process::{Outcome, Running, is_alive, signal, wait_until};
use tempfile::TempDir;

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("the crate is in the workspace")
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// A package to fuzz. What a run writes goes to a folder that only this value knows.
pub struct Package {
    dir: PathBuf,
    scratch: TempDir,
}

impl Package {
    /// The package in `tests/fixtures/<name>`.
    pub fn fixture(name: &str) -> Self {
        Self { dir: fixtures().join(name), ..Self::empty() }
    }

    /// The package in `fuzzers/<name>`.
    pub fn example(name: &str) -> Self {
        Self { dir: root().join("fuzzers").join(name), ..Self::empty() }
    }

    /// An empty folder outside the checkout.
    pub fn empty() -> Self {
        let scratch = tempfile::tempdir().unwrap();
        Self { dir: scratch.path().canonicalize().unwrap(), scratch }
    }

    /// A new library outside the checkout, which depends on `chaos-fuzz` by path. Each needs its own name.
    pub fn outside(name: &str, source: &str) -> Self {
        let package = Self::empty();
        let chaos = root().join("crates/chaos-fuzz");
        let header = format!("[package]\nname = {name:?}\nedition = '2024'\n\n[workspace]\n");
        package.write("Cargo.toml", format!("{header}\n[dev-dependencies]\nchaos-fuzz.path = {chaos:?}\n"));
        // The same versions as the fixtures', so that their build is reused.
        package.write("Cargo.lock", fs::read(fixtures().join("Cargo.lock")).unwrap());
        package.write("src/lib.rs", source);
        package
    }

    /// A new library with a cargo-fuzz package, whose harnesses each call its function of the same name. It has the
    /// feature `fast`. Each needs its own name.
    pub fn with_harnesses(name: &str, source: &str, functions: &[&str]) -> Self {
        let package = Self::empty();
        package.write(
            "Cargo.toml",
            format!("[package]\nname = {name:?}\nedition = '2024'\n[features]\nfast = []\n"),
        );
        package.write("src/lib.rs", source);
        let mut manifest = format!(
            "[package]\nname = '{name}-fuzz'\nedition = '2024'\nmetadata.cargo-fuzz = true\n[workspace]\n[features]\n\
             fast = ['{name}/fast']\n[dependencies]\nlibfuzzer-sys = '0.4'\n{name}.path = '..'\n"
        );
        for function in functions {
            manifest += &format!("[[bin]]\nname = '{function}'\npath = '{function}.rs'\ntest = false\n");
            let harness = format!(
                "#![no_main]\nlibfuzzer_sys::fuzz_target!(|data: &[u8]| {{ {name}::{function}(data); }});\n"
            );
            package.write(&format!("fuzz/{function}.rs"), harness);
        }
        package.write("fuzz/Cargo.toml", manifest);
        package.write("fuzz/Cargo.lock", fs::read(fixtures().join("Cargo.lock")).unwrap());
        package
    }

    /// The text of a file at [`Self::path`].
    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap_or_else(|error| panic!("{relative}: {error}"))
    }

    /// Replaces a text that a file at [`Self::path`] has.
    #[track_caller]
    pub fn edit(&self, relative: &str, old: &str, new: &str) {
        let text = self.read(relative);
        assert!(text.contains(old), "{old:?} is not in {relative}");
        self.write(relative, text.replace(old, new));
    }

    /// Runs a line of `sh` in the package, with the command under test as `cargo chaos` and a git of no one's settings.
    pub fn shell(&self, line: &str) -> Command {
        let tools = Path::new(env!("CARGO_BIN_EXE_cargo-chaos")).parent().unwrap().to_owned();
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        let search_path =
            std::env::join_paths([tools].into_iter().chain(std::env::split_paths(&search_path)));
        let mut shell = self.program("sh");
        shell.args(["-ec", line]).env("PATH", search_path.unwrap());
        shell.envs([
            ("GIT_CONFIG_GLOBAL", "/dev/null"),
            ("GIT_AUTHOR_NAME", "test"),
            ("GIT_COMMITTER_NAME", "test"),
            ("EMAIL", "test@localhost"),
        ]);
        shell
    }

    /// Runs [`Self::shell`] to its end.
    pub fn sh(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.shell(line))
    }

    /// Commits the sources, in a repository that the first call makes.
    pub fn commit(&self) {
        self.write(".gitignore", "corpus\nfindings\nrecords\nreports\nstats\n*.xml\nCargo.lock\n");
        self.sh("git init -q; git add -A; git commit -qm change").expect_status(0);
    }

    /// The folder of its `Cargo.toml`.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// A path in the temporary folder. For a package outside the checkout, that is the package's folder.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.scratch.path().canonicalize().unwrap().join(relative)
    }

    /// Writes a file at [`Self::path`], and gives that path.
    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    /// Writes a program at [`Self::path`], and gives that path.
    pub fn write_script(&self, relative: &str, text: &str) -> PathBuf {
        let path = self.write(relative, text);
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        path
    }

    /// The files of a folder at [`Self::path`], such as `fuzz/corpus/<target>`, without the hidden ones.
    pub fn files(&self, relative: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path(relative)).into_iter().flatten().map(Result::unwrap);
        let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
        let mut files: Vec<_> = visible.map(|entry| entry.path()).filter(|path| path.is_file()).collect();
        files.sort();
        files
    }

    /// Any program, set up to run in the package.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.dir).env("CARGO_TARGET_DIR", root().join("fuzzers/target"));
        command.env("CHAOS_CACHE_DIR", root().join("fuzzers/target/cache"));
        command.env("CHAOS_FUZZ_DIR", self.path("fuzz")).env_remove("RUST_BACKTRACE");
        // The findings of a test are no annotations of this project's own CI.
        command.env_remove("GITHUB_ACTIONS").env_remove("GITHUB_WORKSPACE");
        command
    }

    /// `cargo chaos` with these arguments, not yet started.
    pub fn command(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_cargo-chaos"));
        command.arg("chaos").args(arguments);
        command
    }

    /// Runs `cargo chaos` to its end.
    pub fn chaos(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `cargo chaos run --json` with the words of `line`, and `--seed 1` unless it has a seed.
    pub fn run(&self, line: &str) -> Outcome {
        self.start(line).finish()
    }

    /// Starts what [`Self::run`] runs.
    pub fn start(&self, line: &str) -> Running {
        Running::start(&mut self.run_command(line))
    }

    /// What [`Self::run`] runs, not yet started.
    pub fn run_command(&self, line: &str) -> Command {
        let mut command = self.command(["run", "--json"]);
        // `scripts/arm.sh` runs some of these tests for another processor.
        if let Some(platform) = std::env::var_os("CHAOS_TEST_TARGET") {
            command.arg("--target").arg(platform);
        }
        if !line.contains("--seed ") {
            command.args(["--seed", "1"]);
        }
        command.args(shlex::split(line).expect("the quotes match"));
        command
    }

    /// Runs plain `cargo` to its end.
    pub fn cargo(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        Outcome::of(self.program(env!("CARGO")).args(arguments))
    }
}

/// What a running campaign has recorded about itself.
impl Package {
    /// The complete lines of the target's statistics file.
    pub fn statistics(&self, target: &str) -> Vec<Snapshot> {
        let text = fs::read_to_string(self.path(format!("fuzz/stats/{target}.jsonl"))).unwrap_or_default();
        let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits until the latest statistics are `wanted`, with every worker at work, and gives them.
    #[track_caller]
    pub fn wait_for_statistics(
        &self,
        run: &mut Running,
        target: &str,
        wanted: impl Fn(&Snapshot) -> bool,
    ) -> Snapshot {
        let at_work = |it: &Snapshot| it.workers.iter().all(|worker| worker.pid != 0 && worker.execs > 0);
        run.wait_for(|_| self.statistics(target).pop().filter(|it| at_work(it) && wanted(it)))
    }
}
