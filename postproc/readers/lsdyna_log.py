"""How an LS-DYNA run ended, from `messag`, MPP's `mes0000` and so on, `d3hsp` or the console's text."""

import re
from pathlib import Path

from postproc.readers.fortran import ends
from postproc.result import Outcome

_ENDS = 1 << 20  # bytes read at each end of a log: d3hsp repeats the whole model in between
_NORMAL = re.compile(r"^ *N o r m a l {2,}t e r m i n a t i o n", re.MULTILINE)
_ABNORMAL = re.compile(r"^ *E r r o r {2,}t e r m i n a t i o n", re.MULTILINE)
_ERROR = re.compile(r"^ *\*\*\* Error\b.*(?:\n {3,}\S.*){0,3}", re.MULTILINE)
_CAUSE = re.compile(r"^ *\*\*\* *termination due to.*", re.MULTILINE | re.IGNORECASE)
_LICENCE = re.compile(
    r"^.*(?:\[license/error\]|licen[sc]e.*(?:fail|error|expired|denied)|not licensed|"
    r"(?:error|fail).*licen[sc]e).*",
    re.MULTILINE | re.IGNORECASE,
)
_SIGNAL = re.compile(
    r"^(?:forrtl|slurmstepd|srun|=>> PBS).*(?:SIGTERM|SIGINT|[Kk]ill|CANCELLED).*", re.MULTILINE
)
_CRASH = re.compile(r"^(?:forrtl|srun).*(?:SIGSEGV|[Ss]egmentation fault).*", re.MULTILINE)
_INSTABILITY = re.compile(r"mass|energy|time ?step|out.of.range|\bnan\b|negative volume", re.IGNORECASE)
_CYCLE = re.compile(r"^ *(\d+) t (\d\.\d+E[-+]\d+) dt ", re.MULTILINE)


def logs_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if re.fullmatch(r"(.+\.)?(messag|mes\d{4,})", path.name))


def _text(paths: list[Path]) -> str:
    return "\n".join(ends(path, _ENDS) for path in paths)


def _words(match: re.Match[str]) -> str:
    return " ".join(match[0].replace("*", "").split())[:300]


def outcome(paths: list[Path]) -> Outcome:
    """The closing line decides: a run may complain of one licence, take another and end normally."""
    text = _text(paths)
    cycles = _CYCLE.findall(text)
    place = "cycle {}, time {}".format(*max(cycles, key=lambda cycle: int(cycle[0]))) if cycles else ""
    after = f" (after {place})" if place else ""
    cause, error = _CAUSE.search(text), _ERROR.search(text)

    # A run that is stopped on request, or by a limit on added mass or energy, can also end "normally".
    if cause and "sense switch" in cause[0]:
        return Outcome("killed", _words(cause) + after)
    if cause and _INSTABILITY.search(cause[0]):
        return Outcome("diverged", _words(error or cause) + after)
    if _NORMAL.search(text) and not _ABNORMAL.search(text):
        return Outcome("finished")
    if error and _LICENCE.search(_words(error)):
        return Outcome("no_licence", _words(error))
    began = bool(cycles) or "Beginning of keyword reader" in text
    if not began and not error and (licence := _LICENCE.search(text)):
        return Outcome("no_licence", _words(licence))
    if error or _ABNORMAL.search(text):
        reason = error or cause
        words = _words(reason) if reason else "error termination, with no reason given"
        return Outcome("diverged" if cycles or "(SOL+" in words else "bad_input", words + after)
    if signal := _SIGNAL.search(text):
        return Outcome("killed", _words(signal) + after)
    if crash := _CRASH.search(text):
        return Outcome("crashed", _words(crash) + after)
    return Outcome("unfinished", f"reached {place}" if place else "the solution has not begun")


def version(paths: list[Path]) -> str:
    match = re.search(r"\| +Version : *(.*?) *\|", _text(paths))
    return match[1] if match else ""
