"""Runs one trial and watches it from outside, in the same way for every engine.

The clock starts just before the fuzzing process does. A find is the moment that a file appears in its
findings folder.
"""

import contextlib
import os
import re
import select
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from . import tally
from .engine import Launch, Trial
from .results import Run
from .shell import BenchError

GRACE_SECONDS = 120.0
"""For shrinking, after the time is up."""
INTERRUPT_SECONDS = 15.0
MEMORY_INTERVAL = 0.25

cancelled = threading.Event()


@dataclass
class Observed:
    seconds: float = 0.0
    found_after: float | None = None
    peak_resident: int = 0
    cpu_seconds: float = 0.0


def measure(trial: Trial, folder: Path, on_tick: Callable[[float], None] = lambda _: None) -> Run:
    """Runs the trial in an empty folder, and calls `on_tick` with the clock while it lasts."""
    (folder / "corpus").mkdir()
    (folder / "findings").mkdir()
    launch = trial.engine.launch(trial, folder)
    seen = observe(replace(launch, env={**launch.env, **trial.env}), trial.seconds, folder, on_tick)
    account = trial.engine.account(folder, seen.seconds)
    if seen.found_after is None and seen.seconds < trial.seconds:
        log = (folder / "stderr").read_text(errors="replace")
        raise BenchError(f"{trial.engine.name} stopped early on {trial.target.name}:\n{log[-3000:]}")
    in_time = account.panicked and seen.found_after is not None and seen.found_after <= trial.seconds
    return Run(
        target=trial.target.name,
        engine=trial.engine.name,
        seed=trial.seed,
        held_out=trial.target.held_out,
        limit=trial.seconds,
        seconds=account.seconds,
        cpu_seconds=seen.cpu_seconds,
        found_after=seen.found_after if in_time else None,
        execs=account.execs,
        mean_size=account.mean_size,
        mean_items=tally.of_items(folder)[1],
        peak_resident=seen.peak_resident,
        findings=account.findings if trial.target.set.keep_going else [],
    )


def observe(launch: Launch, limit: float, folder: Path, on_tick: Callable[[float], None]) -> Observed:
    env = {**os.environ, **launch.env, "BENCH_TALLY": str(tally.create(folder)), "RUST_BACKTRACE": "0"}
    deadline = limit + (GRACE_SECONDS if launch.stops_itself else 0)
    seen, next_memory_check = Observed(), 0.0
    start = time.monotonic()
    with started(replace(launch, env=env), folder, seen) as (pid, exit_signal):
        ended = False
        while not ended and seen.seconds < deadline:
            # Often enough for an error of a millisecond or 1%, and no more, as this shares the core.
            pause = min(max(0.001, seen.seconds / 100), 0.1, deadline - seen.seconds)
            ended = bool(select.select([exit_signal], [], [], pause)[0])
            seen.seconds = time.monotonic() - start
            if cancelled.is_set():
                raise BenchError("cancelled")
            if seen.found_after is None and any(inputs_in(folder / "findings")):
                seen.found_after = seen.seconds
            if next_memory_check <= seen.seconds < limit:
                seen.peak_resident = max(seen.peak_resident, peak_resident(pid))
                next_memory_check = seen.seconds + MEMORY_INTERVAL
            on_tick(seen.seconds)
    return seen


@contextlib.contextmanager
def started(launch: Launch, folder: Path, seen: Observed) -> Iterator[tuple[int, int]]:
    """Gives the process's id and a descriptor that is readable once it has ended. Kills it afterwards."""
    with open(folder / "stdout", "wb") as out, open(folder / "stderr", "wb") as err:
        process = subprocess.Popen(
            launch.command,
            cwd=folder,
            env=launch.env,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            process_group=0,
        )
    exit_signal = os.pidfd_open(process.pid)
    try:
        yield process.pid, exit_signal
    finally:
        # Not yet waited for, so the id is still this group's.
        if launch.needs_interrupt:
            os.kill(process.pid, signal.SIGINT)
            select.select([exit_signal], [], [], INTERRUPT_SECONDS)
        os.killpg(process.pid, signal.SIGKILL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seen.cpu_seconds = usage.ru_utime + usage.ru_stime
        os.close(exit_signal)


def inputs_in(folder: Path) -> Iterator[str]:
    """The files at any depth, but for the hidden ones that engines keep beside their inputs."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (os.path.join(parent, name) for name in names if not name.startswith("."))


def peak_resident(pid: int) -> int:
    """The sum of the resident peaks of a process and its descendants, in bytes."""
    try:
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
        children = [
            it
            for task in Path(f"/proc/{pid}/task").iterdir()
            for it in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    return (int(peak[1]) * 1024 if peak else 0) + sum(peak_resident(int(child)) for child in children)
