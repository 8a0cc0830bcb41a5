"""The published files of the crates under test, in the versions that the lock files name."""

import json
from functools import cache
from pathlib import Path

from .shell import BENCH, BenchError, host_triple, run

PACKAGES = [BENCH / "libraries", BENCH / "harnesses"]


def folder(crate: str) -> Path:
    """Where cargo has unpacked it, which is only to be read."""
    for package in PACKAGES:
        if crate in (folders := fetched(package)):
            return folders[crate]
    raise BenchError(f"no package of the benchmark depends on `{crate}`")


@cache
def fetched(package: Path) -> dict[str, Path]:
    flags = ["--locked", "--format-version=1", f"--filter-platform={host_triple()}"]
    listing = json.loads(run(["cargo", "metadata", *flags], cwd=package))
    return {it["name"]: Path(it["manifest_path"]).parent for it in listing["packages"]}
