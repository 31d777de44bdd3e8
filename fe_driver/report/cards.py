"""What the page says about one case: its quality checks, and the points of its small curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_driver.members.outputs import EQUILIBRIUM_LIMIT
from fe_driver.report.cases import Row
from fe_driver.report.exhibits import thinned
from fe_driver.report.text import cell, is_blank, label
from postproc.measures import energy

LIMITS = {
    "equilibrium_error": EQUILIBRIUM_LIMIT,
    **{f"{name}_energy_ratio": limit for name, limit in energy.LIMITS.items()},
}


@dataclass(frozen=True)
class Check:
    name: str
    value: str
    verdict: str  # pass, fail or note


def checks(row: Row) -> list[Check]:
    """Only those that were made: an implicit solver has no energies to judge."""
    finished = row["status"] == "done"
    found = [Check("solve finished", cell(finished), "pass" if finished else "fail")]
    for name, limit in LIMITS.items():
        if not is_blank(value := row.get(name, "")):
            verdict = "pass" if value <= limit else "fail"
            found.append(Check(f"{label(name)}, at most {limit:.0%}", f"{value:.2%}", verdict))
    if not is_blank(passed := row.get("peak_passed")):
        found.append(Check("load fell after its peak", cell(passed), "pass" if passed else "note"))
    return found


@dataclass(frozen=True)
class Sketch:
    """A curve in a frame of WIDTH by HEIGHT, y downwards. A matplotlib figure a case would be too slow."""

    points: str
    x_ticks: list[tuple[int, str]]
    y_ticks: list[tuple[int, str]]
    x_label: str
    y_label: str

    WIDTH, HEIGHT = 520, 340


def sketch(curve: pd.DataFrame, load_label: str = "") -> Sketch:
    x_name, y_name = curve.columns[:2]
    x, y = thinned(curve[x_name], curve[y_name], 120).T
    x, x_ticks = _scaled(x, 0, Sketch.WIDTH)
    y, y_ticks = _scaled(y, Sketch.HEIGHT, 0)
    points = " ".join(f"{a:.0f},{b:.0f}" for a, b in zip(x, y, strict=True))
    return Sketch(points, x_ticks, y_ticks, label(x_name), load_label or label(y_name))


def _scaled(values: np.ndarray, start: int, end: int) -> tuple[np.ndarray, list[tuple[int, str]]]:
    from matplotlib.ticker import MaxNLocator

    low, high = values.min(initial=0), values.max(initial=0)
    low = 0 if low > -0.005 * high else low  # round-off about zero earns no tick
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high if high > low else low + 1))
    per_unit = (end - start) / np.ptp(ticks)
    marks = [(round(start + (tick - ticks[0]) * per_unit), cell(tick)) for tick in ticks]
    return start + (values - ticks[0]) * per_unit, marks
