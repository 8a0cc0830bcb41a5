#!/usr/bin/env python3
"""Checks that start-up time and memory grow no faster than the corpus, from 10,000 to 100,000 entries."""

import random
import statistics
import tempfile
import time
from pathlib import Path

import fixture

SIZES = (10_000, 100_000)
REPEATS = 3
# Timings vary, and a large folder is slower to look up in.
TOLERANCE = 1.25


def write_corpus(folder: Path, entries: int) -> None:
    rng = random.Random(1)
    folder.mkdir(parents=True)
    for index in range(entries):
        words = ", ".join(f'({rng.randrange(256)}, "{rng.getrandbits(24)}")' for _ in range(rng.randrange(8)))
        (folder / f"{index}.ron").write_text(f"([{words}], {{{index >> 16}: {index & 0xFFFF}}})")


def measure(folder: Path, entries: int) -> tuple[float, float]:
    """The seconds until every entry has been run once, and the most MiB held on the way."""
    run = fixture.start(folder, "run", "healthy", "--json", "--seed", "1", "--runs", str(entries))
    fixture.wait_until_fuzzing(run)
    peak = 0.0
    while run.poll() is None:
        peak = max(peak, fixture.memory(run.pid))
        time.sleep(0.01)
    summary = fixture.summary(run)
    if summary["corpus"] < entries:
        raise SystemExit(f"only {summary['corpus']} of {entries} entries were loaded")
    return summary["seconds"], peak


def main() -> None:
    fixture.build()
    results = []
    for entries in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_corpus(Path(folder) / "corpus/healthy", entries)
            times, peaks = zip(*(measure(Path(folder), entries) for _ in range(REPEATS)))
        results.append((statistics.median(times), max(peaks)))
        print(f"{entries:7} entries  {results[-1][0]:6.2f} s  {results[-1][1]:6.1f} MiB", flush=True)
    ratios = [large / small for small, large in zip(*results)]
    print(f"{SIZES[1] // SIZES[0]} times the entries: {ratios[0]:.1f} times the time, {ratios[1]:.1f} times the memory")
    if max(ratios) > TOLERANCE * SIZES[1] / SIZES[0]:
        raise SystemExit("start-up grows faster than the corpus")


if __name__ == "__main__":
    main()
