"""Chaos as an engine.

Its fuzz binary is started directly, as the peers' are, with the request that `cargo chaos run` would
pass under `--sanitizer none`. No engine's clock then includes cargo.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .engine import INPUT_TIMEOUT_SECONDS, Account, Engine, Launch, Trial
from .shell import ROOT, BenchError, note, run
from .targets import Target

NAME = "chaos"
TARGET_DIR = ROOT / "fuzzers" / "target"
"""Shared with the examples, so that LibAFL is compiled once."""

Binaries = dict[str, tuple[str, str]]
"""The binary and the full path of each target, by name."""


@dataclass(frozen=True)
class Program:
    package: Path
    binary: str
    path: str
    """The full path of the target in the binary."""


class Chaos(Engine):
    def __init__(self, name: str = NAME, without: str = "", workers: int = 1) -> None:
        self.name, self.without, self.workers = name, without, workers

    def command(self) -> Path:
        return cargo_chaos()

    def binaries(self, package: Path) -> Binaries:
        return built_targets(package)

    def program(self, target: Target) -> Program:
        package = target.set.package
        if target.name not in self.binaries(package):
            raise BenchError(f"{package} has no Chaos target `{target.name}`")
        return Program(package, *self.binaries(package)[target.name])

    def build(self, targets: Sequence[Target]) -> None:
        for target in targets:
            self.program(target)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        program = self.program(trial.target)
        options = {
            "workers": self.workers,
            "time": duration(trial.seconds),
            "seed": trial.seed,
            "keep_going": trial.keep_going,
            "seeds": [str(trial.samples)] if trial.samples else [],
            "dictionaries": [],
            "limits": {"timeout": duration(INPUT_TIMEOUT_SECONDS), "memory": 2 << 30},
            "json": True,
            "dashboard": False,
            "connect": [],
            "known_causes": [],
            # Only the released version, as a baseline, reads these here.
            "caught_panics": "note",
            "is_quiet": False,
        }
        env = {
            **request(program.package, folder, program.path, {"Run": options}),
            "CHAOS_WITHOUT": self.without,
        }
        return Launch([program.binary], env, stops_itself=True)

    def account(self, folder: Path, seconds: float) -> Account:
        try:
            summary = json.loads((folder / "stdout").read_text().splitlines()[-1])
        except (IndexError, ValueError):
            log = (folder / "stderr").read_text(errors="replace")
            raise BenchError(f"Chaos ended without a summary:\n{log[-3000:]}") from None
        if error := summary.get("error"):
            note(f"warning: Chaos says of {summary['target']}: {error}")
        findings = summary["findings"]
        return Account(
            summary["execs"],
            summary["seconds"],
            summary["mean_size"],
            panicked=any(it["kind"] == "panic" for it in findings),
            findings=[
                f"{it['kind']} at {it['location']}: {it['message']}; input {it['input']}" for it in findings
            ],
        )


def cargo_chaos() -> Path:
    return tool("cargo-chaos", "BENCH_CARGO_CHAOS")


def chaos_cc() -> Path:
    return tool("chaos-cc", "BENCH_CHAOS_CC")


@cache
def tool(name: str, variable: str) -> Path:
    """The one that the variable names, or else this checkout's."""
    if chosen := os.environ.get(variable):
        return Path(chosen).resolve()
    flags = ["--release", f"--package={name}", f"--target-dir={ROOT / 'target'}"]
    run(["cargo", "build", *flags])
    return ROOT / "target" / "release" / name


@cache
def built_targets(package: Path) -> Binaries:
    return binaries_of(cargo_chaos(), package, TARGET_DIR)


def binaries_of(command: Path, package: Path, target_dir: Path) -> Binaries:
    binaries = run([command, "build"], cwd=package, env={"CARGO_TARGET_DIR": target_dir}).splitlines()
    return {
        target["name"]: (binary, target["path"])
        for binary in binaries
        for target in json.loads(run([binary], env=request(package, package, "", "List")))
    }


def request(package: Path, fuzz_dir: Path, target: str, action: object) -> dict[str, str]:
    """A `chaos_protocol::Request`, in the variable that carries it."""
    paths = {
        "package_dir": str(package),
        **dict.fromkeys(("working_dir", "fuzz_dir", "work_dir"), str(fuzz_dir)),
    }
    fields = {
        **paths,
        "target": target,
        "shares_name": False,
        "selector": target,
        "sanitizers": [],
        "twin": None,
        "action": action,
    }
    return {"CHAOS_REQUEST": json.dumps(fields)}


def duration(seconds: float) -> dict[str, int]:
    return {"secs": int(seconds), "nanos": int(seconds % 1 * 1e9)}
