"""The rate of two Chaos workers against that of one."""

from ..chaos import Chaos
from ..markdown import figure, ratio, table, times
from ..results import Results
from ..session import Session
from ..shell import BenchError
from ..targets import CRATES
from .speed import rate

ONE, TWO = Chaos("1 worker"), Chaos("2 workers", workers=2)
TARGETS = ["toml", "dates"]


def measure(session: Session, results: Results) -> None:
    if session.jobs < 2:
        raise BenchError("the scaling suite needs --jobs 2 or more")
    targets = [target for target in CRATES.targets() if target.name in (session.only or TARGETS)]
    # One worker is given both cores too, so that no neighbour slows it down.
    session.run(session.trials(targets, [ONE, TWO]), results, cores_each=2)


def report(results: Results) -> str:
    rows = []
    for target in results.targets():
        one, two = rate(results, target, ONE.name), rate(results, target, TWO.name)
        rows.append([f"`{target}`", figure(one, ",.0f"), figure(two, ",.0f"), times(ratio(two, one))])
    return table(["Executions per second", ONE.name, TWO.name, "Ratio"], rows)
