"""Coverage of published crates over time, counted for every engine by the same replay program."""

import contextlib
import operator
import os
import statistics
from collections.abc import Callable
from functools import cache, reduce
from pathlib import Path

from .. import harnesses, plot, watch
from ..chaos import NAME as CHAOS
from ..engine import Trial
from ..markdown import MISSING, figure, paragraphs, ratio, table, times
from ..results import Results, Run, geometric_mean
from ..session import Session
from ..shell import Word, host_triple, run, write_if_changed
from .speed import lead, rate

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
def measuring_build() -> Path:
    """The folder of the harnesses as built with source-based counters, which guide no engine."""
    folder = harnesses.project().parent / "replay"
    if write_if_changed(folder / "replay.c", (harnesses.SOURCE / "replay.c").read_text()):
        run(["cc", "-O2", "-c", "replay.c"], cwd=folder)
        run(["ar", "rcs", "libreplay.a", "replay.o"], cwd=folder)
    env: dict[str, Word] = {
        "RUSTFLAGS": "-Cinstrument-coverage --cfg=fuzzing",
        "CARGO_PROFILE_DEV_DEBUG": "false",
        "CUSTOM_LIBFUZZER_PATH": folder / "libreplay.a",
        "CUSTOM_LIBFUZZER_STD_CXX": "none",
    }
    flags = [f"--target={host_triple()}", f"--target-dir={folder}"]
    run(["cargo", "build", *flags], cwd=harnesses.project(), env=env)
    return folder / host_triple() / "debug"


def measure(session: Session, results: Results) -> None:
    engines = [harnesses.ENGINES[it.name] for it in session.engines if it.name in harnesses.ENGINES]
    engines += [harnesses.Chaos(f"{CHAOS}@without-{name}", without=name) for name in session.without]
    measuring_build()
    session.run(session.trials(session.chosen(harnesses.HARNESSES), engines), results, fuzz_and_replay)


def fuzz_and_replay(trial: Trial, folder: Path) -> Run:
    snapshots = Snapshots(folder, trial.seconds)
    result = watch.measure(trial, folder, snapshots.tick)
    # A peer may have ended early, on a crash that it cannot catch.
    snapshots.tick(trial.seconds)
    command = [measuring_build() / trial.target.name, *snapshots.taken]
    *counts, result.reached = run(command, env={"LLVM_PROFILE_FILE": os.devnull}).split()
    result.coverage = list(zip(snapshots.moments, map(int, counts), strict=True))
    result.mean_size = statistics.fmean([*map(os.path.getsize, watch.inputs_in(folder / "corpus"))] or [0])
    return result


def together(results: Results, target: str) -> int:
    """The counters that any engine reached with any seed."""
    each = (int(run.reached, 16) for run in results.runs if run.target == target)
    return reduce(operator.or_, each).bit_count()


def final(results: Results, target: str, engine: str) -> float | None:
    return results.median(target, engine, lambda run: run.coverage[-1][1])


def coverage_lead(results: Results, target: str, peers: list[str]) -> float | None:
    best = max((final(results, target, engine) or 0 for engine in peers), default=0)
    return ratio(final(results, target, CHAOS), best)


def summary(results: Results, against: str, lead_on: Callable[[str], float | None]) -> str:
    leads = [it for target in results.targets() if (it := lead_on(target))]
    mean, lowest = geometric_mean(leads), min(leads, default=None)
    return f"Against {against}: {times(mean)} in the geometric mean, and {times(lowest)} at the lowest."


def report(results: Results) -> str:
    failing = sorted({f"`{run.target}`" for run in results.runs if run.findings})
    return paragraphs(
        coverage_table(results),
        summary(results, "the best peer", lambda it: coverage_lead(results, it, results.peers())),
        summary(results, "cargo-fuzz", lambda it: coverage_lead(results, it, ["cargo-fuzz"])),
        rate_table(results),
        summary(results, "the fastest peer", lambda it: lead(results, it)),
        f"Chaos found failures in {', '.join(failing)}; the inputs are in `{results.path.name}`."
        if failing
        else "",
        *(draw(results, target) for target in results.targets()),
    )


def coverage_table(results: Results) -> str:
    engines, rows = results.engines(), []
    for target in results.targets():
        counts = (figure(final(results, target, engine), ",.0f") for engine in engines)
        to_best = times(coverage_lead(results, target, results.peers()))
        rows.append([f"`{target}`", *counts, to_best, f"{together(results, target):,}"])
    limits = " or ".join(f"{limit:g}" for limit in sorted({run.limit for run in results.runs}))
    return paragraphs(
        f"Counters of rustc's source-based coverage that each corpus reaches after {limits} s (median).",
        table(["Harness", *engines, "Chaos to the best", "All runs together"], rows),
    )


def rate_table(results: Results) -> str:
    def cell(target: str, engine: str) -> str:
        per_second = rate(results, target, engine)
        size = results.median(target, engine, lambda run: run.mean_size)
        return MISSING if per_second is None else f"{per_second / 1000:,.0f} ({size:.0f})"

    engines = results.engines()
    rows = [
        [f"`{it}`", *(cell(it, engine) for engine in engines), times(lead(results, it))]
        for it in results.targets()
    ]
    return paragraphs(
        "Thousands of executions a second. In brackets is the mean size of a corpus entry, in bytes.",
        table(["Harness", *engines, "Chaos to the best"], rows),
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
