#!/usr/bin/env python3
"""Compares the coverage that Chaos and libFuzzer reach on zlib and SQLite, from empty corpora.

zlib: both engines run the same byte harness for inflate. SQLite: libFuzzer mutates text, and Chaos
a typed tree. Each corpus is then replayed on one build that has source coverage and belongs to
neither engine. The figure is the library's covered branches. Exits with 1 if a goal is missed.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILDS = ROOT / "target" / "c-coverage"
TOOLS = BUILDS / "tools"
PROFILE = ["-fprofile-instr-generate", "-fcoverage-mapping"]

Fuzz = Callable[[Path, int], Path]
"""Takes an empty folder and a seed, and returns a folder of inputs for the byte harness."""


@dataclass(frozen=True)
class Library:
    package: str
    harness: str
    sources: str
    """Matches the paths of the files whose branches count."""
    goal: float


LIBRARIES = {
    "zlib": Library("zlib", "inflate.c", r"src/zlib/", 1.0),
    "sqlite": Library("sqlite", "text.c", r"/sqlite3\.c$", 1.3),
}


def run(command: list[str | Path], allowed: tuple[int, ...] = (0,), **environment: str) -> str:
    environment = {**os.environ, "PATH": f"{TOOLS}/bin:{os.environ['PATH']}", **environment}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace", cwd=ROOT)
    if done.returncode not in allowed:
        sys.exit(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stderr[-3000:]}")
    return done.stdout


def manifest(library: Library) -> list[str | Path]:
    return ["--manifest-path", ROOT / "fuzzers" / library.package / "Cargo.toml"]


def build(library: Library, name: str, compiler: str, flags: list[str]) -> Path:
    """Has the library's crate compile it, so that every build has the same sources and options."""
    folder = BUILDS / name
    cargo: list[str | Path] = ["cargo", "build", "--release", "--message-format=json", "--target-dir", folder]
    messages = run([*cargo, *manifest(library)], CC=compiler, CFLAGS=" ".join(flags)).splitlines()
    outputs = [Path(message["out_dir"]) for message in map(json.loads, messages) if "out_dir" in message]
    archives = sorted(archive for output in outputs for archive in output.rglob("lib*.a"))
    group = ["-Wl,--start-group", *archives, "-Wl,--end-group"]
    includes = [f"-I{output}/include" for output in outputs]
    harness = ROOT / "fuzzers" / library.package / "c" / library.harness
    binary = folder / library.package
    run([compiler, "-O2", *flags, "-fsanitize=fuzzer", *includes, harness, *group, "-o", binary])
    return binary


def covered_branches(library: Library, neutral: Path, inputs: Path, folder: Path) -> int:
    profdata, cov = (run(["clang", f"-print-prog-name=llvm-{tool}"]).strip() for tool in ("profdata", "cov"))
    raw, merged = folder / "replay.profraw", folder / "replay.profdata"
    run([neutral, "-runs=0", f"-artifact_prefix={folder}/", inputs], LLVM_PROFILE_FILE=str(raw))
    run([profdata, "merge", raw, "-o", merged])
    files = json.loads(run([cov, "export", "-summary-only", f"-instr-profile={merged}", neutral]))["data"][0]["files"]
    return sum(file["summary"]["branches"]["covered"] for file in files if re.search(library.sources, file["filename"]))


def byte_fuzzer(binary: Path, seconds: int, flags: list[str]) -> Fuzz:
    def fuzz(folder: Path, seed: int) -> Path:
        corpus = folder / "corpus"
        corpus.mkdir()
        run([binary, f"-max_total_time={seconds}", f"-seed={seed}", f"-artifact_prefix={folder}/", *flags, corpus])
        return corpus

    return fuzz


def typed_sql_fuzzer(library: Library, seconds: int) -> Fuzz:
    run(["cargo", "chaos", "build", *manifest(library)])

    def fuzz(folder: Path, seed: int) -> Path:
        limits = ["--time", f"{seconds}s", "--seed", str(seed), "--cores", "1", "--keep-going"]
        run(["cargo", "chaos", "run", *manifest(library), *limits], (0, 1), CHAOS_FUZZ_DIR=str(folder))
        scripts = folder / "scripts"
        scripts.mkdir()
        replay: list[str | Path] = ["cargo", "chaos", "replay", *manifest(library), "runs_any_script"]
        run([*replay, folder / "corpus" / "runs_any_script"], CHAOS_FUZZ_DIR=str(folder), SQL_TRACE=str(scripts))
        return scripts

    return fuzz


def keyword_dictionary(library: Library) -> Path:
    """SQLite's keywords, from the comments in its tokenizer."""
    packages = json.loads(run(["cargo", "metadata", "--format-version=1", *manifest(library)]))["packages"]
    crate = next(Path(package["manifest_path"]).parent for package in packages if package["name"] == "libsqlite3-sys")
    source = (crate / "sqlite3" / "sqlite3.c").read_text()
    keywords = re.findall(r"testcase\( i==\d+ \); /\* ([A-Z_]+) \*/", source)
    if not keywords:
        sys.exit("found no keywords in sqlite3.c")
    path = BUILDS / "keywords.dict"
    path.write_text("".join(f'" {word} "\n' for word in [*keywords, "t0", "t1"]))
    return path


def engines(library: Library, options: argparse.Namespace) -> dict[str, Fuzz]:
    libfuzzer = build(library, "libfuzzer", "clang", ["-fsanitize=fuzzer-no-link"])
    if library.package == "zlib":
        chaos = build(library, "chaos", "chaos-cc", [])
        return {"libFuzzer": byte_fuzzer(libfuzzer, options.seconds, []), "Chaos": byte_fuzzer(chaos, options.seconds, [])}
    flags = [f"-dict={keyword_dictionary(library)}"] if options.keywords else []
    return {"libFuzzer": byte_fuzzer(libfuzzer, options.seconds, flags), "Chaos": typed_sql_fuzzer(library, options.seconds)}


def compare(library: Library, neutral: Path, fuzzers: dict[str, Fuzz], options: argparse.Namespace) -> bool:
    def trial(fuzz: Fuzz, seed: int) -> int:
        with tempfile.TemporaryDirectory() as folder:
            return covered_branches(library, neutral, fuzz(Path(folder), seed), Path(folder))

    # The engines alternate, so that both meet the same load on the machine.
    seeds = range(1, options.seeds + 1)
    with ThreadPoolExecutor(options.cores) as pool:
        trials = {(name, seed): pool.submit(trial, fuzz, seed) for seed in seeds for name, fuzz in fuzzers.items()}
    medians = {}
    for name in fuzzers:
        branches = [trials[name, seed].result() for seed in seeds]
        medians[name] = statistics.median(branches)
        print(f"{library.package:7}{name:10} median {medians[name]:>7g} branches in {options.seconds} s, of {branches}")
    ratio = medians["Chaos"] / medians["libFuzzer"]
    print(f"{library.package:7}ratio {ratio:.3f}, goal {library.goal}: {'met' if ratio >= library.goal else 'MISSED'}", flush=True)
    return ratio >= library.goal


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=LIBRARIES)
    parser.add_argument("--seconds", type=int, default=60, help="the length of each run")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each engine")
    parser.add_argument("--cores", type=int, default=1, help="runs at a time")
    parser.add_argument("--keywords", action="store_true", help="give libFuzzer a dictionary of SQL keywords")
    parser.add_argument("--build-only", action="store_true")
    options = parser.parse_args()

    install: list[str | Path] = ["cargo", "install", "--locked", "--root", TOOLS, "--target-dir", ROOT / "target"]
    run([*install, "--path", "chaos-cc"])
    run([*install, "--path", "crates/cargo-chaos", "--debug"])
    libraries = [library for name, library in LIBRARIES.items() if options.only in (None, name)]
    built = [(library, build(library, "neutral", "clang", ["-O0", *PROFILE]), engines(library, options)) for library in libraries]
    return 0 if options.build_only or all([compare(*setup, options) for setup in built]) else 1


if __name__ == "__main__":
    sys.exit(main())
