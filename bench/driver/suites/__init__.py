"""The suites, in the order that they run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..harnesses import GENERATORS, HARNESSES
from ..results import Results
from ..seeded import CRATES, LIBRARIES
from ..session import Session
from ..targets import DEEP_PUZZLES, HARD_BUGS, PUZZLES, REAL_BUGS, SECOND_PUZZLES
from . import (
    ablation,
    bugs,
    build_times,
    constraints,
    coverage,
    mutation_cost,
    padded,
    profile,
    properties,
    scaling,
    soak,
    speed,
    workers,
)


@dataclass(frozen=True)
class Suite:
    title: str
    measure: Callable[[Session, Results], None]
    report: Callable[[Results], str]
    seeds: int
    seconds: float
    quick_seconds: float
    runs_peers: bool = True
    """Whether the peers run when `--peers` is not given."""


SUITES = {
    "puzzles": Suite("Time to each puzzle", partial(bugs.measure, PUZZLES), bugs.report_puzzles, 5, 10, 2),
    "second-puzzles": Suite(
        "Time to each puzzle of the second set",
        partial(bugs.measure, SECOND_PUZZLES),
        bugs.report_puzzles,
        5,
        10,
        1,
    ),
    "real-bugs": Suite(
        "Time to each real bug", partial(bugs.measure, REAL_BUGS), bugs.report_real_bugs, 5, 60, 10
    ),
    "deep-puzzles": Suite(
        "Time to each deep puzzle", partial(bugs.measure, DEEP_PUZZLES), bugs.report_puzzles, 5, 10, 1
    ),
    "padded-puzzles": Suite(
        "Time to each deep puzzle inside a file", padded.measure, padded.report, 3, 10, 1
    ),
    "hard-bugs": Suite(
        "Time to each hard bug", partial(bugs.measure, HARD_BUGS), bugs.report_hard_bugs, 5, 120, 3
    ),
    "speed": Suite("Executions per second", speed.measure, speed.report, 3, 2, 1),
    "properties": Suite("Property tests per second", properties.measure, properties.report, 3, 1, 0.3),
    "coverage": Suite(
        "Coverage of published crates", partial(coverage.measure_crates, HARNESSES), coverage.report, 3, 60, 4
    ),
    "generators": Suite(
        "Coverage of published crates, through large `Arbitrary` types",
        partial(coverage.measure_crates, GENERATORS),
        coverage.report,
        3,
        60,
        4,
    ),
    "seeded": Suite(
        "Coverage of published crates, from ordinary files",
        partial(coverage.measure_crates, CRATES),
        coverage.report,
        3,
        60,
        4,
        runs_peers=False,
    ),
    "seeded-c": Suite(
        "Coverage of C libraries, from ordinary files",
        partial(coverage.measure_libraries, LIBRARIES),
        coverage.report,
        3,
        60,
        4,
        runs_peers=False,
    ),
    "constraints": Suite("The cost of each attribute", constraints.measure, constraints.report, 3, 1, 0.3),
    "soak": Suite("Random kills", soak.measure, soak.report, 1, 0, 0),
    "profile": Suite("Where the time goes", profile.measure, profile.report, 1, 2, 0.5),
    "ablation": Suite("What each mechanism contributes", ablation.measure, ablation.report, 3, 5, 0.5),
    "scaling": Suite("Two workers against one", scaling.measure, scaling.report, 3, 5, 2),
    "workers": Suite(
        "Two workers against one with twice the time", workers.measure, workers.report, 3, 60, 4
    ),
    "mutation-cost": Suite(
        "The cost of a mutation", mutation_cost.measure, mutation_cost.report, 3, 0.5, 0.2
    ),
    "build-times": Suite("Build times", build_times.measure, build_times.report, 3, 0, 0),
}

UNLABELLED = {"constraints", "soak", "profile", "ablation", "scaling", "build-times"}
"""The suites whose results have room for only one version of Chaos."""
