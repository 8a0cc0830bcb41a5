#!/usr/bin/env python3
"""Has ClusterFuzz's own libFuzzer engine drive a C fuzzer and a typed Rust fuzzer.

Each goes through fuzzing, merging, reproducing and minimizing, and the stack parser must tell its two bugs apart.
It needs `pip install clusterfuzz 'protobuf<3.21'`, and chaos-cc and cargo-chaos on the PATH. Exits with 1 on a fault.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def refuse_the_network(event: str, _arguments: tuple[object, ...]) -> None:
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        raise RuntimeError(f"ClusterFuzz has tried to use the network ({event})")


sys.addaudithook(refuse_the_network)
import clusterfuzz.environment  # noqa: E402
import clusterfuzz.fuzz  # noqa: E402
import clusterfuzz.stacktraces  # noqa: E402

FIXTURE = Path(__file__).resolve().parents[2] / "crates/cargo-chaos/tests/fixtures/two-bugs"
BUGS = {"1": "first_bug", "2": "second_bug"}
# ClusterFuzz takes this many seconds off the time of a run with -fork.
FORK_ALLOWANCE = 100


def check(holds: object, claim: str, evidence: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}\n{evidence}")
    print(f"  ok: {claim}", flush=True)


class Bot:
    """What a ClusterFuzz bot does with one fuzzer."""

    def __init__(self, fuzzer: Path, scratch: Path) -> None:
        self.fuzzer, self.scratch = str(fuzzer), scratch
        self.engine = clusterfuzz.fuzz.get_engine("libFuzzer")

    def folder(self) -> str:
        return tempfile.mkdtemp(dir=self.scratch)

    def fuzz(self, corpus: str, seconds: int, *flags: str) -> clusterfuzz.fuzz.engine.FuzzResult:
        options = self.engine.prepare(corpus, self.fuzzer, os.path.dirname(self.fuzzer))
        options.arguments += ["-seed=1", *flags]
        # It would store the result in Google's cloud.
        options.analyze_dictionary = False
        return self.engine.fuzz(self.fuzzer, options, self.folder(), seconds)

    def crash_state(self, log: str) -> tuple[str, str]:
        crash = clusterfuzz.stacktraces.StackParser(fuzz_target=os.path.basename(self.fuzzer)).parse(log)
        return crash.crash_type, crash.crash_state

    def grow_and_prune_a_corpus(self) -> None:
        os.environ["ARMED"] = ""
        corpus, pruned = self.folder(), self.folder()
        result = self.fuzz(corpus, 3, "-use_value_profile=1")
        stats = result.stats
        check(not result.crashes and not stats["startup_crash_count"], "a clean run has no crash", result.logs)
        counted = ["number_of_executed_units", "edges_total", "edge_coverage", "new_edges", "new_units_added"]
        check(all(stats[name] for name in counted), str({name: stats[name] for name in counted}), stats)
        check(not stats["log_lines_unwanted"], "every line of the log is known", result.logs)
        shutil.copy(min(Path(corpus).iterdir()), Path(corpus, "copy"))
        merged = self.engine.minimize_corpus(self.fuzzer, [], [corpus], pruned, self.folder(), 60)
        check(0 < len(os.listdir(pruned)) < len(os.listdir(corpus)), "pruning drops a copy", merged.logs)
        check(merged.stats["edge_coverage"] == stats["edge_coverage"], "pruning keeps every edge", merged.logs)
        # One of ClusterFuzz's strategies draws this limit from 1 to 10,000.
        result = self.fuzz(corpus, 1, "-max_len=1")
        check(not result.crashes, "the smallest -max_len is no crash", result.logs)

    def find_and_minimize(self, bug: str, *flags: str) -> tuple[str, str]:
        os.environ["ARMED"] = bug
        result = self.fuzz(self.folder(), 60 + FORK_ALLOWANCE, *flags)
        check(len(result.crashes) == 1 and result.stats["crash_count"], f"{BUGS[bug]} is found {flags}", result.logs)
        crash, state = result.crashes[0], self.crash_state(result.logs)
        # Where glibc has debug symbols, the parser keeps its `raise`, as it does under libFuzzer.
        top = state[1].removeprefix("raise\n").splitlines()[0]
        check(BUGS[bug] in top, f"it is filed under {state}", result.logs)
        small = os.path.join(self.folder(), "small")
        minimized = self.engine.minimize_testcase(self.fuzzer, crash.reproduce_args, crash.input_path, small, 60)
        sizes = [os.path.getsize(path) for path in (crash.input_path, small)]
        check(minimized.return_code == 0 and sizes[1] <= sizes[0], f"it is minimized: {sizes}", minimized.output)
        for path in crash.input_path, small:
            again = self.engine.reproduce(self.fuzzer, path, crash.reproduce_args, 60)
            check(again.return_code == 77 and self.crash_state(again.output) == state, "it reproduces", again.output)
        return state


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, out = Path(name), Path(name, "out")
        out.mkdir()
        harness = [FIXTURE / "harness.c", "-o", out / "bytes"]
        subprocess.run(["chaos-cc", "-O1", "-fsanitize=fuzzer,address", *harness], check=True)
        typed = subprocess.check_output(["cargo-chaos", "build", "--libfuzzer", "typed"], cwd=FIXTURE, text=True)
        shutil.copy(typed.strip(), out / "typed")
        fuzzers = sorted(map(Path, clusterfuzz.fuzz.get_fuzz_targets(str(out))))
        check([fuzzer.name for fuzzer in fuzzers] == ["bytes", "typed"], "both are recognised as fuzzers", fuzzers)

        os.environ["FUZZ_INPUTS_DISK"] = name
        for fuzzer in fuzzers:
            print(fuzzer.name)
            with clusterfuzz.environment.Environment("libFuzzer", "address", str(fuzzer)):
                bot = Bot(fuzzer, scratch)
                bot.grow_and_prune_a_corpus()
                first, second = bot.find_and_minimize("1"), bot.find_and_minimize("2", "-fork=1")
                check(first[1] != second[1], "the two bugs are filed apart")


if __name__ == "__main__":
    main()
