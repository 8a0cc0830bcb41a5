"""The fuzzers that Chaos is compared with."""

import re
import shutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from . import staging
from .engine import INPUT_TIMEOUT_SECONDS, Engine, Launch, Peer, Trial
from .linked import LINKED
from .shell import BUILD, cargo_tool, host_triple, run
from .targets import Target

LIBFUZZER_DIR = BUILD / "libfuzzer"
LIBAFL_DIR = BUILD / "libafl"
CARGO_FUZZ_FLAGS = ["--sanitizer=none", "--release", "--debug-assertions"]

LIBAFL_RUSTFLAGS = [
    "--cfg=fuzzing",
    "-Cdebug-assertions",
    "-Ccodegen-units=1",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=3",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
    "-Cllvm-args=-simplifycfg-branch-fold-threshold=0",
    "-Cllvm-args=-max-loads-per-memcmp=0",
    "-Clink-arg=-Wl,--wrap=memcmp,--wrap=bcmp,--defsym=__wrap_bcmp=__wrap_memcmp",
]


class CargoFuzz(Peer):
    typed = False

    def __init__(self, name: str, value_profile: bool = False) -> None:
        self.name, self.value_profile = name, value_profile

    def build(self, targets: Sequence[Target]) -> None:
        project = staging.project(targets, self.typed)
        flags = [*CARGO_FUZZ_FLAGS, f"--fuzz-dir={project}", f"--target-dir={LIBFUZZER_DIR}"]
        run([cargo_fuzz(), "build", *flags], cwd=staging.STAGE)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        binary = LIBFUZZER_DIR / host_triple() / "release" / staging.binary_name(trial.target, self.typed)
        return Launch(
            [str(binary), f"-seed={trial.seed}", *libfuzzer_arguments(trial, folder, self.value_profile)]
        )


def libfuzzer_arguments(trial: Trial, folder: Path, value_profile: bool) -> list[str]:
    return [
        f"-timeout={INPUT_TIMEOUT_SECONDS}",
        *(["-use_value_profile=1"] if value_profile else []),
        f"-artifact_prefix={folder}/findings/",
        "-verbosity=0",
        "-reload=0",
        str(folder / "corpus"),
        *([str(trial.samples)] if trial.samples else []),
    ]


class Mutatis(CargoFuzz):
    typed = True

    def supports(self, target: Target) -> bool:
        words = set(re.findall(r"\w+", target.input_type))
        return not words & staging.recursive_types(target.set.package)


class LibAfl(Peer):
    name = "libafl"

    def build(self, targets: Sequence[Target]) -> None:
        run(
            ["cargo", "build", "--release", "--target-dir", LIBAFL_DIR / "engine"],
            cwd=staging.copy_package("peers/libafl"),
        )
        env = {
            "CUSTOM_LIBFUZZER_PATH": str(LIBAFL_DIR / "engine" / "release" / "libstock_libafl.a"),
            "CUSTOM_LIBFUZZER_STD_CXX": "none",
            "RUSTFLAGS": " ".join(LIBAFL_RUSTFLAGS),
        }
        flags = ["--release", "--bins", f"--target={host_triple()}", f"--target-dir={LIBAFL_DIR}"]
        run(["cargo", "build", *flags], cwd=staging.project(targets, typed=False), env=env)

    def launch(self, trial: Trial, folder: Path) -> Launch:
        binary = LIBAFL_DIR / host_triple() / "release" / trial.target.name
        return Launch([str(binary), str(folder / "corpus"), str(folder / "findings"), str(trial.seed)])


@cache
def cargo_fuzz() -> Path:
    """The user's cargo-fuzz, or one installed into the build folder."""
    return Path(shutil.which("cargo-fuzz") or cargo_tool("cargo-fuzz", "cargo-fuzz"))


PEERS: dict[str, Engine] = {
    peer.name: peer
    for peer in (
        CargoFuzz("cargo-fuzz"),
        CargoFuzz("cargo-fuzz-vp", value_profile=True),
        Mutatis("mutatis"),
        LibAfl(),
        *LINKED.values(),
    )
}
