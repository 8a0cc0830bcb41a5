"""How soon each engine finds a planted or a real bug."""

import math
from collections.abc import Iterator

from .. import plot
from ..chaos import NAME as CHAOS
from ..markdown import MISSING, paragraphs, table, times
from ..results import Results, geometric_mean
from ..session import Session
from ..targets import TargetSet

TIE_SECONDS = 0.1
SLOW_SECONDS = 0.3


def measure(targets: TargetSet, session: Session, results: Results) -> None:
    session.run(session.trials(session.chosen(targets), session.engines), results, until_median=True)


def median_time(results: Results, target: str, engine: str) -> float | None:
    """Infinite if most seeds missed the bug."""
    return results.median(target, engine, lambda run: run.time_to_bug)


def cell(results: Results, target: str, engine: str) -> str:
    median, runs = median_time(results, target, engine), results.of(target, engine)
    if median is None:
        return MISSING
    found = sum(run.found_after is not None for run in runs)
    time = f"> {runs[0].limit:g}" if math.isinf(median) else f"{median:.3f}"
    return f"{time} ({found}/{len(runs)})"


def solved(results: Results, engine: str, within: float = math.inf, suffix: str = "") -> str:
    """Of the targets whose names end in `suffix`."""
    targets = [target for target in results.targets() if target.endswith(suffix)]
    medians = [it for target in targets if (it := median_time(results, target, engine)) is not None]
    return f"{sum(median < within for median in medians)} of {len(medians)}"


def against(results: Results, prefix: str) -> dict[str, tuple[float, float]]:
    """By target, the time of Chaos and that of the fastest peer whose name starts with `prefix`."""
    return pairs_with(results, results.peers(prefix))


def pairs_with(results: Results, peers: list[str]) -> dict[str, tuple[float, float]]:
    pairs = {}
    for target in results.targets():
        theirs = [it for peer in peers if (it := median_time(results, target, peer)) is not None]
        if theirs and (ours := median_time(results, target, CHAOS)) is not None:
            pairs[target] = (ours, min(theirs))
    return pairs


def overview(results: Results) -> str:
    engines, targets = results.engines(), results.targets()
    rows = [[f"`{target}`", *(cell(results, target, engine) for engine in engines)] for target in targets]
    rows.append(["**Found**", *(solved(results, engine) for engine in engines)])
    rows.append(["**Within 1 s**", *(solved(results, engine, 1) for engine in engines)])
    legend = (
        "Median seconds from the start of the fuzzing process, and how many of the seeds run found the bug."
    )
    return paragraphs(legend, table(["Target", *engines], rows), draw(results), *against_baselines(results))


def against_baselines(results: Results) -> Iterator[str]:
    for baseline in results.baselines():
        if not (pairs := pairs_with(results, [baseline])):
            continue
        lost = [name for name, (ours, theirs) in pairs.items() if math.isinf(ours) and math.isfinite(theirs)]
        gained = [
            name for name, (ours, theirs) in pairs.items() if math.isfinite(ours) and math.isinf(theirs)
        ]
        yield f"Against {baseline}, lost: {listing(lost)}. Gained: {listing(gained)}."


def draw(results: Results) -> str:
    series = {
        engine: {target: it for target in results.targets() if (it := median_time(results, target, engine))}
        for engine in results.engines()
    }
    finite = [time for times in series.values() for time in times.values() if math.isfinite(time)]
    axis = plot.Axis.around("seconds (a ring: not found)", [*finite, results.runs[0].limit], logarithmic=True)
    image = results.path.with_suffix(".svg")
    image.write_text(plot.dots("Median time to the bug", axis, results.targets(), series))
    return f"![Time to the bug]({image.name})"


def listing(targets: list[str]) -> str:
    return ", ".join(f"`{target}`" for target in targets) or "none"


def report_puzzles(results: Results) -> str:
    pairs = against(results, "cargo-fuzz")
    close = [name for name, (ours, theirs) in pairs.items() if ours > max(TIE_SECONDS, theirs / 10)]
    verdict = (
        f"Solved by cargo-fuzz, and by Chaos neither 10 times sooner nor within 0.1 s: {listing(close)}."
    )
    return paragraphs(overview(results), verdict if pairs else "")


def report_real_bugs(results: Results) -> str:
    limit = max(run.limit for run in results.runs)
    verdicts = []
    for title, prefix in (("cargo-fuzz", "cargo-fuzz"), ("the best peer", "")):
        if pairs := against(results, prefix):
            later = [name for name, (ours, theirs) in pairs.items() if ours > max(TIE_SECONDS, theirs)]
            slow = [(ours, theirs) for ours, theirs in pairs.values() if theirs > SLOW_SECONDS]
            sooner = geometric_mean(min(theirs, limit) / min(ours, limit) for ours, theirs in slow)
            verdicts.append(
                f"Against {title}: {times(sooner)} sooner on the {len(slow)} that take it over {SLOW_SECONDS} s "
                f"(geometric mean; a miss counts as {limit:g} s). Found later, beyond a tie: {listing(later)}."
            )
    return paragraphs(overview(results), *verdicts)


def report_hard_bugs(results: Results) -> str:
    limit, pairs = max(run.limit for run in results.runs), against(results, "")
    sooner = geometric_mean(min(theirs, limit) / min(ours, limit) for ours, theirs in pairs.values())
    later = [name for name, (ours, theirs) in pairs.items() if ours > theirs]
    verdict = (
        f"Against the best peer: {times(sooner)} sooner on all {len(pairs)} (geometric mean; a miss counts as "
        f"{limit:g} s). Found later: {listing(later)}."
    )
    return paragraphs(overview(results), verdict if pairs else "")
