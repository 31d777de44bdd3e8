"""How far a campaign has come, from its folder alone."""

import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from fe_driver.campaign.cluster.job_scripts import clock
from fe_driver.campaign.durations import Durations
from fe_driver.campaign.store import claims
from fe_driver.campaign.store.attempts import Attempt
from fe_driver.campaign.store.folder import Folder

STATES = ("done", "partial", "failed", "running", "pending")
_MOST_LINES = 20


@dataclass
class Status:
    name: str
    counts: Counter[str] = field(default_factory=Counter)
    flagged: int = 0
    running: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)
    seconds_left: float | None = None
    searched: int = 0
    uncollected: int = 0

    def text(self) -> str:
        counts = ", ".join(f"{self.counts[state]} {state}" for state in STATES if self.counts[state])
        what = f"solves so far, for {self.searched} searches" if self.searched else "cases"
        lines = [f"{self.name}: {self.counts.total()} {what}: {counts}"]
        if self.flagged:
            lines.append(f"{self.flagged} of those done are flagged: see the column `flags`.")
        if self.uncollected:
            lines.append(
                f"{self.uncollected} of those pending have ended: `fe-driver collect` takes them in."
            )
        lines += shortened(self.running) + shortened(self.troubles)
        if self.running:
            known = self.seconds_left is not None and not self.searched
            lines.append(
                f"Time left: {f'about {clock(self.seconds_left or 0)}' if known else 'not known yet'}"
            )
        return "\n".join(lines)


def shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"  and {more} more"] if more > 0 else lines


def read_status(path: Path) -> Status:
    folder = Folder(path.resolve())
    manifest, durations = folder.load(), Durations()
    status = Status(manifest.name, searched=len(manifest.searches))
    unsolved = {}  # by key: the entry, and how long it has run
    for entry in manifest.entries:
        record = folder.record(entry)
        durations.learn(entry, record)
        owner = None if record and record["settled"] else claims.owner(folder.case(entry))
        state = "running" if owner else record["status"] if record else "pending"
        status.counts[state] += 1
        if owner:
            elapsed = max(0.0, time.time() - owner.since)
            unsolved[entry.key] = entry, elapsed
            status.running.append(f"  running  {entry.name}: on {owner.host} for {clock(elapsed)}")
        elif record is None:
            unsolved[entry.key] = entry, 0.0
            status.uncollected += any(last.exit() for last in Attempt.all_in(folder.case(entry))[-1:])
        elif state != "done":
            log = f" (log: {path / record['log']})" if record["log"] else ""
            status.troubles.append(f"  {state:8} {entry.name}: {record['message']}{log}")
        elif record["flags"] or entry.flags:
            status.flagged += 1
    expected = [(durations.expected(entry), elapsed) for entry, elapsed in unsolved.values()]
    left = [max(0.0, seconds - elapsed) for seconds, elapsed in expected if seconds is not None]
    if status.running and len(left) == len(expected):
        at_once = sum(elapsed > 0 for _, elapsed in expected) or 1
        status.seconds_left = max(sum(left) / at_once, *left)
    return status
