#!/usr/bin/env python3
"""Checks that many short runs of correct targets with threads, signals and timers give no finding and no restart."""

import argparse
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import fixture

MANIFEST = fixture.ROOT / "crates/cargo-chaos/tests/fixtures/undisturbed/Cargo.toml"
TARGETS = [
    "blocks_signals",
    "checks_its_own_code",
    "counts_its_calls",
    "handles_its_own_traps",
    "has_a_timer",
    "has_no_children",
    "shares_code_with_a_thread",
    "waits_for_a_pool",
]
# Enough for the search to stall, which is when it turns to breakpoints.
EXECUTIONS = 150_000


@dataclass
class Outcome:
    findings: int
    restarts: int


def run(seed: int) -> Outcome:
    """Runs the target whose turn it is, from an empty corpus."""
    target = TARGETS[seed % len(TARGETS)]
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", "--seed", str(seed), "--runs", str(EXECUTIONS), "--sanitizer", "none"]
        process = fixture.start(Path(folder), "run", target, *flags, manifest=MANIFEST)
        output, _ = process.communicate()
        if process.returncode not in (0, 1):
            raise SystemExit(f"{target} with seed {seed} ended with status {process.returncode}")
        statistics = (Path(folder) / f"stats/{target}.jsonl").read_text().splitlines()
    outcome = Outcome(len(json.loads(output.splitlines()[-1])["findings"]), json.loads(statistics[-1])["restarts"])
    if outcome.findings or outcome.restarts:
        print(f"{target} with seed {seed}: {outcome}", flush=True)
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--at-once", type=int, default=2)
    arguments = parser.parse_args()
    fixture.build(MANIFEST)
    with ThreadPoolExecutor(arguments.at_once) as pool:
        outcomes = list(pool.map(run, range(1, arguments.runs + 1)))
    findings, restarts = sum(it.findings for it in outcomes), sum(it.restarts for it in outcomes)
    print(f"{len(outcomes)} runs, {findings} findings, {restarts} restarts")
    if findings or restarts:
        raise SystemExit("a correct target was disturbed")


if __name__ == "__main__":
    main()
