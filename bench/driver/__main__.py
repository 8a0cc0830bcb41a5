"""The command line."""

import argparse
import os
import platform
import re
import sys
from pathlib import Path

from .baseline import Baseline
from .chaos import NAME, Chaos
from .engine import Engine
from .markdown import paragraphs
from .peers import PEERS
from .results import Results
from .session import Session
from .shell import BUILD, BenchError, note, run
from .suites import SUITES, UNLABELLED

EPILOG = """\
examples:
  scripts/bench --quick                      everything, in under 10 minutes once it is built
  scripts/bench puzzles real-bugs --peers cargo-fuzz,cargo-fuzz-vp
  scripts/bench real-bugs --peers none       Chaos again, beside the peers' earlier results
  scripts/bench speed --peers none --baseline main     Chaos beside another revision of itself
  scripts/bench seeded --only jpeg,x509 --seconds 15 --label new     beside the earlier results

environment:
  BENCH_BUILD_DIR     where the peers are built [default: target/bench]
  BENCH_CARGO_CHAOS   the cargo-chaos to use [default: built from this checkout]
  BENCH_CHAOS_CC      the chaos-cc to use, which should be optimised [default: built from this checkout]
"""


def names(text: str) -> list[str]:
    return [] if text == "none" else text.split(",")


def label(text: str) -> str:
    if not re.fullmatch(r"[\w.+-]+", text):
        raise argparse.ArgumentTypeError("a label consists of letters, digits and `._+-`")
    return text


def parse_arguments() -> argparse.Namespace:
    cores = len(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures Chaos against its peers.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} [default: all]")
    add("--quick", action="store_true", help="one seed, shorter runs and no cold builds")
    add("--seeds", type=int, metavar="N", help="runs of each engine on each target [default: the suite's]")
    add("--seconds", type=float, metavar="S", help="the longest a run may take [default: the suite's]")
    add(
        "--peers",
        type=names,
        metavar="A,B",
        help=f"{', '.join(PEERS)} or none [default: all, and none for `seeded` and `seeded-c`]",
    )
    add("--baseline", metavar="REV", help="also run this git revision of Chaos, on today's targets")
    add("--label", type=label, metavar="NAME", help="keep this Chaos's results apart, as chaos@NAME")
    add("--held-out", action="store_true", help="also run the targets that are kept aside for reports")
    add("--no-chaos", action="store_true", help="run only the peers")
    add("--only", type=names, default=[], metavar="A,B", help="run only these targets")
    add(
        "--without",
        type=names,
        default=[],
        metavar="A,B",
        help="the mechanisms that `ablation` and the coverage suites switch off, one at a time [default: all, none]",
    )
    add(
        "--jobs",
        type=int,
        default=cores,
        metavar="N",
        help="runs at a time, a core each [default: %(default)s]",
    )
    add("--output", type=Path, default=BUILD / "results", metavar="DIR", help="[default: %(default)s]")
    add("--build-only", action="store_true", help="build what the suites need, and run nothing")
    add("--report-only", action="store_true", help="write tables and plots from the results in --output")
    arguments = parser.parse_args()
    for kind, given, known in (("suite", arguments.suites, SUITES), ("peer", arguments.peers or [], PEERS)):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"there is no {kind} {unknown[0]!r}; choose from {', '.join(known)}")
    if arguments.label and (unlabelled := [it for it in arguments.suites or SUITES if it in UNLABELLED]):
        parser.error(f"the suite {unlabelled[0]!r} takes no --label; give it another --output")
    if not 1 <= arguments.jobs <= cores:
        parser.error(f"--jobs must be between 1 and the {cores} cores available")
    if any(value is not None and not value > 0 for value in (arguments.seeds, arguments.seconds)):
        parser.error("--seeds and --seconds must be positive")
    return arguments


def session_for(suite: str, arguments: argparse.Namespace) -> Session:
    defaults = SUITES[suite]
    version = f"{NAME}@{arguments.label}" if arguments.label else NAME
    usual_peers = list(PEERS) if defaults.runs_peers else []
    peers = usual_peers if arguments.peers is None else arguments.peers
    ours: list[Engine] = [] if arguments.no_chaos else [Chaos(version)]
    ours += [Baseline(arguments.baseline)] if arguments.baseline else []
    return Session(
        engines=ours + [PEERS[name] for name in peers],
        seeds=arguments.seeds or (1 if arguments.quick else defaults.seeds),
        seconds=arguments.seconds or (defaults.quick_seconds if arguments.quick else defaults.seconds),
        jobs=arguments.jobs,
        only=arguments.only,
        without=arguments.without,
        held_out=arguments.held_out,
        version=version,
        output=arguments.output,
        quick=arguments.quick,
        build_only=arguments.build_only,
    )


def section(suite: str, output: Path) -> str:
    results = Results(output, suite)
    return paragraphs(f"## {SUITES[suite].title}", SUITES[suite].report(results)) if results.runs else ""


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    return f"{processor}, {len(os.sched_getaffinity(0))} cores, {run(['rustc', '--version']).strip()}."


def main() -> int:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    status = 0
    for suite in arguments.suites or SUITES:
        if not arguments.report_only:
            note(f"==> {suite}")
            try:
                SUITES[suite].measure(session_for(suite, arguments), Results(arguments.output, suite))
            except (BenchError, OSError) as error:
                # The other suites may still run, and a long session is not lost to one of them.
                note(f"error: {error}")
                status = 2
        if not arguments.build_only:
            print(section(suite, arguments.output), end="\n\n", flush=True)
    if not arguments.build_only:
        report = arguments.output / "report.md"
        sections = (section(suite, arguments.output) for suite in SUITES)
        report.write_text(paragraphs("# Benchmark results", machine(), *sections) + "\n")
        note(f"Wrote {report}")
    return status


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
