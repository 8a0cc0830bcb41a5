"""The sets of targets, most of which are read from the Rust macros that list them."""

import re
from dataclasses import dataclass
from pathlib import Path

from .shell import BENCH, ROOT, BenchError


@dataclass(frozen=True)
class TargetSet:
    """Functions of one package, each with a Chaos target of the same name."""

    package: Path
    listing: str
    """The file in `src/` whose macro calls `$each!(name, InputType)` for every function."""
    keep_going: bool = False

    def targets(self) -> list["Target"]:
        source = self.package / "src" / self.listing
        entries = re.findall(r"^\s*\$each!\(\s*(\w+),\s*(.+?),?\s*\);", source.read_text(), re.M | re.S)
        if not entries:
            raise BenchError(f"{source} lists no targets")
        return [Target(self, name, " ".join(input_type.split())) for name, input_type in entries]

    def samples(self, target: "Target") -> Path | None:
        """The folder of files that a run starts from, which is made on first use."""
        return None

    def built_with(self, chosen: list["Target"]) -> list["Target"]:
        """The targets to build so that these can run."""
        return self.targets()


@dataclass(frozen=True)
class Programs(TargetSet):
    """Harnesses that take bytes, each of which is built by itself."""

    listing: str = ""
    keep_going: bool = True
    names: tuple[str, ...] = ()
    held_out: tuple[str, ...] = ()

    def targets(self) -> list["Target"]:
        return [Target(self, name, "&[u8]", name in self.held_out) for name in self.names + self.held_out]

    def built_with(self, chosen: list["Target"]) -> list["Target"]:
        return chosen


@dataclass(frozen=True)
class Target:
    set: TargetSet
    name: str
    input_type: str
    held_out: bool = False
    """Whether it is kept out of the work on the search, and run only to report."""

    @property
    def function(self) -> str:
        module = Path(self.set.listing).stem
        return f"$crate::{self.name}" if module == "lib" else f"$crate::{module}::{self.name}"


SPEED = TargetSet(BENCH / "targets" / "speed", "lib.rs")
PUZZLES = TargetSet(ROOT / "fuzzers" / "puzzles", "lib.rs")
SECOND_PUZZLES = TargetSet(ROOT / "fuzzers" / "puzzles", "second.rs")
REAL_BUGS = TargetSet(ROOT / "fuzzers" / "real-bugs", "lib.rs")
DEEP_PUZZLES = TargetSet(ROOT / "fuzzers" / "deep", "lib.rs")
HARD_BUGS = TargetSet(ROOT / "fuzzers" / "hard-bugs", "lib.rs")
