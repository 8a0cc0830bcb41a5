"""Executions per second, with the size of the inputs and the memory used."""

from dataclasses import replace

from ..chaos import NAME as CHAOS
from ..markdown import MISSING, figure, paragraphs, ratio, table, times
from ..results import Results, geometric_mean
from ..session import Session
from ..targets import PUZZLES, SPEED

DISARMED = {"PUZZLES_DISARMED": "1"}
"""No puzzle then fails, so every engine runs each for the same time."""


def measure(session: Session, results: Results) -> None:
    trials = session.trials(session.chosen(SPEED) + session.chosen(PUZZLES), session.engines)
    session.run([replace(trial, env=DISARMED) for trial in trials], results)


def rate(results: Results, target: str, engine: str) -> float | None:
    return results.median(target, engine, lambda run: run.rate)


def lead(results: Results, target: str, prefix: str = "") -> float | None:
    """The rate of Chaos over that of the fastest peer whose name starts with `prefix`."""
    peers = results.peers(prefix)
    return ratio(
        rate(results, target, CHAOS), max((rate(results, target, it) or 0 for it in peers), default=0)
    )


def report(results: Results) -> str:
    bare = [target.name for target in SPEED.targets()]
    puzzles = [target for target in results.targets() if target not in bare]
    verdicts = (against_baseline(results, baseline) for baseline in results.baselines())
    return paragraphs(bare_table(results, bare), puzzle_table(results, puzzles) if puzzles else "", *verdicts)


def against_baseline(results: Results, baseline: str) -> str:
    ratios = {
        target: it
        for target in results.targets()
        if (it := ratio(rate(results, target, CHAOS), rate(results, target, baseline)))
    }
    if not ratios:
        return ""
    lowest = min(ratios, key=ratios.__getitem__)
    return (
        f"Against {baseline}: {times(geometric_mean(ratios.values()))} its rate in the geometric mean of "
        f"{len(ratios)} targets, and {times(ratios[lowest])} at the lowest, on `{lowest}`."
    )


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
        "The puzzles with their panics off, in thousands a second. In brackets is the mean input size: bytes "
        "for a peer, and fields, items and string bytes for Chaos.",
        table(["Puzzle", *engines, "Lead on the best"], rows),
        f"Geometric mean of the lead on the best peer: {mean_lead('')}. On cargo-fuzz: {mean_lead('cargo-fuzz')}.",
    )
