"""The cargo-fuzz project in `bench/harnesses`, and the engines that run it unchanged."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from . import chaos, peers, replay
from .baseline import Baseline
from .engine import Account, Engine, Launch, Trial
from .libfuzzer import Restarting
from .linked import Linked
from .shell import BENCH, BUILD, Word, host_triple, run, write_if_changed, write_lock
from .targets import Programs, Target

SOURCE = BENCH / "harnesses"
FOLDER = BUILD / "harnesses"

HARNESSES = Programs(
    SOURCE, names=("commonmark", "font", "javascript", "jpeg", "regex", "toml_table", "wgsl", "xml", "yaml")
)
"""Those that start from an empty corpus."""

GENERATORS = Programs(SOURCE, names=("graphql", "imap", "regex_tree", "registers"))
"""Those that make a large value with `arbitrary`."""


@cache
def project(name: str) -> Path:
    """A copy with one harness and the crates that it names, so that nothing else is compiled for it."""
    copy = FOLDER / "projects" / name / "fuzz"
    source = (SOURCE / "fuzz_targets" / f"{name}.rs").read_text()
    head, *programs = (SOURCE / "Cargo.toml").read_text().split("[[bin]]\n")
    package, dependencies = head.split("[dependencies]\n")
    used = [
        it for it in re.finditer(r"([\w-]+) = .*\n", dependencies) if f"{it[1].replace('-', '_')}::" in source
    ]
    program = next(it for it in programs if f'name = "{name}"' in it)
    manifest = f"{package}[dependencies]\n{''.join(it[0] for it in used)}\n[[bin]]\n{program}"
    write_if_changed(copy / "Cargo.toml", manifest)
    write_if_changed(copy / "fuzz_targets" / f"{name}.rs", source)
    write_lock(copy, (SOURCE / "Cargo.lock").read_text())
    # cargo-fuzz wants a package above its project.
    write_if_changed(copy.parent / "Cargo.toml", "[workspace]\n")
    return copy


@cache
def measuring_build(target: Target) -> Path:
    folder = FOLDER / "replay"
    env: dict[str, Word] = {
        "RUSTFLAGS": "-Cinstrument-coverage --cfg=fuzzing",
        "CARGO_PROFILE_DEV_DEBUG": "false",
        # Unoptimised, a corpus of large files takes longer to replay than it took to find.
        "CARGO_PROFILE_DEV_OPT_LEVEL": "1",
        "CARGO_INCREMENTAL": "0",
        "CUSTOM_LIBFUZZER_PATH": replay.library(),
        "CUSTOM_LIBFUZZER_STD_CXX": "none",
    }
    flags = [f"--target={host_triple()}", f"--target-dir={folder}"]
    run(["cargo", "build", *flags], cwd=project(target.name), env=env)
    return folder / host_triple() / "debug" / target.name


class Chaos(chaos.Chaos):
    def program(self, target: Target) -> chaos.Program:
        if target.set.package == SOURCE:
            return built_by_chaos(self.command(), target.name)
        return super().program(target)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        launch = super().launch(trial, folder)
        return replace(launch, env={**launch.env, "CHAOS_HARNESS": self.program(trial.target).path})


class Revision(Chaos, Baseline):
    """Another revision of Chaos on these harnesses."""


@cache
def built_by_chaos(command: Path, name: str) -> chaos.Program:
    # Each command has a folder of its own, so that no version replaces the programs of another.
    env = {"CARGO_TARGET_DIR": FOLDER / f"chaos-{zlib.crc32(bytes(command)):08x}"}
    binary = run([command, "build", name], cwd=project(name), env=env).strip()
    return chaos.Program(project(name), binary, f"published-fuzz::{name}")


class CargoFuzz(Restarting):
    def build(self, targets: Sequence[Target]) -> None:
        flags = [*peers.CARGO_FUZZ_FLAGS, f"--target-dir={peers.LIBFUZZER_DIR}"]
        for target in targets:
            run([peers.cargo_fuzz(), "build", *flags], cwd=project(target.name).parent)

    def binary(self, target: Target) -> Path:
        return peers.LIBFUZZER_DIR / host_triple() / "release" / target.name


class InPlaceOfLibFuzzer(Engine):
    def __init__(self, peer: Linked) -> None:
        self.name, self.peer = peer.name, peer

    def build(self, targets: Sequence[Target]) -> None:
        for target in targets:
            self.peer.build_project(project(target.name))

    def launch(self, trial: Trial, folder: Path) -> Launch:
        return self.peer.launch(trial, folder)

    def account(self, folder: Path, seconds: float) -> Account:
        return Account(self.peer.executions(folder), seconds, 0.0, panicked=False)


def counterpart(engine: Engine) -> Engine | None:
    """The same fuzzer on these harnesses, if it can run them."""
    if type(engine) is chaos.Chaos:
        return Chaos(engine.name, engine.without)
    if isinstance(engine, Baseline):
        return Revision(engine.commit)
    if type(engine) is peers.CargoFuzz:
        return CargoFuzz(engine.name, engine.value_profile)
    return InPlaceOfLibFuzzer(engine) if isinstance(engine, Linked) else None
