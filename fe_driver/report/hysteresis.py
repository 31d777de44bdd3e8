"""Each cycled pier's loops, with the growth of its bulges and the energy of its cycles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fe_driver.report.cases import Cases, Row, standing
from fe_driver.report.exhibits import Exhibit
from fe_driver.report.text import short
from postproc.errors import InputError
from postproc.labels import figure_name, typeset
from postproc.measures.buckles import BUCKLED
from postproc.measures.hysteresis import envelope
from postproc.plotting import COLOURS, journal_figure

MOST_CASES = 12
_BULGES = {"bulge_base_mm": "at the base", "bulge_above_fill_mm": "above the fill"}


def hysteresis_loops(cases: Cases) -> Iterator[Exhibit]:
    pairs = zip(cases.rows, cases.parameters, strict=True)
    cycled = [
        (row, keys) for row, keys in pairs if keys.get("loading") == "cyclic" and row["case"] in cases.curves
    ]
    for row, keys in cycled[:MOST_CASES]:
        with journal_figure(1, 3, (2.4, 2.4)) as (figure, (loops, growth, damping)):
            _draw_loops(loops, cases, row)
            _draw_growth(growth, cases, row, keys["t"])
            _draw_damping(damping, cases, row)
        left_out = len(cycled) - MOST_CASES if row is cycled[:MOST_CASES][-1][0] else 0
        yield Exhibit(
            f"cycles-{cases.stems[row['case']]}",
            f"Cycles of {short(row['case'])}" + ("" if standing(row) == "done" else f" ({standing(row)})"),
            "The loops with their envelope, the largest bulge in each zone, and each cycle's damping.",
            figure,
            notes=[f"{left_out} more cases are not drawn; each has a cycles.csv."] if left_out > 0 else [],
        )


def _draw_loops(panel: Any, cases: Cases, row: Row) -> None:
    travel, load = cases.curves[row["case"]].iloc[:, :2].to_numpy().T
    panel.plot(travel, load, color=COLOURS[0], linewidth=0.6)
    skeleton = np.concatenate([envelope(travel, load, -1)[::-1], envelope(travel, load, 1)])
    panel.plot(travel[skeleton], load[skeleton], "--", color="0.15")
    panel.set(xlabel=cases.axis("displacement_mm"), ylabel=cases.axis("load_kN"))


def _draw_growth(panel: Any, cases: Cases, row: Row, wall: float) -> None:
    frames = cases.shares[row["case"]]
    travelled = frames["displacement_mm"].diff().abs().fillna(0).cumsum()
    for (column, place), colour in zip(_BULGES.items(), COLOURS, strict=False):
        if column in frames:
            panel.plot(travelled, frames[column], color=colour, label=place)
    panel.axhline(
        BUCKLED * wall, color="0.45", linestyle=":", label=typeset("a buckle: ", figure_name("t"), " / 4")
    )
    panel.set(
        xlabel=cases.axis("distance_travelled_mm"),
        ylabel=cases.axis("bulge_mm"),
        ylim=(0, 1.35 * panel.get_ylim()[1]),
    )
    panel.legend(loc="upper left")


def _draw_damping(panel: Any, cases: Cases, row: Row) -> None:
    try:
        cycles = cases.campaign.cycles(row["case"])
    except InputError:  # the history has one reversal or none
        panel.set_visible(False)
        return
    panel.bar(cycles["cycle"], cycles["equivalent_damping"], color=COLOURS[0])
    panel.locator_params(axis="x", integer=True)
    panel.set(xlabel=cases.axis("cycle"), ylabel=cases.axis("equivalent_damping"))
