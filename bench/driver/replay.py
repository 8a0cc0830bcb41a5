"""Counts the coverage of a run over time, by replaying its corpus on a build whose counters guided no engine."""

import contextlib
import os
import statistics
from collections.abc import Callable, Sequence
from pathlib import Path

from . import watch
from .engine import Trial
from .results import Run
from .session import Measure
from .shell import BENCH, BUILD, made_once, run
from .targets import Target

MOMENTS = [1 / 60, 1 / 30, 1 / 15, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1]
"""When the corpus is looked at, as parts of the run."""


class Snapshots:
    """Links each input into the folder of the first moment it was seen at, as libFuzzer deletes some later."""

    def __init__(self, folder: Path, seconds: float) -> None:
        self.folder = folder
        self.moments = [seconds * part for part in MOMENTS]
        self.taken: list[Path] = []
        self.seen: set[str] = set()

    def tick(self, clock: float) -> None:
        while len(self.taken) < len(self.moments) and clock >= self.moments[len(self.taken)]:
            snapshot = self.folder / f"moment-{len(self.taken)}"
            snapshot.mkdir()
            self.taken.append(snapshot)
            present = {*watch.inputs_in(self.folder / "corpus"), *watch.inputs_in(self.folder / "findings")}
            for index, file in enumerate(present - self.seen):
                with contextlib.suppress(FileNotFoundError):
                    os.link(file, snapshot / f"{index}-{os.path.basename(file)}")
            self.seen |= present


def library() -> Path:
    """`replay.c`, to be linked in libFuzzer's place."""
    source = BENCH / "replay.c"

    def make(out: Path) -> None:
        run(["cc", "-O2", "-c", source], cwd=out)
        run(["ar", "rcs", "libreplay.a", "replay.o"], cwd=out)

    return made_once(BUILD / "replay", [source.read_text()], make) / "libreplay.a"


def measuring(targets: Sequence[Target], build: Callable[[Target], Path]) -> Measure:
    """Builds the replay program of each target now, so that no build disturbs a run."""
    programs = {target: build(target) for target in targets}
    return lambda trial, folder: fuzz_and_replay(trial, folder, programs[trial.target])


def fuzz_and_replay(trial: Trial, folder: Path, program: Path) -> Run:
    snapshots = Snapshots(folder, trial.seconds)
    result = watch.measure(trial, folder, snapshots.tick)
    # A peer may have ended early, on a crash that it cannot catch.
    snapshots.tick(trial.seconds)
    start = [trial.samples] if trial.samples else []
    *words, result.reached = run(
        [program, *start, *snapshots.taken], env={"LLVM_PROFILE_FILE": os.devnull}
    ).split()
    counts = list(map(int, words))
    result.sample_coverage = counts.pop(0) if start else 0
    gains = (count - result.sample_coverage for count in counts)
    result.coverage = list(zip(snapshots.moments, gains, strict=True))
    result.mean_size = statistics.fmean([*map(os.path.getsize, watch.inputs_in(folder / "corpus"))] or [0])
    return result
