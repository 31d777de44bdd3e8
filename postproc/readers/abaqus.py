"""Abaqus's increments (.sta), and how a run ended."""

import re
from pathlib import Path

import numpy as np

from postproc.readers.abaqus_dat import printed_blocks
from postproc.readers.fortran import ends, whole_lines, with_exponent_letters
from postproc.result import Outcome

__all__ = ["increments", "outcome", "printed_blocks", "version"]

STANDARD_COLUMNS = ("step", "increment", "attempt", "converged", "iterations", "total_time", "step_time")
EXPLICIT_COLUMNS = ("step", "increment", "step_time", "total_time", "stable_increment", "kinetic_energy")

_STANDARD_ROW = re.compile(r" *(\d+) +(\d+) +(\d+)(U?) +\d+ +\d+ +(\d+)((?: +[-+.\dEe]+){2,})( +R)? *")
_EXPLICIT_ROW = re.compile(r" *(\d+) +(\S+) +(\S+) +\d+:\d\d:\d\d +(\S+) +\d+ +(\S+).*")
_TOTAL_TIME_END = 42  # the column at which that field of Standard's rows ends
_ERROR = re.compile(r"\*\*\*ERROR:.*(?:\n {5,}\S.*)*")
_NO_LICENCE = re.compile(
    r".*(?:users already reached|Licensing error|licen[sc]e.* not available|connect to license server"
    r"|Failed to startup licensing|Error checking out Abaqus license|license request queued).*",
    re.IGNORECASE,
)
_KILLED = re.compile(
    r".*(?:terminated by external request|SIGTERM|SIGKILL|\(signal (?:1|2|9|15|24)\)|CANCELLED AT"
    r"|disk space|out of memory|insufficient memory).*",
    re.IGNORECASE,
)
_CRASHED = re.compile(r".*(?:aborted with system error|ABAQUS/\w+ rank \d+ (?:received|encountered)).*")
_SOLVING = re.compile(r"Begin Abaqus/(?:Standard|Explicit) Analysis|^Run (?:standard|explicit)", re.MULTILINE)


def increments(path: Path) -> tuple[tuple[str, ...], np.ndarray]:
    """The columns and rows of a .sta file: each attempt of Standard, or each progress line of Explicit."""
    text = whole_lines(path)
    step, rows = 0, []
    for line in text.split("\n"):
        if origin := re.match(r" *STEP +(\d+) +ORIGIN", line):
            step = int(origin[1])
        elif step and (row := _EXPLICIT_ROW.fullmatch(line)):
            rows.append([step, *map(float, row.groups())])
        elif "SUMMARY OF JOB" in text[:500] and (row := _STANDARD_ROW.fullmatch(line)):
            rows.append([*map(float, row.group(1, 2, 3)), not row[4], float(row[5]), *_times(row)])
    columns = EXPLICIT_COLUMNS if "Abaqus/Explicit" in text[:500] else STANDARD_COLUMNS
    return columns, np.array(rows, float).reshape(-1, len(columns))


def _times(row: re.Match[str]) -> tuple[float, float]:
    """The total time and the step's. A Riks step has no total time, and its load factor for a step time."""
    values = [float(with_exponent_letters(word)) for word in row[6].split()]
    first_starts = row.end(6) - len(row[6].lstrip())
    if len(values) == 2 or (row[7] and first_starts >= _TOTAL_TIME_END):
        return np.nan, values[0]
    return values[0], values[1]


def outcome(job: Path, console: Path | None = None) -> Outcome:
    """`job` is any of the job's files. A .dat can call a killed job complete, so only its errors count."""
    status = whole_lines(job.with_suffix(".sta"))
    data, messages, log = (ends(job.with_suffix(end)) for end in (".dat", ".msg", ".log"))
    log += ends(console) if console else ""
    logged_complete = not status and _SOLVING.search(log) and re.search(r"Abaqus JOB .* COMPLETED", log)
    if "THE ANALYSIS HAS COMPLETED SUCCESSFULLY" in status or logged_complete:
        return Outcome("finished")
    place = _place(job.with_suffix(".sta"))
    where = f" ({place})" if place else ""
    error = _first(_ERROR, messages, status, data)
    if not place and not error and (refusal := _refusal(log)):  # even if it was then killed for waiting
        return Outcome("no_licence", refusal)
    if killed := _first(_KILLED, error, log):
        return Outcome("killed", killed + where)
    if not error and (crashed := _first(_CRASHED, log, messages)):
        return Outcome("crashed", crashed + where)
    if not place:
        return _before_solving(log, status, error)
    if error or "HAS NOT BEEN COMPLETED" in status or "exited with" in log:
        return Outcome("diverged", (error or "the analysis has not been completed") + where)
    return Outcome("unfinished", f"reached {place}")


def _refusal(log: str) -> str:
    """A job that queued for its tokens reports a refusal, and then starts."""
    return _first(_NO_LICENCE, re.split(r"checked out \d+ token", log)[-1])


def _before_solving(log: str, status: str, error: str) -> Outcome:
    """Or after it, with no .sta file to say how far it came."""
    failure = error or _first(re.compile("Abaqus Error:.*|.*HAS NOT BEEN COMPLETED"), log, status)
    if re.search("TOO MANY (ATTEMPTS|INCREMENTS)|LESS THAN THE MINIMUM", error):
        return Outcome("diverged", error)
    if failure and not error and not status and _SOLVING.search(log):
        return Outcome("unfinished", f"{failure}; there is no .sta or .msg file to tell why")
    if failure:
        return Outcome("bad_input", failure)
    if status:
        return Outcome("unfinished", "no increment has been tried")
    return Outcome("unfinished", "there is no .sta file to tell", evident=False)


def _place(status: Path) -> str:
    columns, rows = increments(status)
    if not len(rows):
        return ""
    return "step {step:.0f}, increment {increment:.0f}, step time {step_time:g}".format(
        **dict(zip(columns, rows[-1], strict=True))
    )


def _first(pattern: re.Pattern[str], *texts: str) -> str:
    match = next(filter(None, map(pattern.search, texts)), None)
    return " ".join(match[0].split())[:300] if match else ""


def version(job: Path) -> str:
    match = re.match(r"\s*(Abaqus/\w+ .*?) +DATE", whole_lines(job.with_suffix(".sta")))
    return match[1] if match else ""
