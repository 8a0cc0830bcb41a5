"""Where things are, and how to run the tools that build them."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BENCH = ROOT / "bench"
BUILD = Path(os.environ.get("BENCH_BUILD_DIR") or ROOT / "target" / "bench").resolve()

Word = str | Path


class BenchError(Exception):
    """The benchmark cannot go on, for a reason that the user can act on."""


def note(text: str) -> None:
    sys.stderr.write(f"{text}\n")


def run(command: Sequence[Word], cwd: Path = ROOT, env: Mapping[str, Word] | None = None) -> str:
    """Runs a tool to its end and gives its standard output."""
    words = [str(word) for word in command]
    variables = {
        **os.environ,
        "RUST_BACKTRACE": "0",
        **{name: str(value) for name, value in (env or {}).items()},
    }
    try:
        done = subprocess.run(words, cwd=cwd, env=variables, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BenchError(f"cannot run {words[0]}: {error}") from error
    if done.returncode != 0:
        raise BenchError(f"`{shlex.join(words)}` failed in {cwd}:\n{done.stderr[-6000:]}")
    return done.stdout


@cache
def host_triple() -> str:
    return run(["rustc", "--print", "host-tuple"]).strip()


def write_if_changed(path: Path, text: str) -> bool:
    """Leaves an equal file alone, so that cargo does not rebuild what depends on it."""
    if path.exists() and path.read_text() == text:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return True


def write_lock(package: Path, lock: str) -> None:
    """Cargo fits a lock file to the manifest, so it is written anew only when either has changed."""
    if write_if_changed(package / "Cargo.lock.source", (package / "Cargo.toml").read_text() + lock):
        write_if_changed(package / "Cargo.lock", lock)


def made_once(folder: Path, inputs: Sequence[object], make: Callable[[Path], None]) -> Path:
    """Has `make` fill the emptied folder, unless it has finished that before from equal inputs."""
    stamp, digest = folder.with_name(f"{folder.name}.made"), hashlib.sha256(repr(inputs).encode()).hexdigest()
    if not (folder.is_dir() and stamp.exists() and stamp.read_text() == digest):
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make(folder)
        stamp.write_text(digest)
    return folder


def mirror(package: Path, copy: Path) -> None:
    """Copies a package's manifest, lock file and sources."""
    for file in [*package.glob("Cargo.*"), *package.glob("src/**/*.rs"), *package.glob("tests/**/*.rs")]:
        write_if_changed(copy / file.relative_to(package), file.read_text())


def cargo_tool(package: str, command: str, version: str = "", env: Mapping[str, Word] | None = None) -> Path:
    """A cargo subcommand, which is installed into the build folder on first use."""
    installed = BUILD / "bin" / command
    if not installed.exists():
        note(f"Installing {command} into {BUILD}")
        wanted = f"{package}@{version}" if version else package
        run(["cargo", "install", "--locked", "--root", BUILD, wanted], env=env)
    return installed
