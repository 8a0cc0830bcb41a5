"""Starts campaigns on the package that the end-to-end tests use, and looks at their processes."""

import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = ROOT / "crates/cargo-chaos/tests/fixtures/campaign/Cargo.toml"
COMMAND = ROOT / "target/debug/cargo-chaos"


def build(manifest: Path = MANIFEST) -> None:
    """Builds the command and the package."""
    cargo = ["cargo", "build", "--package", "cargo-chaos", "--target-dir", "target"]
    subprocess.run(cargo, cwd=ROOT, check=True)
    process = start(Path(os.devnull), "build", errors=None, manifest=manifest)
    process.communicate()
    if process.returncode != 0:
        raise SystemExit("the package did not build")


def start(
    folder: Path, *arguments: str, errors: int | None = subprocess.DEVNULL, manifest: Path = MANIFEST
) -> subprocess.Popen[str]:
    """Starts `cargo chaos` in a session of its own, with its corpus and findings in `folder`."""
    settings = {"CARGO_TARGET_DIR": str(ROOT / "fuzzers/target"), "CHAOS_FUZZ_DIR": str(folder)}
    settings["CHAOS_CACHE_DIR"] = os.environ.get("CHAOS_CACHE_DIR", str(ROOT / "fuzzers/target/cache"))
    return subprocess.Popen(
        [str(COMMAND), *arguments, "--lib", "--manifest-path", str(manifest)],
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=errors,
        text=True,
        start_new_session=True,
    )


def summary(process: subprocess.Popen[str]) -> dict[str, Any]:
    """Waits for a run under --json, which must find nothing."""
    output, _ = process.communicate()
    if process.returncode != 0:
        raise SystemExit(f"the run ended with status {process.returncode}")
    return dict(json.loads(output.splitlines()[-1]))


def session(leader: int) -> list[int]:
    """The living processes that descend from one that `start` started, itself included."""
    members = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session_id = stat.read_text().rpartition(")")[2].split()[:4]
        except (OSError, ValueError):
            continue
        if int(session_id) == leader and state != "Z":
            members.append(int(stat.parent.name))
    return members


def wait_until_fuzzing(process: subprocess.Popen[str]) -> None:
    """Waits until the command has become the fuzz binary."""
    while process.poll() is None and Path(f"/proc/{process.pid}/exe").resolve() == COMMAND.resolve():
        time.sleep(0.002)


def memory(leader: int) -> float:
    """The MiB of data that a campaign holds. Code is left out, as its share depends on what else is running."""
    kilobytes = 0
    for pid in session(leader):
        try:
            lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        except OSError:
            continue
        kilobytes += sum(int(line.split()[1]) for line in lines if line.startswith(("Pss_Anon:", "Pss_Shmem:")))
    return kilobytes / 1024
