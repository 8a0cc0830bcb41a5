"""Another revision of Chaos as an engine, on today's targets.

The revision is exported into the build folder. Each package of targets is copied into it, in a workspace of
its own at the usual depth, so that its `path` dependencies lead to that revision's crates.
"""

import re
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from .chaos import NAME, Binaries, Chaos, binaries_of
from .shell import BUILD, ROOT, mirror, run, write_if_changed, write_lock


class Baseline(Chaos):
    def __init__(self, revision: str) -> None:
        peeled = f"{revision}^{{commit}}"
        self.commit = run(["git", "rev-parse", "--verify", "--end-of-options", peeled]).strip()
        super().__init__(f"{NAME}@{self.commit[:7]}")

    def command(self) -> Path:
        return command_of(self.commit)

    def binaries(self, package: Path) -> Binaries:
        return built(self.commit, package)


@cache
def command_of(commit: str) -> Path:
    tree = exported(commit)
    # The command only starts the build, so it need not be optimised.
    run(["cargo", "build", "--locked", "--no-default-features", "--package=cargo-chaos"], cwd=tree)
    return tree / "target" / "debug" / "cargo-chaos"


@cache
def built(commit: str, package: Path) -> Binaries:
    tree = exported(commit)
    return binaries_of(command_of(commit), staged(package, tree), tree / "target" / "targets")


def exported(commit: str) -> Path:
    tree = BUILD / "baseline" / commit
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
            archive, files = Path(scratch, "archive.tar"), Path(scratch, "files")
            run(["git", "archive", f"--output={archive}", commit])
            with tarfile.open(archive) as opened:
                opened.extractall(files, filter="data")
            files.rename(tree)
    return tree


def staged(package: Path, tree: Path) -> Path:
    workspace = package.parent
    original = tree / workspace.relative_to(ROOT)
    copy = original.with_name(f"{workspace.name}-{package.name}")
    siblings = re.findall(r'path = "\.\./([\w-]+)"', (package / "Cargo.toml").read_text())
    for name in (package.name, *siblings):
        mirror(workspace / name, copy / name)
    manifest = (workspace / "Cargo.toml").read_text()
    write_if_changed(
        copy / "Cargo.toml",
        re.sub(r"members = \[.*?\]", f'members = ["{package.name}"]', manifest, flags=re.S),
    )
    lock = merged((workspace / "Cargo.lock").read_text(), (original / "Cargo.lock").read_text())
    write_lock(copy, lock)
    return copy / package.name


def merged(today: str, then: str) -> str:
    """Today's versions of the crates under test, and the revision's of the packages that only it needs."""
    heading = "[[package]]\n"
    lacking = [entry for entry in then.split(heading)[1:] if heading + entry.splitlines()[0] not in today]
    return today + "".join(f"\n{heading}{entry}" for entry in lacking)
