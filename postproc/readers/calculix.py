"""CalculiX's increments (.sta), and how a run ended."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from postproc.errors import InputError
from postproc.readers.calculix_dat import printed_blocks
from postproc.readers.calculix_frd import field_blocks
from postproc.readers.fortran import whole_lines
from postproc.readers.inp import read_steps
from postproc.result import Ending, Outcome

__all__ = ["INCREMENT_COLUMNS", "field_blocks", "increments", "outcome", "printed_blocks", "version"]

INCREMENT_COLUMNS = ("step", "increment", "attempt", "iterations", "total_time", "step_time", "size")

_DIVERGENCE = re.compile(r"cutbacks|increment size smaller|diverge|max\. # of increments", re.IGNORECASE)
_SIGNS: dict[Ending, re.Pattern[str]] = {
    "killed": re.compile(
        r"(?m)^.*(?:\bKilled\b|\bTerminated\b|CANCELLED|oom.kill|error allocating memory).*"
    ),
    "crashed": re.compile(r"(?m)^.*(?:Segmentation fault|SIGSEGV|SIGABRT|Fortran runtime error).*"),
}
_LISTED = ("STATIC", "VISCO")  # procedures whose every increment is in the .sta file


def increments(path: Path) -> np.ndarray:
    """The converged increments of a .sta file, in INCREMENT_COLUMNS."""
    rows = re.findall(r"^(?: +\d+){4}(?: +[\d.]+E[-+]\d+){3} *$", whole_lines(path), re.MULTILINE)
    return np.array([row.split() for row in rows], float).reshape(-1, 7)


def outcome(log: Path, deck: Path) -> Outcome:
    """Some errors exit with status 0, so success takes the closing message, and no step left short."""
    console, status = whole_lines(log), deck.with_suffix(".sta")
    reached = increments(status)
    place = f"step {reached[-1, 0]:.0f}, step time {reached[-1, 5]:g}" if len(reached) else ""
    after = f" (after {place})" if place else ""
    if "Job finished" not in console:
        for ending, sign in _SIGNS.items():
            if found := sign.search(console[-4000:]):
                return Outcome(ending, " ".join(found[0].split())[:300] + after)
    if error := re.search(r"\*ERROR.*(?:\n {3,}\S.*)*", console):
        words = " ".join(error[0].split())[:300]
        # It reads each step only on reaching it, so bad input can follow good increments.
        misread = re.search("reading|calinput", words)
        began = place or re.search(r"increment 2 attempt", console)
        diverged = (began and not misread) or _DIVERGENCE.search(words)
        return Outcome("diverged" if diverged else "bad_input", words + after)
    if "Job finished" in console and not (status.is_file() and _stops_short(reached, deck)):
        return Outcome("finished")
    if not console:
        progress = f"reached {place}; " if place else ""
        return Outcome("unfinished", f"{progress}there is no log to tell how the run ended", evident=False)
    return Outcome("unfinished", f"reached {place}" if place else "the log ends before the job does")


def _stops_short(reached: np.ndarray, deck: Path) -> bool:
    with suppress(InputError):
        for number, step in enumerate(read_steps(deck).steps, 1):
            own = reached[reached[:, 0] == number]
            if step.procedure in _LISTED and not (len(own) and own[-1, 5] >= step.period * (1 - 1e-5)):
                return True
    return False


def version(log: Path) -> str:
    match = re.search(r"CalculiX Version (\S+?),", whole_lines(log))
    return match[1] if match else ""
