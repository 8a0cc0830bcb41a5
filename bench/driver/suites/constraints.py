"""What each attribute costs: the rate with it, over the rate of the same type without it."""

import re

from ..chaos import NAME as CHAOS
from ..chaos import Chaos
from ..markdown import figure, paragraphs, ratio, table, times
from ..results import Results
from ..session import Session
from ..shell import BENCH
from ..targets import Target, TargetSet

PLAIN = "_plain"


class Pairs(TargetSet):
    def targets(self) -> list[Target]:
        pairs = re.findall(rf"^ +(\w+), (\1{PLAIN}):", (self.package / "src" / self.listing).read_text(), re.M)
        return [Target(self, name, "") for pair in pairs for name in pair]


def measure(session: Session, results: Results) -> None:
    targets = session.chosen(Pairs(BENCH / "targets" / "constraints", "lib.rs"))
    session.run(session.trials(targets, [Chaos()]), results)


def report(results: Results) -> str:
    def row(name: str) -> list[str]:
        rates = [results.median(it, CHAOS, lambda run: run.rate) for it in (name, name + PLAIN)]
        return [f"`{name}`", *(figure(rate, ",.0f") for rate in rates), times(ratio(*rates))]

    rows = [row(name) for name in results.targets() if not name.endswith(PLAIN)]
    legend = "Executions per second of an empty target, with an attribute and without it."
    return paragraphs(legend, table(["Attribute", "With", "Without", "Ratio"], rows))
