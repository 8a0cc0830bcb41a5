"""The chosen options, and the running of trials side by side, each on a core of its own."""

import os
import queue
import tempfile
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

from . import watch
from .engine import Engine, Trial
from .results import Results, Run
from .shell import BUILD, BenchError, note
from .targets import Target, TargetSet

Measure = Callable[[Trial, Path], Run]


@dataclass(frozen=True)
class Session:
    engines: list[Engine]
    seeds: int
    seconds: float
    jobs: int
    only: list[str]
    """The names of the targets to run, or none for all."""
    without: list[str]
    """The mechanisms of Chaos to switch off, each in a run of its own."""
    held_out: bool
    """Whether the targets that are held out run too."""
    version: str
    """The name of Chaos in the results."""
    output: Path
    quick: bool
    build_only: bool

    def chosen(self, targets: TargetSet) -> list[Target]:
        named = [target for target in targets.targets() if not self.only or target.name in self.only]
        withheld = [target for target in named if target.held_out and not self.held_out]
        if self.only and withheld:
            raise BenchError(f"`{withheld[0].name}` is held out, and runs only with --held-out")
        return [target for target in named if target not in withheld]

    def trials(self, targets: Sequence[Target], engines: Sequence[Engine]) -> list[Trial]:
        """Builds what the trials need. Their order lets all engines meet the same drift of the machine."""
        for target_set in dict.fromkeys(target.set for target in targets):
            needed = target_set.built_with([target for target in targets if target.set == target_set])
            for engine in engines:
                if supported := [target for target in needed if engine.supports(target)]:
                    engine.build(supported)
        return [
            Trial(
                engine, target, seed, self.seconds, target.set.keep_going, samples=target.set.samples(target)
            )
            for seed in range(1, self.seeds + 1)
            for target in targets
            for engine in engines
            if engine.supports(target)
        ]

    def run(
        self,
        trials: Sequence[Trial],
        results: Results,
        measure: Measure = watch.measure,
        until_median: bool = False,
        cores_each: int = 1,
    ) -> None:
        """With `until_median`, the seeds that are left once most have missed the bug are not run."""
        if self.build_only or not trials:
            return
        jobs = max(1, self.jobs // cores_each)
        note(f"{len(trials)} runs, at most {sum(trial.seconds for trial in trials) / jobs / 60:.1f} minutes")
        free_cores = core_sets(jobs, cores_each)
        misses: Counter[tuple[str, str]] = Counter()
        lock = threading.Lock()
        (BUILD / "runs").mkdir(parents=True, exist_ok=True)

        def perform(trial: Trial) -> None:
            key = (trial.target.name, trial.engine.name)
            if until_median and misses[key] > self.seeds // 2:
                return
            with tempfile.TemporaryDirectory(dir=BUILD / "runs") as folder:
                run = measure(trial, Path(folder))
            with lock:
                misses[key] += run.found_after is None
                results.add(run)
            found = "" if run.found_after is None else f", found after {run.found_after:.3f} s"
            note(f"  {run.target}, {run.engine}, seed {run.seed}: {run.execs:,} executions{found}")

        # A thread's children inherit its affinity.
        with ThreadPoolExecutor(jobs, initializer=lambda: os.sched_setaffinity(0, free_cores.get())) as pool:
            try:
                for done in as_completed([pool.submit(perform, trial) for trial in trials]):
                    done.result()
            except BaseException:
                watch.cancelled.set()
                pool.shutdown(cancel_futures=True)
                watch.cancelled.clear()
                raise
            finally:
                results.save()


def core_sets(count: int, size: int) -> queue.SimpleQueue[list[int]]:
    cores = sorted(os.sched_getaffinity(0))
    sets: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
    for index in range(count):
        sets.put(cores[index * size : (index + 1) * size])
    return sets
