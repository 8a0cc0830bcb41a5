"""The coverage that two workers gain from samples, over that of one worker in twice the time."""

from dataclasses import replace

from .. import harnesses, replay
from ..markdown import figure, paragraphs, ratio, table, times
from ..results import Results
from ..seeded import CRATES
from ..session import Session
from ..shell import BenchError
from .coverage import final, summary

ONE, TWO = ", 1 worker", ", 2 workers"


def measure(session: Session, results: Results) -> None:
    if session.jobs < 2:
        raise BenchError("the workers suite needs --jobs 2 or more")
    one, two = harnesses.Chaos(session.version + ONE), harnesses.Chaos(session.version + TWO, workers=2)
    targets = session.chosen(CRATES)
    counted = replay.measuring(targets, harnesses.measuring_build)
    alone = session.trials(targets, [one])
    session.run(alone, results, counted)
    paired = [replace(trial, engine=two, seconds=trial.seconds / 2) for trial in alone]
    session.run(paired, results, counted, cores_each=2)


def report(results: Results) -> str:
    versions = [engine.removesuffix(ONE) for engine in results.engines() if engine.endswith(ONE)]
    legend = "Counters gained beyond the samples (median). Two workers have half the time of one."
    return paragraphs(legend, *(comparison(results, version) for version in versions))


def comparison(results: Results, version: str) -> str:
    gains = {it: [final(results, it, version + count) for count in (ONE, TWO)] for it in results.targets()}
    ratios = {target: ratio(two, one) for target, (one, two) in gains.items()}
    rows = [[f"`{it}`", *(figure(gain, ",.0f") for gain in gains[it]), times(ratios[it])] for it in gains]
    return paragraphs(
        table(["Harness", version + ONE, version + TWO, "Ratio"], rows),
        summary("Two workers against one", ratios.values()),
    )
