#!/usr/bin/env python3
"""Checks that time and memory grow no faster than the corpus, or than the number of targets under `run --all`."""

import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fixture

ENTRIES = 10_000
TARGETS = 10
FACTOR = 10
RUNS_OF_A_TARGET = 20_000
REPEATS = 3
# Timings vary, and a large folder is slower to look up in.
TOLERANCE = 1.25


def write_corpus(folder: Path, entries: int) -> None:
    rng = random.Random(1)
    folder.mkdir(parents=True)
    for index in range(entries):
        words = ", ".join(f'({rng.randrange(256)}, "{rng.getrandbits(24)}")' for _ in range(rng.randrange(8)))
        (folder / f"{index}.ron").write_text(f"([{words}], {{{index >> 16}: {index & 0xFFFF}}})")


def write_package(folder: Path, targets: int) -> Path:
    (folder / "src").mkdir()
    target = "#[chaos::fuzz]\nfn target_{0}(text: &str) {{ std::hint::black_box(text.find('{1}')); }}\n"
    source = "".join(target.format(index, index % 10) for index in range(targets))
    (folder / "src/lib.rs").write_text(f"#![cfg(test)]\n{source}")
    (folder / "Cargo.toml").write_text(
        '[package]\nname = "many"\nversion = "0.0.0"\nedition = "2024"\n'
        f'[dev-dependencies]\nchaos-fuzz.path = "{fixture.ROOT}/crates/chaos-fuzz"\n'
    )
    return folder / "Cargo.toml"


def peak_memory(run: subprocess.Popen[str]) -> float:
    peak = 0.0
    while run.poll() is None:
        peak = max(peak, fixture.memory(run.pid))
        time.sleep(0.01)
    return peak


Cost = tuple[float, float]
"""Seconds, and the most MiB held on the way."""


def load_corpus(folder: Path, entries: int) -> list[Cost]:
    """Each cost is that of running every entry once."""
    write_corpus(folder / "corpus/healthy", entries)
    costs = []
    for _ in range(REPEATS):
        run = fixture.start(folder, "run", "healthy", "--json", "--seed", "1", "--runs", str(entries))
        fixture.wait_until_fuzzing(run)
        peak, summary = peak_memory(run), fixture.summary(run)
        if summary["corpus"] < entries:
            raise SystemExit(f"only {summary['corpus']} of {entries} entries were loaded")
        costs.append((summary["seconds"], peak))
    return costs


def run_all(folder: Path, targets: int) -> list[Cost]:
    """Each cost is that of the whole command. The first run builds the package, and is left out."""
    manifest, costs = write_package(folder, targets), []
    for repeat in range(REPEATS + 1):
        start, flags = time.monotonic(), ["--all", "--seed", "1", "--runs", str(RUNS_OF_A_TARGET)]
        run = fixture.start(folder / str(repeat), "run", *flags, manifest=manifest)
        peak = peak_memory(run)
        if run.returncode != 0:
            raise SystemExit(f"the run ended with status {run.returncode}")
        costs.append((time.monotonic() - start, peak))
    return costs[1:]


def scales(what: str, count: int, measure: Callable[[Path, int], list[Cost]]) -> bool:
    results = []
    for size in (count, FACTOR * count):
        with tempfile.TemporaryDirectory() as folder:
            times, peaks = zip(*measure(Path(folder), size))
        results.append((statistics.median(times), max(peaks)))
        print(f"{size:7} {what}  {results[-1][0]:6.2f} s  {results[-1][1]:6.1f} MiB", flush=True)
    ratios = [large / small for small, large in zip(*results)]
    print(f"{FACTOR} times the {what}: {ratios[0]:.1f} times the time, {ratios[1]:.1f} times the memory")
    return max(ratios) <= TOLERANCE * FACTOR


def main() -> None:
    fixture.build()
    if not all([scales("entries", ENTRIES, load_corpus), scales("targets", TARGETS, run_all)]):
        raise SystemExit("time or memory grows too fast")


if __name__ == "__main__":
    main()
