"""Chaos with one mechanism switched off at a time."""

import math

from ..chaos import NAME as CHAOS
from ..chaos import Chaos
from ..markdown import paragraphs, table, times
from ..results import Results, geometric_mean
from ..session import Session
from ..shell import BENCH
from ..targets import DEEP_PUZZLES, HARD_BUGS, PUZZLES, REAL_BUGS, SECOND_PUZZLES
from .bugs import listing, median_time, solved

NOISE_SECONDS = 0.02
"""Shorter times are mostly the start of the process, and count as this."""
MUCH_SLOWER = 3


def mechanisms() -> list[str]:
    lines = (line.partition("#")[0].strip() for line in (BENCH / "mechanisms.txt").read_text().splitlines())
    return [line for line in lines if line]


def measure(session: Session, results: Results) -> None:
    engines = [Chaos(), *(Chaos(f"without {name}", without=name) for name in session.without or mechanisms())]
    sets = (PUZZLES, SECOND_PUZZLES, DEEP_PUZZLES, REAL_BUGS, HARD_BUGS)
    targets = [target for it in sets for target in session.chosen(it)]
    session.run(session.trials(targets, engines), results, until_median=True)


def report(results: Results) -> str:
    limit = max(run.limit for run in results.runs)
    legend = f"Puzzles and real bugs. The time is a geometric mean, in which a miss counts as {limit:g} s."
    header = ["Engine", "Found", "Time", "Lost", f"{MUCH_SLOWER} times slower", "Gained"]
    return paragraphs(legend, table(header, (row(results, engine, limit) for engine in results.engines())))


def row(results: Results, engine: str, limit: float) -> list[str]:
    slowdowns: list[float] = []
    lost, slower, gained = list[str](), list[str](), list[str]()
    for target in results.targets():
        whole, reduced = median_time(results, target, CHAOS), median_time(results, target, engine)
        if whole is None or reduced is None:
            continue
        slowdowns.append(max(min(reduced, limit), NOISE_SECONDS) / max(min(whole, limit), NOISE_SECONDS))
        if math.isinf(reduced) != math.isinf(whole):
            (lost if math.isinf(reduced) else gained).append(target)
        elif slowdowns[-1] >= MUCH_SLOWER:
            slower.append(target)
    return [
        engine,
        solved(results, engine),
        times(geometric_mean(slowdowns)),
        *map(listing, (lost, slower, gained)),
    ]
