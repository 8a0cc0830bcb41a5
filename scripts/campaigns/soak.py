#!/usr/bin/env python3
"""Kills workers and the parent at random, and checks that no input is lost or torn and nothing is left."""

import argparse
import os
import random
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import fixture

TARGET = "healthy"
# A young corpus grows fast, so that kills land in the middle of writes.
RUNS_PER_CORPUS = 4


def stored(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in (folder / "corpus" / TARGET).glob("[!.]*")}


def named_memory() -> set[str]:
    segments = Path("/proc/sysvipc/shm").read_text().splitlines()
    return {line.split()[1] for line in segments} | set(os.listdir("/dev/shm"))


def one_run(folder: Path, rng: random.Random, kills: int, seen: dict[Path, bytes]) -> None:
    """Makes `kills` kills, of which the last is the parent's."""
    parent = fixture.start(folder, "run", TARGET, "--cores", "2", "--seed", str(rng.getrandbits(32)))
    fixture.wait_until_fuzzing(parent)
    for _ in range(kills - 1):
        workers: list[int] = []
        while not workers and parent.poll() is None:
            time.sleep(rng.uniform(0.02, 0.1))
            workers = [pid for pid in fixture.session(parent.pid) if pid != parent.pid and is_worker(pid)]
        with suppress(ProcessLookupError, IndexError):
            os.kill(rng.choice(workers), signal.SIGKILL)
        seen |= stored(folder) | seen
    time.sleep(rng.uniform(0, 0.1))
    parent.kill()
    parent.communicate()
    if parent.returncode != -signal.SIGKILL:
        raise SystemExit(f"the campaign ended by itself, with status {parent.returncode}")
    deadline = time.monotonic() + 2
    while left := fixture.session(parent.pid):
        if time.monotonic() > deadline:
            raise SystemExit(f"left running: {left}")


def is_worker(pid: int) -> bool:
    with suppress(OSError):
        return Path(f"/proc/{pid}/comm").read_text().strip() == "chaos-worker"
    return False


def check_files(folder: Path, seen: dict[Path, bytes]) -> None:
    now = stored(folder)
    if changed := [path for path, content in seen.items() if now.get(path) != content]:
        raise SystemExit(f"lost or changed: {changed}")
    seen |= now
    if now:
        replay = fixture.start(folder, "replay", TARGET, str(folder / "corpus" / TARGET), errors=subprocess.PIPE)
        _, errors = replay.communicate()
        if replay.returncode != 0:
            raise SystemExit(f"a stored input does not load:\n{errors}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    fixture.build()
    rng, before = random.Random(arguments.seed), named_memory()
    left, runs, inputs = arguments.kills, 0, 0
    while left > 0:
        with tempfile.TemporaryDirectory() as folder:
            seen: dict[Path, bytes] = {}
            for _ in range(RUNS_PER_CORPUS):
                if kills := min(left, rng.randint(1, 5)):
                    one_run(Path(folder), rng, kills, seen)
                    check_files(Path(folder), seen)
                    left, runs = left - kills, runs + 1
            inputs += len(seen)
    if leaked := named_memory() - before:
        raise SystemExit(f"shared memory is left: {leaked}")
    if inputs == 0:
        raise SystemExit("nothing was saved, so nothing was checked")
    print(f"{arguments.kills} kills, {runs} of the parent: {inputs} inputs intact, no process or memory left")


if __name__ == "__main__":
    main()
