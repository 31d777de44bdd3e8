"""How far the simulation is from published tests. `benchmarks/accuracy.py` writes the file."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from postproc.formula import Formula

FILE = Path(__file__).with_name("accuracy.json")
FEWEST_TESTS = 20  # fewer say less about a range than all the member's tests do
MARGIN = 0.01  # by which a value may pass the end of a range
BOXES = "/rectangular"  # after a member's name, for its tests of that shape
# Quantities with a name, for round tubes and for boxes. xi is As fy / (Ac fc), without rounded corners.
_DERIVED = {
    "xi": (
        "4 * t * (D - t) * fy / ((D - 2 * t)^2 * fc)",
        "2 * t * (H + B - 2 * t) * fy / ((H - 2 * t) * (B - 2 * t) * fc)",
    ),
    "L / depth": ("L / D", "L / H"),
    "e / depth": ("max(abs(e), abs(e_bottom)) / D", "max(abs(e), abs(e_bottom)) / H"),
}

Row = Mapping[str, Any]
Ranges = Mapping[str, list[float]]  # the least and largest value of each quantity


@dataclass(frozen=True)
class ModelError:
    """Of simulated over tested strength."""

    mean: float
    cov: float
    count: int
    basis: str  # which tests, as the end of a sentence


@cache
def measured() -> dict[str, Any]:
    """By member: its result `columns`, and the figures of its round tests. Those of its boxes follow."""
    return json.loads(FILE.read_text(encoding="utf-8"))


def is_box(row: Row) -> bool:
    return _is_number(row.get("H")) and not _is_number(row.get("D"))


def group_of(member: str, rows: Collection[Row]) -> str:
    """The key of the tests that have the shape of most of these rows."""
    return member + BOXES if 2 * sum(map(is_box, rows)) > len(rows) else member


def is_validated(member: str) -> bool:
    return "ranges" in measured().get(member, {})


def quantity(name: str, row: Row) -> float:
    """A key's value, a formula of keys or a named quantity; NaN if the row does not give it."""
    formula = _formula(name, is_box(row))
    if not all(_is_number(row.get(key)) for key in formula.names):
        return math.nan
    return float(formula({key: float(row[key]) for key in formula.names}))


def outside(member: str, row: Row) -> list[str]:
    """Each quantity of a row that lies beyond the member's tests, with their range."""
    found = []
    for name, (low, high) in measured()[member]["ranges"].items():
        value = quantity(name, row)
        if value < (1 - MARGIN) * low or value > (1 + MARGIN) * high:
            tested = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
            found.append(f"{name} = {value:.4g} (tests: {tested})")
    return found


def model_error(member: str, rows: Iterable[Row] = ()) -> ModelError:
    """Over the tests in the bands that these rows fall in, or else over all the member's tests."""
    figures, rows = measured()[member], list(rows)
    bands = [band for band in figures["bands"] if any(_holds(band["ranges"], row) for row in rows)]
    count = sum(band["count"] for band in bands)
    if not FEWEST_TESTS <= count < figures["count"]:
        return ModelError(figures["mean"], figures["cov"], figures["count"], figures["tests"])
    mean = sum(band["count"] * band["mean"] for band in bands) / count
    within = sum((band["count"] - 1) * (band["cov"] * band["mean"]) ** 2 for band in bands)
    between = sum(band["count"] * (band["mean"] - mean) ** 2 for band in bands)
    like = " and ".join(bands[0]["ranges"])
    cov = math.sqrt((within + between) / (count - 1)) / mean
    return ModelError(mean, cov, count, f"{figures['tests']} of like {like}")


def assumed_error() -> ModelError:
    """For a member that no test has checked: no bias, and the largest scatter of any other."""
    worst = max((model_error(member) for member in measured() if is_validated(member)), key=lambda e: e.cov)
    return ModelError(1.0, worst.cov, worst.count, worst.basis)


def member_with(columns: Collection[str]) -> str:
    """The member whose result columns these are most like."""

    def likeness(member: str) -> tuple[int, int]:
        own = measured()[member]["columns"]
        return sum(name in columns for name in own), -len(own)

    return max((name for name in measured() if not name.endswith(BOXES)), key=likeness)


@cache
def _formula(name: str, of_box: bool) -> Formula:
    return Formula(_DERIVED[name][of_box] if name in _DERIVED else name)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _holds(ranges: Ranges, row: Row) -> bool:
    return all(low <= quantity(name, row) < high for name, (low, high) in ranges.items())
