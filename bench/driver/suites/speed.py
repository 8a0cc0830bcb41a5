"""Executions per second, with the size of the inputs and the memory used."""

from dataclasses import replace

from ..chaos import NAME as CHAOS
from ..markdown import MISSING, figure, paragraphs, ratio, table, times
from ..results import Results, geometric_mean
from ..session import Session
from ..targets import PUZZLES, SPEED

SHORTEST_RATE_SECONDS = 0.5
PUZZLE_SECONDS = 2.0


def measure(session: Session, results: Results) -> None:
    trials = session.trials(session.chosen(SPEED), session.engines)
    # A peer's rate on a puzzle comes from its runs in the puzzle suite, where those lasted long enough.
    # Chaos is done with most before it has a rate, so it runs again and goes on past the find.
    earlier = puzzle_runs(results)
    for trial in session.trials(session.chosen(PUZZLES), session.engines):
        is_ours = trial.engine.name == CHAOS
        if trial.seed == 1 and (is_ours or not earlier.of(trial.target.name, trial.engine.name)):
            trials.append(replace(trial, seconds=min(trial.seconds, PUZZLE_SECONDS), keep_going=is_ours))
    session.run(trials, results)


def puzzle_runs(results: Results) -> Results:
    earlier = Results(results.path.parent, "puzzles")
    earlier.runs = [run for run in earlier.runs if run.engine != CHAOS]
    return earlier


def rate(results: Results, target: str, engine: str) -> float | None:
    return results.median(target, engine, lambda run: run.rate)


def lead(results: Results, target: str, prefix: str = "") -> float | None:
    """The rate of Chaos over that of the fastest peer whose name starts with `prefix`."""
    peers = [engine for engine in results.engines() if engine != CHAOS and engine.startswith(prefix)]
    return ratio(
        rate(results, target, CHAOS), max((rate(results, target, it) or 0 for it in peers), default=0)
    )


def report(results: Results) -> str:
    results.runs = [
        run for run in results.runs + puzzle_runs(results).runs if run.seconds >= SHORTEST_RATE_SECONDS
    ]
    bare = [target.name for target in SPEED.targets()]
    puzzles = [target for target in results.targets() if target not in bare]
    return paragraphs(bare_table(results, bare), puzzle_table(results, puzzles) if puzzles else "")


def bare_table(results: Results, targets: list[str]) -> str:
    rows = [
        [
            f"`{target}`",
            engine,
            figure(rate(results, target, engine), ",.0f"),
            times(ratio(rate(results, target, CHAOS), rate(results, target, engine))),
            figure(results.median(target, engine, lambda run: run.mean_items), ".1f"),
            figure(max(run.peak_resident for run in runs) / 1e6, ".0f", " MB"),
        ]
        for target in targets
        for engine in results.engines()
        if (runs := results.of(target, engine))
    ]
    legend = "Targets that do next to nothing. The target itself counts the items in each input."
    return paragraphs(
        legend, table(["Target", "Engine", "Per second", "Chaos's lead", "Mean items", "Peak resident"], rows)
    )


def puzzle_table(results: Results, targets: list[str]) -> str:
    def cell(target: str, engine: str) -> str:
        per_second, size = (
            rate(results, target, engine),
            results.median(target, engine, lambda run: run.mean_size),
        )
        return MISSING if per_second is None else f"{per_second / 1000:,.0f} ({size:.0f})"

    def mean_lead(prefix: str) -> str:
        leads = [it for target in targets if (it := lead(results, target, prefix))]
        return f"{times(geometric_mean(leads))} over {len(leads)} puzzles"

    def peak(engine: str) -> str:
        peaks = [run.peak_resident / 1e6 for target in targets for run in results.of(target, engine)]
        return figure(max(peaks, default=None), ".0f", " MB")

    engines = results.engines()
    rows = [
        [f"`{it}`", *(cell(it, engine) for engine in engines), times(lead(results, it))] for it in targets
    ]
    rows.append(["**Peak resident**", *map(peak, engines), ""])
    return paragraphs(
        "The puzzles, in thousands a second. In brackets is the mean input size: bytes for a peer, and fields, "
        f"items and string bytes for Chaos. A peer that solves a puzzle within {SHORTEST_RATE_SECONDS} s has no rate.",
        table(["Puzzle", *engines, "Lead on the best"], rows),
        f"Geometric mean of the lead on the best peer: {mean_lead('')}. On cargo-fuzz: {mean_lead('cargo-fuzz')}.",
    )
