"""The sets of targets, read from the Rust macros that list them."""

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


@dataclass(frozen=True)
class Target:
    set: TargetSet
    name: str
    input_type: str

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
