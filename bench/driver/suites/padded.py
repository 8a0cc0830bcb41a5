"""The deep puzzles, each inside a sample file that cannot be cut."""

from functools import cache
from pathlib import Path

from ..chaos import Chaos
from ..markdown import paragraphs, table
from ..results import Results
from ..session import Session
from ..shell import BUILD, ROOT, made_once, run
from ..targets import DEEP_PUZZLES, Target, TargetSet
from . import bugs

PACKAGE = ROOT / "fuzzers" / "padded"
SIZES = {"_20k": "Inside 20 KB", "_200k": "Inside 200 KB"}


class Padded(TargetSet):
    def targets(self) -> list[Target]:
        return [Target(self, it.name + size, "") for size in SIZES for it in DEEP_PUZZLES.targets()]

    def samples(self, target: Target) -> Path:
        return all_samples() / target.name


@cache
def all_samples() -> Path:
    def make(out: Path) -> None:
        run(["cargo", "run", f"--target-dir={BUILD / 'padded'}", "--example=seeds", "--", out], cwd=PACKAGE)

    sources = sorted([*PACKAGE.glob("src/*.rs"), *PACKAGE.glob("examples/*.rs")])
    return made_once(BUILD / "samples" / "padded", [file.read_text() for file in sources], make)


def measure(session: Session, results: Results) -> None:
    # The peers could not read the typed samples.
    engines = [engine for engine in session.engines if isinstance(engine, Chaos)]
    trials = session.trials(session.chosen(Padded(PACKAGE, "lib.rs")), engines)
    session.run(trials, results, until_median=True)


def report(results: Results) -> str:
    rows = [
        [title, *(bugs.solved(results, it, suffix=size) for it in results.engines())]
        for size, title in SIZES.items()
    ]
    return paragraphs(table(["Solved by the median", *results.engines()], rows), bugs.overview(results))
