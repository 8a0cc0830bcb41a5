"""Runs a program that has libFuzzer's command line, for the whole of a trial."""

import re
from abc import abstractmethod
from pathlib import Path

from .engine import Account, Engine, Launch, Trial
from .peers import libfuzzer_arguments
from .targets import Target

RESTARTING = """
end=$(($1 + SECONDS)) seed=$2; shift 2
while ((SECONDS < end)); do "$@" -seed=$seed -max_total_time=$((end - SECONDS)); ((seed += 1000)); done
"""
"""libFuzzer ends at a failure, where the others keep going. So it is started again, on its corpus so far."""


class Restarting(Engine):
    def __init__(self, name: str, value_profile: bool = False) -> None:
        self.name, self.value_profile = name, value_profile

    @abstractmethod
    def binary(self, target: Target) -> Path:
        """The program that `build` has made."""

    def launch(self, trial: Trial, folder: Path) -> Launch:
        loop = ["bash", "-c", RESTARTING, "bash", str(int(trial.seconds) + 1), str(trial.seed)]
        arguments = ["-print_final_stats=1", *libfuzzer_arguments(trial, folder, self.value_profile)]
        return Launch([*loop, str(self.binary(trial.target)), *arguments], stops_itself=True)

    def account(self, folder: Path, seconds: float) -> Account:
        counts = re.findall(rb"number_of_executed_units: *(\d+)", (folder / "stderr").read_bytes())
        return Account(sum(map(int, counts)), seconds, 0.0, panicked=False)
