"""Where Chaos spends its time, by `perf`."""

import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

from .. import watch
from ..chaos import NAME as CHAOS
from ..engine import Launch, Trial
from ..harnesses import HARNESSES, Chaos
from ..markdown import figure, paragraphs, table
from ..results import Results, Run
from ..session import Session
from ..shell import note, run
from ..targets import PUZZLES
from .speed import DISARMED

SAMPLES = "perf.data"

PARTS = {
    "Comparisons": r"hooks::|solve::|tracing::|^__wrap_(mem|b|str\w*)cmp|^__sanitizer_cov",
    "Map": r"chaos_runtime::(scan|coverage|arch::\w+::vectors)|observers::",
    "Patching": r"Chaos>::__|Chaos for|typed::|TypedHarness.*patch|value::node::Children|btree::.*(from_iter|bulk_)",
    "Mutation": r"chaos_core::(mutate|generate|validate|value|schema|rng|context|trim)|Walk::step",
    "Loop": r"chaos_(libafl|campaign|store)|chaos_core::run|libafl(_bolts)?::",
    "Memory": r"malloc|_int_free|^c?free|realloc|mem(move|set|cpy)|raw_vec|unlink_chunk|__rust_\w*alloc|__rdl",
    "Target": r"",
}
"""A function belongs to the first part that matches its name."""
KERNEL = "Kernel"


class Sampled(Chaos):
    def launch(self, trial: Trial, folder: Path) -> Launch:
        launch = super().launch(trial, folder)
        perf = ["perf", "record", "--quiet", "--freq=2000", "--no-buildid", f"--output={folder / SAMPLES}"]
        return replace(launch, command=[*perf, "--", *launch.command])


def measure(session: Session, results: Results) -> None:
    if not shutil.which("perf"):
        return note("Skipped, since `perf` is not installed.")
    trials = session.trials(session.chosen(PUZZLES) + session.chosen(HARNESSES), [Sampled()])
    session.run([replace(trial, env=DISARMED) for trial in trials], results, fuzz_and_sample)


def fuzz_and_sample(trial: Trial, folder: Path) -> Run:
    result = watch.measure(trial, folder)
    listing = run(["perf", "report", "--stdio", "--fields=sample,sym", f"--input={folder / SAMPLES}"])
    samples: Counter[str] = Counter()
    for count, mode, name in re.findall(r"^\s*(\d+)\s+\[(.)\] (.*)", listing, re.M):
        part = next(part for part, pattern in PARTS.items() if re.search(pattern, name))
        samples[KERNEL if mode == "k" else part] += int(count)
    result.shares = {part: round(100 * count / samples.total(), 1) for part, count in samples.items()}
    return result


def report(results: Results) -> str:
    parts = [*PARTS, KERNEL]

    def share(target: str, part: str) -> str:
        return figure(results.median(target, CHAOS, lambda run: run.shares.get(part, 0)), ".0f")

    def nanoseconds(target: str) -> str:
        return figure(results.median(target, CHAOS, lambda run: 1e9 / run.rate), ",.0f")

    rows = [[f"`{it}`", nanoseconds(it), *(share(it, part) for part in parts)] for it in results.targets()]
    return paragraphs(
        "Nanoseconds for an execution, and each part's share of the samples in per cent.",
        table(["Name", "Time", *parts], rows),
    )
