"""The rate of two Chaos workers against that of one."""

from dataclasses import replace

from ..harnesses import HARNESSES, Chaos
from ..markdown import figure, ratio, table, times
from ..results import Results
from ..session import Session
from ..shell import BenchError
from .speed import rate

ONE, TWO = Chaos("1 worker"), Chaos("2 workers", workers=2)
APART = Chaos("1 of 2 apart")
"""One of two campaigns that share nothing but the machine, which shows what its second core is worth."""
TARGETS = ["toml_table", "xml"]


def measure(session: Session, results: Results) -> None:
    if session.jobs < 2:
        raise BenchError("the scaling suite needs --jobs 2 or more")
    targets = [target for target in HARNESSES.targets() if target.name in (session.only or TARGETS)]
    for one in session.trials(targets, [ONE]):
        # One worker is given both cores too, so that no neighbour slows it down.
        session.run([one, replace(one, engine=TWO)], results, cores_each=2)
        session.run([replace(one, engine=APART)] * 2, results)


def report(results: Results) -> str:
    rows = []
    for target in results.targets():
        one, two, apart = (rate(results, target, engine.name) for engine in (ONE, TWO, APART))
        ratios = ratio(two, one), ratio(apart and 2 * apart, one)
        rows.append([f"`{target}`", figure(one, ",.0f"), figure(two, ",.0f"), *map(times, ratios)])
    return table(["Executions per second", ONE.name, TWO.name, "Ratio", "Two campaigns apart"], rows)
