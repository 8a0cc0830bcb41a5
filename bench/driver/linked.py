"""AFL++ and honggfuzz.

Each is built by its own cargo command, with that command's flags, and is linked in libFuzzer's place. So
either runs any cargo-fuzz project as it is.
"""

import re
import shutil
import subprocess
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from . import staging, watch
from .engine import INPUT_TIMEOUT_SECONDS, Account, Launch, Peer, Trial
from .shell import BUILD, BenchError, Word, cargo_tool, host_triple, run, write_if_changed
from .targets import Target

AFL_VERSION = "0.18.2"
AFL_ENV = {"XDG_DATA_HOME": BUILD / "afl" / "data"}
"""Where cargo-afl builds AFL++."""

HONGGFUZZ_VERSION = "0.5.63"
HONGGFUZZ_MANIFEST = f"""\
[package]
name = "honggfuzz-parts"
version = "0.0.0"
edition = "2024"

[workspace]

[dependencies]
honggfuzz = {{ version = "={HONGGFUZZ_VERSION}", default-features = false }}
"""


class Linked(Peer):
    target_dir: Path

    @abstractmethod
    def build_project(self, project: Path) -> None:
        """Builds every binary of a package that depends on `libfuzzer-sys`."""

    @abstractmethod
    def launch_binary(self, binary: Path, trial: Trial, folder: Path) -> Launch:
        """As `launch`, for any binary that `build_project` has built."""

    @abstractmethod
    def executions(self, folder: Path) -> int:
        """The fuzzer's own count, for a harness that keeps none."""

    def binary(self, name: str) -> Path:
        return self.target_dir / host_triple() / "release" / name

    def build(self, targets: Sequence[Target]) -> None:
        self.build_project(staging.project(targets, typed=False))

    def launch(self, trial: Trial, folder: Path) -> Launch:
        (folder / "binary").symlink_to(self.binary(trial.target.name))
        return self.launch_binary(self.binary(trial.target.name), trial, folder)

    def account(self, folder: Path, seconds: float) -> Account:
        """Neither fuzzer keeps the target's output, so a finding is run again to see whether it is a panic."""
        findings = watch.inputs_in(folder / "findings")
        return replace(super().account(folder, seconds), panicked=any(panics(folder, it) for it in findings))

    def linking(self, driver: Path) -> dict[str, Word]:
        return {
            "CUSTOM_LIBFUZZER_PATH": driver,
            "CUSTOM_LIBFUZZER_STD_CXX": "none",
            "CARGO_TARGET_DIR": self.target_dir,
        }


def number_after(label: str, file: Path) -> int:
    if found := re.search(rf"{label} *: *(\d+)", file.read_text(errors="replace")):
        return int(found[1])
    raise BenchError(f"{file} has no `{label}`")


def panics(folder: Path, finding: str) -> bool:
    try:
        done = subprocess.run(
            [folder / "binary", finding], cwd=folder, capture_output=True, timeout=INPUT_TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        return False
    return b"panicked at" in done.stderr


class AflPlusPlus(Linked):
    name = "afl++"
    target_dir = BUILD / "afl" / "target"

    def build_project(self, project: Path) -> None:
        flags = ["--release", "--bins", f"--target={host_triple()}"]
        env = {
            **AFL_ENV,
            **self.linking(afl_file("lib/afl/libAFLDriver.a")),
            "CARGO": shutil.which("cargo") or "cargo",
        }
        run([cargo_afl(), "afl", "build", *flags], cwd=project, env=env)

    def launch_binary(self, binary: Path, trial: Trial, folder: Path, cmplog: str = "0") -> Launch:
        """`cmplog` is the program that logs comparisons. 0 is the binary itself, as under `cargo afl fuzz`."""
        if trial.samples:
            shutil.copytree(trial.samples, folder / "start")
        else:
            (folder / "start").mkdir()
            (folder / "start" / "zeros").write_bytes(bytes(32))
        for ours, theirs in (("corpus", "queue"), ("findings", "crashes")):
            (folder / ours).rmdir()
            (folder / ours).symlink_to(folder / "afl" / "default" / theirs)
        switches = [
            "NO_UI",
            "NO_AFFINITY",
            "NO_CRASH_README",
            "SKIP_CPUFREQ",
            "I_DONT_CARE_ABOUT_MISSING_CRASHES",
        ]
        switches += [] if trial.keep_going else ["BENCH_UNTIL_CRASH"]
        flags = [f"-c{cmplog}", "-istart", "-oafl", f"-s{trial.seed}", f"-t{INPUT_TIMEOUT_SECONDS * 1000}"]
        command = [str(afl_file("bin/afl-fuzz")), *flags, "--", str(binary)]
        return Launch(command, {f"AFL_{name}": "1" for name in switches}, needs_interrupt=True)

    def executions(self, folder: Path) -> int:
        return number_after("execs_done", folder / "afl" / "default" / "fuzzer_stats")


def cargo_afl() -> Path:
    return cargo_tool("cargo-afl", "cargo-afl", AFL_VERSION, AFL_ENV)


@cache
def afl_file(relative: str) -> Path:
    """A file of the AFL++ that cargo-afl has built for this compiler."""
    command, release = cargo_afl(), run(["rustc", "--version"]).split()[1]
    pattern = f"afl.rs/rustc-{release}*/afl.rs-{AFL_VERSION}/afl/{relative}"
    if not any(AFL_ENV["XDG_DATA_HOME"].glob(pattern)):
        run([command, "afl", "config", "--build", "--force"], env=AFL_ENV)
    for found in AFL_ENV["XDG_DATA_HOME"].glob(pattern):
        return found
    raise BenchError(f"cargo-afl did not build {relative}; it needs make and clang")


def afl_sources() -> Path:
    """The copy that cargo-afl has built AFL++ in."""
    afl_file("bin/afl-fuzz")
    return AFL_ENV["XDG_DATA_HOME"] / "afl.rs" / "AFLplusplus"


class Honggfuzz(Linked):
    name = "honggfuzz"
    target_dir = BUILD / "honggfuzz" / "target"

    def build_project(self, project: Path) -> None:
        libraries = honggfuzz_libraries()
        env = {
            **self.linking(libraries / "libhfuzz.a"),
            "RUSTFLAGS": f"-Clink-arg={libraries / 'libhfcommon.a'}",
        }
        run([cargo_hfuzz(), "hfuzz", "build", "--bins"], cwd=project, env=env)

    def launch_binary(self, binary: Path, trial: Trial, folder: Path) -> Launch:
        if trial.samples:
            shutil.copytree(trial.samples, folder / "corpus", dirs_exist_ok=True)
        flags = ["--persistent", "--threads=1", "--verbose", f"--timeout={INPUT_TIMEOUT_SECONDS}"]
        flags += [
            "--input=corpus",
            "--crashdir=findings",
            *([] if trial.keep_going else ["--exit_upon_crash"]),
        ]
        return Launch(
            [str(HONGGFUZZ_PARTS / "target" / "honggfuzz"), *flags, "--", str(binary)], needs_interrupt=True
        )

    def executions(self, folder: Path) -> int:
        return number_after("Summary iterations", folder / "stderr")


HONGGFUZZ_PARTS = BUILD / "honggfuzz" / "parts"


def cargo_hfuzz() -> Path:
    return cargo_tool("honggfuzz", "cargo-hfuzz", HONGGFUZZ_VERSION)


@cache
def honggfuzz_libraries() -> Path:
    """Builds an empty package that depends on the `honggfuzz` crate, whose build script makes the fuzzer."""
    write_if_changed(HONGGFUZZ_PARTS / "Cargo.toml", HONGGFUZZ_MANIFEST)
    write_if_changed(HONGGFUZZ_PARTS / "src" / "lib.rs", "")
    target_dir = HONGGFUZZ_PARTS / "target"
    try:
        run([cargo_hfuzz(), "hfuzz", "build"], cwd=HONGGFUZZ_PARTS, env={"CARGO_TARGET_DIR": target_dir})
    except BenchError as error:
        raise BenchError(f"{error}\nhonggfuzz needs binutils-dev, libunwind-dev and liblzma-dev") from None
    return max(
        target_dir.glob("*/release/build/honggfuzz-*/out/libhfuzz.a"), key=lambda it: it.stat().st_mtime
    ).parent


LINKED: dict[str, Linked] = {peer.name: peer for peer in (AflPlusPlus(), Honggfuzz())}
