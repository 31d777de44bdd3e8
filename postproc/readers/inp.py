"""The keywords of a CalculiX or Abaqus deck, and the steps that give its times their meaning."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postproc.errors import InputError
from postproc.formula import Formula

_KEYWORD = re.compile(r"\n[ \t]*\*([^\n]*)")
_OPTION = re.compile(r'(?:"[^"]*"|[^,])+')
PARAMETER_USE = re.compile(r"<([A-Za-z_]\w*)>")
_TIMED = (
    *("STATIC", "DYNAMIC", "VISCO", "HEATTRANSFER", "MODALDYNAMIC", "GEOSTATIC", "SOILS"),
    *(
        "COUPLEDTEMPERATURE-DISPLACEMENT",
        "UNCOUPLEDTEMPERATURE-DISPLACEMENT",
        "DYNAMICTEMPERATURE-DISPLACEMENT",
    ),
)
_PERTURBATIONS = ("BUCKLE", "FREQUENCY", "COMPLEXFREQUENCY", "STEADYSTATEDYNAMICS", "GREEN", "NOANALYSIS")
_DEEPEST = 20  # includes within includes


@dataclass
class Keyword:
    name: str  # in capitals, without blanks
    options: dict[str, str]  # likewise; values keep their case
    data: str
    path: Path
    line: int

    def option(self, name: str) -> str:
        return self.options.get(name, "").upper()

    def rows(self) -> list[list[str]]:
        lines = (line.strip().rstrip(",") for line in self.data.split("\n"))
        return [[field.strip().strip('"') for field in line.split(",")] for line in lines if line]

    def numbers(self) -> list[list[float]]:
        """Its rows, with 0 for a blank field."""
        try:
            return [[real(field or "0") for field in row] for row in self.rows()]
        except ValueError as error:
            raise self.error(f"{str(error).rpartition(': ')[2]} is not a number. Correct it.") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: *{self.name}: {problem}")


def real(text: str) -> float:
    return float(text.replace(" ", "").lower().replace("d", "e"))


def options_of(line: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in _OPTION.findall(line.partition(",")[2]))
    return {"".join(key.split()).upper(): value.strip().strip('"') for key, _, value in pairs if key.strip()}


def read_keywords(deck: Path) -> list[Keyword]:
    """With included files in their places, and parameters replaced by their values."""
    keywords: list[Keyword] = []
    _read_into(keywords, deck, deck.parent, 0)
    values = parameter_values("\n".join(keyword.data for keyword in keywords if keyword.name == "PARAMETER"))
    for keyword in keywords if values else ():
        keyword.data = _substituted(keyword.data, values)
        keyword.options = {key: _substituted(value, values) for key, value in keyword.options.items()}
    return keywords


def _substituted(text: str, values: Mapping[str, Any]) -> str:
    return PARAMETER_USE.sub(lambda use: str(values.get(use[1], use[0])), text)


def parameter_values(assignments: str) -> dict[str, Any]:
    """Those lines of *PARAMETER that are numbers, quoted words or formulas."""
    values: dict[str, Any] = {}
    for name, text in re.findall(r"(?m)^[ \t]*([A-Za-z_]\w*)[ \t]*=([^#\n]*)", assignments):
        values.pop(name, None)
        with suppress(InputError, KeyError):
            value = Formula(text.strip())(values)
            whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e9
            values[name] = int(value) if whole else value
    return values


def _read_into(keywords: list[Keyword], path: Path, folder: Path, depth: int) -> None:
    text = "\n" + path.read_bytes().decode("utf-8-sig", "replace").replace("\r", "")
    leading, *pieces = _KEYWORD.split(text)
    if keywords:
        keywords[-1].data += leading
    line = leading.count("\n")
    for head, data in zip(pieces[::2], pieces[1::2], strict=True):
        start, line = line + 1, line + 1 + data.count("\n")
        name = "".join(head.partition(",")[0].split()).upper()
        # CalculiX passes over a comma that ends the line, so a bare word below may be data.
        goes_on = r"\n([ \t]*[A-Za-z][^\n]*)" if name in ("STEP", *_TIMED) else r"\n([^\n]*=[^\n]*)"
        while not name.startswith("*") and head.rstrip().endswith(",") and (more := re.match(goes_on, data)):
            head, data = head + more[1], data[more.end() :]
        keyword = Keyword(name, options_of(head), "", path, start)
        if name != "INCLUDE" and not name.startswith("*"):
            keywords.append(keyword)
        if name == "INCLUDE" or (name in ("NODE", "ELEMENT", "NSET", "ELSET") and "INPUT" in keyword.options):
            _read_into(keywords, _included(keyword, folder, depth), folder, depth + 1)
        if keywords:
            keywords[-1].data += data


def _included(keyword: Keyword, folder: Path, depth: int) -> Path:
    name = keyword.options.get("INPUT", "").replace("\\", "/")
    found = [path for path in (folder / name, keyword.path.parent / name) if path.is_file()]
    if not found:
        raise keyword.error(f"there is no file '{name}'. Put it beside the deck, as it was when it ran.")
    if depth > _DEEPEST:
        raise keyword.error(f"'{name}' includes itself. Take that line out.")
    return found[0]


@dataclass(frozen=True)
class Step:
    procedure: str
    period: float
    explicit: bool
    nonlinear: bool  # geometrically
    perturbation: bool  # its results are changes about the state before it
    keywords: tuple[Keyword, ...]


@dataclass(frozen=True)
class Steps:
    steps: tuple[Step, ...]

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(step.period for step in self.steps)

    @property
    def explicit(self) -> bool:
        return any(step.explicit for step in self.steps)

    def ramp_time(self, total_time: float) -> float:
        """The time of `postproc.result`, where loads rise in proportion to the step time."""
        starts = np.cumsum([0.0, *self.periods])
        return float(np.interp(total_time, starts, np.arange(len(starts))))

    @property
    def stalled(self) -> list[int]:
        """The numbers of the general steps in which the printed total time does not pass that before them."""
        clock, found = 0.0, []
        for number, step in enumerate(self.steps, 1):
            given = {name: text for keyword in step.keywords for name, text in keyword.options.items()}
            start = clock - step.period if "TIMERESET" in given else clock
            with suppress(KeyError, ValueError):
                start = real(given["TOTALTIMEATSTART"])
            if not step.perturbation:
                found += [number] * (clock > 0 and (start < clock or step.period < 1e-5 * clock))
                clock = max(clock, start + step.period)
        return found

    def number_at(self, total_time: float) -> int:
        """From 1. A step's end belongs to it, and eigenvalue steps take no time."""
        ends = np.cumsum([0 if step.procedure in _PERTURBATIONS else step.period for step in self.steps])
        return min(int(np.searchsorted(ends, total_time * (1 - 1e-6))) + 1, len(self.steps))


def steps_of(keywords: list[Keyword]) -> Steps:
    starts = [index for index, keyword in enumerate(keywords) if keyword.name == "STEP"]
    # CalculiX turns it on for these materials.
    nonlinear = any(re.match("HYPER|DEFORMATIONPLASTICITY", keyword.name) for keyword in keywords)
    steps = []
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        opening, own = keywords[start], tuple(keywords[start + 1 : end])
        procedure = next((each for each in own if each.name in (*_TIMED, *_PERTURBATIONS)), opening)
        explicit = procedure.name.startswith("DYNAMIC") and "EXPLICIT" in procedure.options
        if "NLGEOM" in opening.options:
            nonlinear = opening.option("NLGEOM") != "NO"
        perturbation = procedure.name in _PERTURBATIONS or "PERTURBATION" in opening.options
        # Abaqus/Explicit, which alone leaves the first field blank, is nonlinear by default.
        first = [*(procedure.rows() or [[]])[0], "", ""] if procedure.name in _TIMED else ["", ""]
        nonlinear |= explicit and not first[0] and "NLGEOM" not in opening.options
        period = 1.0
        with suppress(ValueError):
            period = real(first[1]) or 1.0
        steps.append(Step(procedure.name, period, explicit, nonlinear, perturbation, own))
    return Steps(tuple(steps))


def read_steps(deck: Path, stages: int | None = None) -> Steps:
    """A missing deck has none. Where `stages` is given, the deck must have as many steps."""
    found = steps_of(read_keywords(deck) if deck.is_file() else [])
    if stages is not None and len(found.steps) != stages:
        raise InputError(
            f"{deck} must lie beside the results and have {stages} steps, not {len(found.steps)}. "
            "Copy back the deck that was run, and add no steps to it."
        )
    return found
