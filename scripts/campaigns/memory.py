#!/usr/bin/env python3
"""Checks that a campaign's resident memory levels off."""

import argparse
import tempfile
import time
from pathlib import Path

import fixture

SAMPLES = 10
ALLOWED_GROWTH = 1.10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--cores", default="1")
    arguments = parser.parse_args()
    fixture.build()
    interval = arguments.seconds / SAMPLES
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", "--seed", "1", "--cores", arguments.cores, "--time", f"{arguments.seconds + 5}s"]
        run = fixture.start(Path(folder), "run", "healthy", *flags)
        fixture.wait_until_fuzzing(run)
        samples = []
        for sample in range(1, SAMPLES + 1):
            time.sleep(interval)
            if run.poll() is not None:
                raise SystemExit(f"the campaign ended early: {fixture.summary(run)}")
            samples.append(fixture.memory(run.pid))
            print(f"{sample * interval:6.0f} s  {samples[-1]:7.1f} MiB", flush=True)
        summary = fixture.summary(run)
    growth = samples[-1] / samples[SAMPLES // 2 - 1]
    print(f"{summary['execs']} executions, corpus {summary['corpus']}; the second half added {growth - 1:.1%}")
    if growth > ALLOWED_GROWTH:
        raise SystemExit("memory has not levelled off")


if __name__ == "__main__":
    main()
