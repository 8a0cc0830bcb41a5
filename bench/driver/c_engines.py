"""The engines that run the C libraries, each from its own compiler."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from . import chaos, linked, peers, replay
from .engine import Account, Engine, Launch, Trial
from .libfuzzer import Restarting
from .libraries import Compiler
from .shell import BUILD, BenchError, made_once, note, run
from .targets import Target

AFL_PARTS = [
    "afl-cc",
    "afl-compiler-rt.o",
    "SanitizerCoveragePCGUARD.so",
    "cmplog-instructions-pass.so",
    "cmplog-routines-pass.so",
    "cmplog-switches-pass.so",
    "split-switches-pass.so",
]


def measuring_build(target: Target) -> Path:
    flags = ["-fprofile-instr-generate"]
    return Compiler("replay", "clang", flags, [*flags, replay.library()]).build(target.name)


class Compiled(Restarting):
    def __init__(self, name: str, compiler: Callable[[], Compiler], value_profile: bool = False) -> None:
        super().__init__(name, value_profile)
        self.compiler = compiler
        self.binaries: dict[Target, Path] = {}

    def build(self, targets: Sequence[Target]) -> None:
        self.binaries |= {target: self.compiler().build(target.name) for target in targets}

    def binary(self, target: Target) -> Path:
        return self.binaries[target]


def as_for_libfuzzer(name: str, command: str | Path) -> Compiler:
    return Compiler(name, command, ["-fsanitize=fuzzer-no-link"], ["-fsanitize=fuzzer"])


class Chaos(Compiled):
    def __init__(self, name: str, without: str) -> None:
        super().__init__(name, lambda: as_for_libfuzzer("chaos", chaos.chaos_cc()))
        self.without = without

    def launch(self, trial: Trial, folder: Path) -> Launch:
        return replace(super().launch(trial, folder), env={"CHAOS_WITHOUT": self.without})


class AflPlusPlus(Engine):
    """With CmpLog in a second program, so that the first runs at full speed, as its manual advises."""

    def __init__(self, peer: linked.AflPlusPlus) -> None:
        self.name, self.peer = peer.name, peer
        self.binaries: dict[Target, list[Path]] = {}

    def build(self, targets: Sequence[Target]) -> None:
        tools, driver = afl_compiler(), linked.afl_file("lib/afl/libAFLDriver.a")
        plain = Compiler(
            "afl", tools / "afl-cc", [], [driver], {"AFL_PATH": tools, "AFL_CC_COMPILER": "LLVM"}
        )
        logging = replace(plain, name="afl-cmplog", env={**plain.env, "AFL_LLVM_CMPLOG": "1"})
        self.binaries |= {target: [it.build(target.name) for it in (plain, logging)] for target in targets}

    def launch(self, trial: Trial, folder: Path) -> Launch:
        plain, logging = self.binaries[trial.target]
        return self.peer.launch_binary(plain, trial, folder, cmplog=str(logging))

    def account(self, folder: Path, seconds: float) -> Account:
        return Account(self.peer.executions(folder), seconds, 0.0, panicked=False)


@cache
def afl_compiler() -> Path:
    """The folder of `afl-cc` and its passes, which cargo-afl has the sources of and does not build."""

    def make(out: Path) -> None:
        note("Building AFL++'s compiler passes")
        shutil.copytree(linked.afl_sources(), out, symlinks=True, dirs_exist_ok=True)
        run(["make", "--file=GNUmakefile.llvm", "AFL_NO_X86=1", *AFL_PARTS], cwd=out)
        # Its rules for the passes ignore errors.
        if missing := [name for name in AFL_PARTS if not (out / name).exists()]:
            raise BenchError(f"AFL++ did not build {missing[0]}; it needs clang and llvm-dev")

    return made_once(BUILD / "afl" / "compiler", [linked.AFL_VERSION, AFL_PARTS], make)


def counterpart(engine: Engine) -> Engine | None:
    """The same fuzzer for C, if there is one. That of cargo-fuzz is clang's own libFuzzer."""
    if type(engine) is chaos.Chaos:
        return Chaos(engine.name, engine.without)
    if type(engine) is peers.CargoFuzz:
        name = engine.name.replace("cargo-fuzz", "libfuzzer")
        return Compiled(name, lambda: as_for_libfuzzer("libfuzzer", "clang"), engine.value_profile)
    return AflPlusPlus(engine) if isinstance(engine, linked.AflPlusPlus) else None
