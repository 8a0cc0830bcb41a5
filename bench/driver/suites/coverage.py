"""Coverage of current releases over time, counted for every engine by the same replay program."""

import contextlib
import operator
import os
import statistics
from functools import cache, reduce
from pathlib import Path

from .. import plot, watch
from ..chaos import NAME as CHAOS
from ..engine import Trial
from ..markdown import figure, paragraphs, ratio, table, times
from ..results import Results, Run
from ..session import Session
from ..shell import BENCH, BUILD, Word, host_triple, run
from ..targets import CRATES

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


@cache
def replay_program() -> Path:
    target_dir = BUILD / "replay"
    flags = [
        "--profile=replay",
        "--package=replay",
        f"--target={host_triple()}",
        f"--target-dir={target_dir}",
    ]
    run(
        ["cargo", "build", *flags],
        cwd=BENCH / "targets",
        env={"RUSTFLAGS": "-Cinstrument-coverage --cfg=fuzzing"},
    )
    return target_dir / host_triple() / "replay" / "replay"


def measure(session: Session, results: Results) -> None:
    replay_program()
    session.run(session.trials(session.chosen(CRATES), session.engines), results, fuzz_and_replay)


def fuzz_and_replay(trial: Trial, folder: Path) -> Run:
    snapshots = Snapshots(folder, trial.seconds)
    result = watch.measure(trial, folder, snapshots.tick)
    # A peer may have ended early, on a crash that it cannot catch.
    snapshots.tick(trial.seconds)
    command: list[Word] = [replay_program(), trial.target.name, trial.engine.encoding, *snapshots.taken]
    *counts, reached = run(command, env={"LLVM_PROFILE_FILE": os.devnull}).split()
    result.coverage = list(zip(snapshots.moments, map(int, counts), strict=True))
    result.reached = reached
    return result


def together(results: Results, target: str) -> int:
    """The counters that any engine reached with any seed."""
    each = (int(run.reached, 16) for run in results.runs if run.target == target)
    return reduce(operator.or_, each).bit_count()


def final(results: Results, target: str, engine: str) -> float | None:
    return results.median(target, engine, lambda run: run.coverage[-1][1])


def report(results: Results) -> str:
    engines, rows = results.engines(), []
    for target in results.targets():
        best = max((final(results, target, engine) or 0 for engine in results.peers()), default=0)
        counts = (figure(final(results, target, engine), ",.0f") for engine in engines)
        lead = times(ratio(final(results, target, CHAOS), best))
        rows.append([f"`{target}`", *counts, lead, f"{together(results, target):,}"])
    limits = " or ".join(f"{limit:g}" for limit in sorted({run.limit for run in results.runs}))
    early = [
        f"- {run.engine} ended after {run.seconds:.1f} s on `{run.target}` with seed {run.seed}."
        for run in results.runs
        if run.seconds < 0.95 * run.limit
    ]
    failing = sorted({f"`{run.target}`" for run in results.runs if run.findings})
    return paragraphs(
        f"Counters of rustc's source-based coverage that each corpus reaches after {limits} s (median).",
        table(["Target", *engines, "Chaos to the best", "All runs together"], rows),
        "\n".join(early),
        f"Chaos found failures in {', '.join(failing)}; the inputs are in `{results.path.name}`."
        if failing
        else "",
        *(draw(results, target) for target in results.targets()),
    )


def draw(results: Results, target: str) -> str:
    series = {}
    for engine in results.engines():
        moments = zip(*(run.coverage for run in results.of(target, engine)))
        series[engine] = [
            (points[0][0], statistics.median(count for _, count in points)) for points in moments
        ]
    seconds, counts = zip(*(point for points in series.values() for point in points))
    image = results.path.with_name(f"coverage-{target}.svg")
    image.write_text(
        plot.lines(target, plot.Axis.around("seconds", seconds), plot.Axis.around("counters", counts), series)
    )
    return f"![Coverage of {target} over time]({image.name})"
