#!/usr/bin/env python3
"""Kills workers, their helpers and the supervisor, which is also the broker, at random.

It checks that no corpus entry or finding is lost or torn, and that no process or shared memory is left.
"""

import argparse
import hashlib
import itertools
import json
import os
import random
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import fixture

TARGETS = ("healthy", "shallow_crash_and_deep_bug", "every_seed_fails")
"""The first keeps saving corpus entries. The others crash and panic, and have their findings shrunk."""
# A young corpus grows fast, so that kills land in the middle of writes.
RUNS_PER_CORPUS = 4


@dataclass
class Campaign:
    """A target's folder, and what has been seen in it."""

    target: str
    folder: Path
    entries: dict[Path, bytes] = field(default_factory=dict)
    findings: int = 0
    """Only their number, since shrinking replaces a finding's file."""

    def files(self, kind: str) -> list[Path]:
        return list((self.folder / kind / self.target).glob("[!.]*"))

    def corpus(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in self.files("corpus")}

    def causes(self) -> int:
        """A kill may leave a finding beside its shrunk form, so the files can be more than these."""
        status, output = self.command("replay", "--json")
        if status not in (0, 1):
            raise SystemExit(f"a finding does not load:\n{output}")
        return len({it["location"] for it in json.loads(output.splitlines()[-1])["findings"]})

    def command(self, name: str, *arguments: str) -> tuple[int, str]:
        process = fixture.start(self.folder, name, self.target, *arguments, errors=subprocess.PIPE)
        output, errors = process.communicate()
        return process.returncode, errors + output


def named_memory() -> set[str]:
    segments = Path("/proc/sysvipc/shm").read_text().splitlines()
    return {line.split()[1] for line in segments} | set(os.listdir("/dev/shm"))


def one_run(campaign: Campaign, rng: random.Random, kills: int) -> None:
    """Makes `kills` kills, of which the last is the supervisor's."""
    flags = ["--cores", "2", "--keep-going", "--seed", str(rng.getrandbits(32))]
    parent = fixture.start(campaign.folder, "run", campaign.target, *flags)
    fixture.wait_until_fuzzing(parent)
    for _ in range(kills - 1):
        workers: list[int] = []
        while not workers and parent.poll() is None:
            time.sleep(rng.uniform(0.02, 0.1))
            workers = [pid for pid in fixture.session(parent.pid) if pid != parent.pid]
        with suppress(ProcessLookupError, IndexError):
            os.kill(rng.choice(workers), signal.SIGKILL)
        campaign.entries = campaign.corpus() | campaign.entries
        campaign.findings = max(campaign.findings, min(1, len(campaign.files("findings"))))
    time.sleep(rng.uniform(0, 0.1))
    parent.kill()
    parent.communicate()
    if parent.returncode != -signal.SIGKILL:
        raise SystemExit(f"the campaign ended by itself, with status {parent.returncode}")
    deadline = time.monotonic() + 2
    while left := fixture.session(parent.pid):
        if time.monotonic() > deadline:
            raise SystemExit(f"left running: {left}")


def check_files(campaign: Campaign) -> None:
    now = campaign.corpus()
    if changed := [path for path, content in campaign.entries.items() if now.get(path) != content]:
        raise SystemExit(f"lost or changed: {changed}")
    if torn := [path for path in now if hashlib.sha1(now[path]).hexdigest() != path.stem]:
        raise SystemExit(f"torn: {torn}")
    causes = campaign.causes() if campaign.files("findings") else 0
    if causes < campaign.findings:
        raise SystemExit(f"{campaign.target} had {campaign.findings} findings, and now has {causes}")
    campaign.entries, campaign.findings = now, causes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    fixture.build()
    rng, before = random.Random(arguments.seed), named_memory()
    left, runs, entries, findings = arguments.kills, 0, 0, 0
    targets = itertools.cycle(TARGETS)
    while left > 0:
        with tempfile.TemporaryDirectory() as folder:
            campaign = Campaign(next(targets), Path(folder))
            for _ in range(RUNS_PER_CORPUS):
                if kills := min(left, rng.randint(1, 7)):
                    one_run(campaign, rng, kills)
                    check_files(campaign)
                    left, runs = left - kills, runs + 1
            entries, findings = entries + len(campaign.entries), findings + campaign.findings
    if leaked := named_memory() - before:
        raise SystemExit(f"shared memory is left: {leaked}")
    if arguments.kills > 0 and entries == 0:
        raise SystemExit("nothing was saved, so nothing was checked")
    kept = f"{entries:,} corpus entries and {findings:,} findings are intact"
    print(f"after {arguments.kills:,} kills, {runs} of them of the supervisor, {kept}, and nothing is left")


if __name__ == "__main__":
    main()
