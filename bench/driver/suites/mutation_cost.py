"""The time of one mutation as the input grows."""

import math

from .. import plot
from ..chaos import NAME as CHAOS
from ..markdown import figure, paragraphs, table
from ..results import Results, Run
from ..session import Session
from ..shell import BENCH, BUILD, run

SIZES = [100, 1_000, 10_000, 100_000]
SHAPES = ["list", "commands", "tree", "bytes", "text"]


def measure(session: Session, results: Results) -> None:
    target_dir = BUILD / "mutation-cost"
    run(
        ["cargo", "build", "--release", "--package=mutation-cost", "--target-dir", target_dir],
        cwd=BENCH / "targets",
    )
    if session.build_only:
        return
    label = session.version.removeprefix(CHAOS)
    for seed in range(1, session.seeds + 1):
        for shape in SHAPES:
            for nodes in SIZES:
                arguments = map(str, (shape, nodes, seed, session.seconds))
                size, count, seconds = run([target_dir / "release" / "mutation-cost", *arguments]).split()
                results.add(
                    Run(
                        str(nodes),
                        shape + label,
                        seed,
                        seconds=float(seconds),
                        execs=int(count),
                        mean_size=int(size),
                    )
                )
    results.save()


def report(results: Results) -> str:
    series = {
        shape: [
            (nodes, it)
            for nodes in SIZES
            if (it := results.median(str(nodes), shape, lambda run: 1e9 / run.rate))
        ]
        for shape in results.engines()
    }
    rows = [
        [shape, *(figure(it, ",.0f") for _, it in points), f"{growth(points):.2f}", f"{spread(points):,.1f}×"]
        for shape, points in series.items()
    ]
    costs = [cost for points in series.values() for _, cost in points]
    axes = plot.Axis.around("nodes", SIZES, logarithmic=True), plot.Axis.around("ns", costs, logarithmic=True)
    image = results.path.with_suffix(".svg")
    image.write_text(plot.lines("Time of one mutation", *axes, series))
    return paragraphs(
        "Nanoseconds to mutate an input, bring the typed value up to date and undo the change. The exponent is "
        "that of the last tenfold step, where 1 is linear.",
        table(
            [
                "Input",
                *(f"{nodes:,} nodes" for nodes in SIZES),
                "Exponent",
                f"{SIZES[-1]:,} over {SIZES[0]:,}",
            ],
            rows,
        ),
        f"![Time of one mutation]({image.name})",
    )


def spread(points: list[tuple[int, float]]) -> float:
    return points[-1][1] / points[0][1]


def growth(points: list[tuple[int, float]]) -> float:
    (small, cheap), (large, dear) = points[-2:]
    return math.log(dear / cheap) / math.log(large / small)
