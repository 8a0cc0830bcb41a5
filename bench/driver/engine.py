"""What every fuzzer under measurement has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import tally
from .targets import Target

INPUT_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Trial:
    """One run of one engine on one target."""

    engine: "Engine"
    target: Target
    seed: int
    seconds: float
    keep_going: bool = False
    env: Mapping[str, str] = field(default_factory=dict)
    samples: Path | None = None
    """The folder of files to start from, which no engine writes to. Without it, the corpus starts empty."""


@dataclass(frozen=True)
class Launch:
    command: list[str]
    env: dict[str, str] = field(default_factory=dict)
    stops_itself: bool = False
    needs_interrupt: bool = False
    """Whether killing it would leave processes or shared memory behind."""


@dataclass(frozen=True)
class Account:
    """What a finished run says of itself."""

    execs: int
    seconds: float
    mean_size: float
    panicked: bool
    findings: list[str] = field(default_factory=list)


class Engine(ABC):
    name: str

    def supports(self, target: Target) -> bool:
        return True

    @abstractmethod
    def build(self, targets: Sequence[Target]) -> None:
        """Builds targets of one package."""

    @abstractmethod
    def launch(self, trial: Trial, folder: Path) -> Launch:
        """The process that keeps its inputs under `corpus/` and `findings/` in `folder`."""

    @abstractmethod
    def account(self, folder: Path, seconds: float) -> Account:
        """Reads the files `stdout`, `stderr` and `tally` of a process that lasted for `seconds`."""


class Peer(Engine):
    """A fuzzer around the harness in `bench/peers/harness`, which counts its executions."""

    def account(self, folder: Path, seconds: float) -> Account:
        execs, mean_size = tally.of_bytes(folder)
        return Account(execs, seconds, mean_size, b"panicked at" in (folder / "stderr").read_bytes())
