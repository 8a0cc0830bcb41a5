"""Coverage of published crates and C libraries over time, from an empty corpus or beyond that of sample files."""

import operator
import statistics
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from pathlib import Path

from .. import c_engines, harnesses, plot, replay
from ..chaos import NAME as CHAOS
from ..chaos import Chaos
from ..engine import Engine
from ..markdown import MISSING, figure, paragraphs, ratio, table, times
from ..results import Results, geometric_mean
from ..session import Session
from ..targets import Target, TargetSet
from .speed import lead, rate


def measure_crates(targets: TargetSet, session: Session, results: Results) -> None:
    measure(session.chosen(targets), harnesses.counterpart, harnesses.measuring_build, session, results)


def measure_libraries(targets: TargetSet, session: Session, results: Results) -> None:
    measure(session.chosen(targets), c_engines.counterpart, c_engines.measuring_build, session, results)


def measure(
    targets: list[Target],
    counterpart: Callable[[Engine], Engine | None],
    measuring_build: Callable[[Target], Path],
    session: Session,
    results: Results,
) -> None:
    prefix = f"{CHAOS}@" if session.version == CHAOS else f"{session.version}-"
    reduced = [Chaos(f"{prefix}without-{name}", without=name) for name in session.without]
    engines = [it for it in map(counterpart, [*session.engines, *reduced]) if it]
    session.run(session.trials(targets, engines), results, replay.measuring(targets, measuring_build))


def together(results: Results, target: str) -> int:
    """The counters that any engine gained with any seed."""
    runs = [run for run in results.runs if run.target == target]
    return reduce(operator.or_, (int(run.reached, 16) for run in runs)).bit_count() - runs[0].sample_coverage


def final(results: Results, target: str, engine: str) -> float | None:
    return results.median(target, engine, lambda run: run.coverage[-1][1])


def coverage_lead(results: Results, target: str, ours: str, others: list[str]) -> float | None:
    """Over the best of the others, at the end of the shortest of their runs and ours."""
    others = [engine for engine in others if results.of(target, engine)]
    if not others or not results.of(target, ours):
        return None
    moment = min(run.limit for engine in (ours, *others) for run in results.of(target, engine))
    own, *theirs = (results.median(target, it, lambda run: run.coverage_at(moment)) for it in (ours, *others))
    return ratio(own, max(it or 0 for it in theirs))


def summary(subject: str, ratios: Iterable[float | None]) -> str:
    if not (known := [it for it in ratios if it is not None]):
        return ""
    mean = geometric_mean(known) if min(known) > 0 else 0
    return f"{subject}: {times(mean)} in the geometric mean of {len(known)}, and {times(min(known))} at the lowest."


def verdicts(results: Results) -> Iterator[str]:
    held_out = sorted({run.target for run in results.runs if run.held_out})
    groups = {"": results.targets(), ", on the held-out targets alone": held_out}
    versions = results.versions()
    for version in versions:
        rivals = {"the best peer": results.peers()}
        rivals |= {it: [it] for it in ("cargo-fuzz", "libfuzzer", versions[0]) if it != version}
        for rival, engines in rivals.items():
            for where, targets in groups.items():
                leads = (coverage_lead(results, target, version, engines) for target in targets)
                yield summary(f"{version} against {rival}{where}", leads)


def report(results: Results) -> str:
    failing = sorted({f"`{run.target}`" for run in results.runs if run.findings})
    return paragraphs(
        coverage_table(results),
        "\n".join(f"- {line}" for line in verdicts(results) if line),
        rate_table(results),
        summary("Against the fastest peer", (lead(results, it) for it in results.targets())),
        f"Chaos found failures in {', '.join(failing)}; the inputs are in `{results.path.name}`."
        if failing
        else "",
        *(draw(results, target) for target in results.targets()),
    )


def coverage_table(results: Results) -> str:
    limits = {run.limit for run in results.runs}
    is_seeded = any(run.sample_coverage for run in results.runs)
    engines, leaders = results.engines(), results.versions() if results.peers() else []

    def cell(target: str, engine: str) -> str:
        runs = results.of(target, engine)
        after = f" ({runs[0].limit:g} s)" if runs and len(limits) > 1 else ""
        return figure(final(results, target, engine), ",.0f", after)

    def row(target: str) -> list[str]:
        run = next(run for run in results.runs if run.target == target)
        return [
            f"`{target}`{' (held out)' if run.held_out else ''}",
            *([f"{run.sample_coverage:,}"] if is_seeded else []),
            *(cell(target, engine) for engine in engines),
            *(times(coverage_lead(results, target, it, results.peers())) for it in leaders),
            f"{together(results, target):,}",
        ]

    reach = "gains beyond the samples" if is_seeded else "reaches"
    legend = f"Counters of source-based coverage that each corpus {reach}"
    if len(limits) == 1:
        legend += f" in {max(limits):g} s (median)."
    else:
        legend += " (median). A ratio compares the engines at the end of the shortest run."
    header = ["Harness", *(["Samples"] if is_seeded else []), *engines]
    header += [*(f"{it} to the best" for it in leaders), "All runs together"]
    return paragraphs(legend, table(header, map(row, results.targets())))


def rate_table(results: Results) -> str:
    def cell(target: str, engine: str) -> str:
        per_second = rate(results, target, engine)
        size = results.median(target, engine, lambda run: run.mean_size)
        return MISSING if per_second is None else f"{per_second / 1000:,.1f} ({size:.0f})"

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
    image = results.path.with_name(f"{results.path.stem}-{target}.svg")
    image.write_text(
        plot.lines(target, plot.Axis.around("seconds", seconds), plot.Axis.around("counters", counts), series)
    )
    return f"![Coverage of {target} over time]({image.name})"
