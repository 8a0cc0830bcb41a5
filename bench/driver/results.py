"""Raw results: one JSON file for each suite."""

import json
import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path


@dataclass
class Run:
    """One measurement."""

    target: str
    engine: str
    seed: int
    held_out: bool = False
    limit: float = 0.0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    """Of the fuzzing process and of the children that it waited for."""
    found_after: float | None = None
    execs: int = 0
    mean_size: float = 0.0
    """In bytes for a peer, and in the units of `--max-size` for Chaos."""
    mean_items: float = 0.0
    peak_resident: int = 0
    sample_coverage: int = 0
    """The counters that the sample files reach."""
    coverage: list[tuple[float, int]] = field(default_factory=list)
    """Seconds, and the counters that were reached by then beyond those of the samples."""
    reached: str = ""
    """All the counters that were reached in the end, as the bits of a hexadecimal number."""
    shares: dict[str, float] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)

    @property
    def rate(self) -> float:
        return self.execs / self.seconds

    @property
    def time_to_bug(self) -> float:
        return math.inf if self.found_after is None else self.found_after

    def coverage_at(self, seconds: float) -> float:
        """Between two looks at the corpus, it is read off the straight line that joins them."""
        for (start, low), (end, high) in pairwise([(0.0, 0), *self.coverage]):
            if seconds <= end:
                return low + (high - low) * (seconds - start) / (end - start)
        return self.coverage[-1][1]


class Results:
    """A suite's runs. Measuring an engine on a target again replaces its runs, and keeps all others."""

    def __init__(self, folder: Path, suite: str) -> None:
        self.path = folder / f"{suite}.json"
        self.runs = [Run(**run) for run in json.loads(self.path.read_text())] if self.path.exists() else []
        self._renewed: set[tuple[str, str]] = set()

    def add(self, run: Run) -> None:
        key = (run.target, run.engine)
        if key not in self._renewed:
            self._renewed.add(key)
            self.runs = [old for old in self.runs if (old.target, old.engine) != key]
        self.runs.append(run)

    def save(self) -> None:
        lines = ",\n".join(json.dumps(asdict(run)) for run in self.runs)
        self.path.write_text(f"[\n{lines}\n]\n")

    def of(self, target: str, engine: str) -> list[Run]:
        return [run for run in self.runs if (run.target, run.engine) == (target, engine)]

    def engines(self) -> list[str]:
        return sorted({run.engine for run in self.runs})

    def peers(self, prefix: str = "") -> list[str]:
        """The engines whose names start with `prefix`, but for Chaos in any revision."""
        return [it for it in self.engines() if it.startswith(prefix) and it not in self.versions()]

    def versions(self) -> list[str]:
        """Chaos, in every revision and under every label."""
        return [engine for engine in self.engines() if engine.partition("@")[0] == "chaos"]

    def baselines(self) -> list[str]:
        return [engine for engine in self.engines() if engine.startswith("chaos@")]

    def targets(self) -> list[str]:
        return sorted({run.target for run in self.runs})

    def median(self, target: str, engine: str, measure: Callable[[Run], float]) -> float | None:
        runs = self.of(target, engine)
        return statistics.median(map(measure, runs)) if runs else None


def geometric_mean(ratios: Iterable[float]) -> float | None:
    ratios = list(ratios)
    return statistics.geometric_mean(ratios) if ratios else None
