"""Kills a campaign's processes at random. `scripts/campaigns/soak.py` does it, and fails if anything is lost."""

import sys

from ..chaos import NAME as CHAOS
from ..results import Results, Run
from ..session import Session
from ..shell import ROOT, run

KILLS = 1000
QUICK_KILLS = 50


def measure(session: Session, results: Results) -> None:
    kills = 0 if session.build_only else QUICK_KILLS if session.quick else KILLS
    for seed in range(1, session.seeds + 1):
        outcome = run([sys.executable, ROOT / "scripts/campaigns/soak.py", f"--kills={kills}", f"--seed={seed}"])
        if kills:
            results.add(Run("soak", CHAOS, seed, findings=[outcome.strip()]))
    results.save()


def report(results: Results) -> str:
    return "\n".join(f"- Seed {it.seed}: {it.findings[0]}." for it in results.runs)
