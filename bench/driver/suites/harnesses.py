"""The same unchanged cargo-fuzz harnesses under Chaos and under cargo-fuzz, measured by a third build."""

import os
import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from .. import chaos, peers, watch
from ..engine import INPUT_TIMEOUT_SECONDS, Account, Engine, Launch, Trial
from ..markdown import figure, paragraphs, ratio, table, times
from ..results import Results, Run, geometric_mean
from ..session import Session
from ..shell import BENCH, BUILD, Word, host_triple, run, write_if_changed
from ..targets import Target, TargetSet
from . import coverage

SOURCE = BENCH / "harnesses"
PROJECT = BUILD / "harnesses" / "fuzz"
"""A copy, so that several checkouts can share the builds."""
PEER = "cargo-fuzz"

RESTARTING = """
end=$(($1 + SECONDS)) seed=$2; shift 2
while ((SECONDS < end)); do "$@" -seed=$seed -max_total_time=$((end - SECONDS)); ((seed += 1000)); done
"""
"""libFuzzer ends at a failure, where Chaos keeps going. So it is started again, on its corpus so far."""


class Harnesses(TargetSet):
    def targets(self) -> list[Target]:
        return [Target(self, file.stem, "&[u8]") for file in sorted((SOURCE / self.listing).glob("*.rs"))]


HARNESSES = Harnesses(PROJECT, "fuzz_targets", keep_going=True)


class Chaos(chaos.Chaos):
    def binaries(self, package: Path) -> chaos.Binaries:
        return built_by_chaos()

    def launch(self, trial: Trial, folder: Path) -> Launch:
        launch = super().launch(trial, folder)
        return replace(launch, env={**launch.env, "CHAOS_HARNESS": built_by_chaos()[trial.target.name][1]})


@cache
def built_by_chaos() -> chaos.Binaries:
    def build(name: str) -> str:
        return run([chaos.cargo_chaos(), "build", name], cwd=PROJECT, env=chaos.BUILD_ENV).strip()

    return {it.name: (build(it.name), f"published-fuzz::{it.name}") for it in HARNESSES.targets()}


class CargoFuzz(Engine):
    name = PEER

    def build(self, targets: Sequence[Target]) -> None:
        flags = [*peers.CARGO_FUZZ_FLAGS, f"--target-dir={peers.LIBFUZZER_DIR}"]
        run([peers.cargo_fuzz(), "build", *flags], cwd=PROJECT.parent)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        binary = peers.LIBFUZZER_DIR / host_triple() / "release" / trial.target.name
        flags = [f"-timeout={INPUT_TIMEOUT_SECONDS}", "-artifact_prefix=findings/", "-print_final_stats=1"]
        loop = ["bash", "-c", RESTARTING, "bash", str(int(trial.seconds) + 1), str(trial.seed)]
        return Launch([*loop, str(binary), *flags, "-verbosity=0", "corpus"], stops_itself=True)

    def account(self, folder: Path, seconds: float) -> Account:
        counts = re.findall(rb"number_of_executed_units: *(\d+)", (folder / "stderr").read_bytes())
        return Account(sum(map(int, counts)), seconds, 0.0, panicked=False)


@cache
def measuring_build() -> Path:
    """The folder of the harnesses as built with source-based counters, which guide neither engine."""
    folder = PROJECT.parent / "replay"
    if write_if_changed(folder / "replay.c", (SOURCE / "replay.c").read_text()):
        run(["cc", "-O2", "-c", "replay.c"], cwd=folder)
        run(["ar", "rcs", "libreplay.a", "replay.o"], cwd=folder)
    env: dict[str, Word] = {
        "RUSTFLAGS": "-Cinstrument-coverage --cfg=fuzzing",
        "CARGO_PROFILE_DEV_DEBUG": "false",
        "CUSTOM_LIBFUZZER_PATH": folder / "libreplay.a",
        "CUSTOM_LIBFUZZER_STD_CXX": "none",
    }
    run(["cargo", "build", f"--target={host_triple()}", f"--target-dir={folder}"], cwd=PROJECT, env=env)
    return folder / host_triple() / "debug"


def measure(session: Session, results: Results) -> None:
    for file in [*SOURCE.glob("Cargo.*"), *SOURCE.glob("fuzz_targets/*.rs")]:
        write_if_changed(PROJECT / file.relative_to(SOURCE), file.read_text())
    # cargo-fuzz wants a package above its project.
    write_if_changed(PROJECT.parent / "Cargo.toml", "[workspace]\n")
    chosen = [engine.name for engine in session.engines]
    engines = [engine for engine in (Chaos(), CargoFuzz()) if engine.name in chosen]
    measuring_build()
    session.run(session.trials(session.chosen(HARNESSES), engines), results, fuzz_and_replay)


def fuzz_and_replay(trial: Trial, folder: Path) -> Run:
    result = coverage.fuzz_and_replay(trial, folder, [measuring_build() / trial.target.name])
    sizes = [os.path.getsize(file) for file in watch.inputs_in(folder / "corpus")]
    return replace(result, mean_size=statistics.fmean(sizes or [0]))


def report(results: Results) -> str:
    rows, leads = [], []
    for target in results.targets():
        ours, theirs = (coverage.final(results, target, engine) for engine in (chaos.NAME, PEER))
        rates, sizes = (
            [figure(results.median(target, engine, read), ",.0f") for engine in (chaos.NAME, PEER)]
            for read in (lambda run: run.rate, lambda run: run.mean_size)
        )
        lead = ratio(ours, theirs)
        leads += [lead] if lead else []
        rows.append([f"`{target}`", figure(ours, ",.0f"), figure(theirs, ",.0f"), times(lead), *rates, *sizes])
    limits = " or ".join(f"{limit:g}" for limit in sorted({run.limit for run in results.runs}))
    header = ["Harness", "Chaos", PEER, "Ratio"]
    header += [f"{what}, {who}" for what in ("Executions/s", "Mean corpus input") for who in ("Chaos", PEER)]
    return paragraphs(
        f"Counters of rustc's source-based coverage that each corpus reaches after {limits} s (median).",
        table(header, rows),
        f"Geometric mean {times(geometric_mean(leads))}, lowest {times(min(leads, default=None))}.",
    )
