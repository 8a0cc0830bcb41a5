"""The cargo-fuzz project in `bench/harnesses`, and the engines that run it unchanged."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from . import chaos, peers
from .engine import Account, Engine, Launch, Trial
from .linked import LINKED, Linked
from .shell import BENCH, BUILD, host_triple, run, write_if_changed
from .targets import Target, TargetSet

SOURCE = BENCH / "harnesses"
PROJECT = BUILD / "harnesses" / "fuzz"

RESTARTING = """
end=$(($1 + SECONDS)) seed=$2; shift 2
while ((SECONDS < end)); do "$@" -seed=$seed -max_total_time=$((end - SECONDS)); ((seed += 1000)); done
"""
"""libFuzzer ends at a failure, where the others keep going. So it is started again, on its corpus so far."""


class Harnesses(TargetSet):
    def targets(self) -> list[Target]:
        return [Target(self, file.stem, "&[u8]") for file in sorted((SOURCE / self.listing).glob("*.rs"))]


HARNESSES = Harnesses(PROJECT, "fuzz_targets", keep_going=True)


@cache
def project() -> Path:
    """A copy, so that several checkouts can share the builds."""
    for file in [*SOURCE.glob("Cargo.*"), *SOURCE.glob("fuzz_targets/*.rs")]:
        write_if_changed(PROJECT / file.relative_to(SOURCE), file.read_text())
    # cargo-fuzz wants a package above its project.
    write_if_changed(PROJECT.parent / "Cargo.toml", "[workspace]\n")
    return PROJECT


class Chaos(chaos.Chaos):
    def binaries(self, package: Path) -> chaos.Binaries:
        return built_by_chaos() if package == PROJECT else super().binaries(package)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        launch = super().launch(trial, folder)
        path = self.binaries(trial.target.set.package)[trial.target.name][1]
        return replace(launch, env={**launch.env, "CHAOS_HARNESS": path})


@cache
def built_by_chaos() -> chaos.Binaries:
    def build(name: str) -> str:
        return run([chaos.cargo_chaos(), "build", name], cwd=project()).strip()

    return {it.name: (build(it.name), f"published-fuzz::{it.name}") for it in HARNESSES.targets()}


class CargoFuzz(Engine):
    def __init__(self, peer: peers.CargoFuzz) -> None:
        self.name, self.peer = peer.name, peer

    def build(self, targets: Sequence[Target]) -> None:
        flags = [*peers.CARGO_FUZZ_FLAGS, f"--target-dir={peers.LIBFUZZER_DIR}"]
        run([peers.cargo_fuzz(), "build", *flags], cwd=project().parent)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        binary = peers.LIBFUZZER_DIR / host_triple() / "release" / trial.target.name
        loop = ["bash", "-c", RESTARTING, "bash", str(int(trial.seconds) + 1), str(trial.seed)]
        flags = [*self.peer.flags(folder), "-print_final_stats=1"]
        return Launch([*loop, str(binary), *flags], stops_itself=True)

    def account(self, folder: Path, seconds: float) -> Account:
        counts = re.findall(rb"number_of_executed_units: *(\d+)", (folder / "stderr").read_bytes())
        return Account(sum(map(int, counts)), seconds, 0.0, panicked=False)


class InPlaceOfLibFuzzer(Engine):
    def __init__(self, peer: Linked) -> None:
        self.name, self.peer = peer.name, peer

    def build(self, targets: Sequence[Target]) -> None:
        self.peer.build_project(project())

    def launch(self, trial: Trial, folder: Path) -> Launch:
        return self.peer.launch(trial, folder)

    def account(self, folder: Path, seconds: float) -> Account:
        return Account(self.peer.executions(folder), seconds, 0.0, panicked=False)


ENGINES: dict[str, Engine] = {
    engine.name: engine
    for engine in (
        Chaos(),
        *(CargoFuzz(peer) for peer in peers.PEERS.values() if type(peer) is peers.CargoFuzz),
        *map(InPlaceOfLibFuzzer, LINKED.values()),
    )
}
