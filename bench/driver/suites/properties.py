"""The rate of property tests under Chaos, beside that of proptest itself in a release build."""

import json
import re
import time
from pathlib import Path

from .. import chaos
from ..engine import Trial
from ..markdown import figure, paragraphs, ratio, table, times
from ..results import Results, Run
from ..session import Session
from ..shell import BUILD, ROOT, run
from ..targets import PUZZLES
from .coverage import summary
from .speed import DISARMED, rate

PACKAGE = ROOT / "crates" / "cargo-chaos" / "tests" / "fixtures" / "property-puzzles"
PROPTEST = "proptest"
FIRST_CASES = 2000
"""A run of so many tells how many cases fill the time."""


def fuzz(trial: Trial, folder: Path) -> Run:
    flags = [f"--time={trial.seconds}s", f"--seed={trial.seed}", "--cores=1", "--sanitizer=none", "--json"]
    env = {**DISARMED, "CARGO_TARGET_DIR": chaos.TARGET_DIR, "CHAOS_FUZZ_DIR": folder}
    done = json.loads(run([chaos.cargo_chaos(), "run", trial.target.name, *flags], cwd=PACKAGE, env=env))
    return Run(trial.target.name, trial.engine.name, trial.seed, seconds=done["seconds"], execs=done["execs"])


def check(program: str, trial: Trial) -> Run:
    def timed(cases: int) -> Run:
        start = time.monotonic()
        env = {**DISARMED, "PROPTEST_CASES": str(cases), "PROPTEST_RNG_SEED": str(trial.seed)}
        run([program, "--exact", trial.target.name], cwd=PACKAGE, env=env)
        return Run(trial.target.name, PROPTEST, trial.seed, seconds=time.monotonic() - start, execs=cases)

    return timed(int(timed(FIRST_CASES).rate * trial.seconds))


def measure(session: Session, results: Results) -> None:
    run([chaos.cargo_chaos(), "build"], cwd=PACKAGE, env={"CARGO_TARGET_DIR": chaos.TARGET_DIR})
    build = ["cargo", "test", "--release", "--lib", "--no-run", "--message-format=json"]
    messages = run([*build, f"--target-dir={BUILD / PROPTEST}"], cwd=PACKAGE)
    program = re.findall(r'"executable":"(.+?)"', messages)[-1]
    trials = [
        Trial(chaos.Chaos(session.version), target, seed, session.seconds)
        for seed in range(1, session.seeds + 1)
        for target in session.chosen(PUZZLES)
    ]
    session.run(trials, results, fuzz)
    session.run(trials, results, lambda trial, _: check(program, trial))


def report(results: Results) -> str:
    rates = {it: [rate(results, it, engine) for engine in (chaos.NAME, PROPTEST)] for it in results.targets()}
    rows = [
        [f"`{name}`", *(figure(it, ",.0f") for it in pair), times(ratio(*pair))]
        for name, pair in rates.items()
    ]
    return paragraphs(
        "Cases a second, of the puzzles as proptest tests with their panics off.",
        table(["Puzzle", chaos.NAME, PROPTEST, "Ratio"], rows),
        summary("Against proptest", (ratio(*pair) for pair in rates.values())),
    )
