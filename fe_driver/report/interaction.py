"""The P-M diagram of columns that differ only in their eccentricity, beside the codes' curves."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fe_driver.design.predictions import evaluate
from fe_driver.report.cases import Cases, standing
from fe_driver.report.exhibits import DOUBTFUL, DOUBTFUL_POINT, Exhibit
from postproc.labels import typeset
from postproc.plotting import COLOURS, journal_figure

MOST_PANELS = 9
_FOLLOWING = ("e", "e_bottom", "stroke")  # the keys that may differ along one curve
_POINT = ["peak_load_kN", "end_moment_at_peak_kNm", "moment_at_peak_kNm"]


def interaction_diagram(cases: Cases) -> Iterator[Exhibit]:
    if not set(_POINT) <= set(cases.meanings):
        return
    groups = _groups(cases)
    if not groups:
        return
    shown = list(groups.items())[:MOST_PANELS]
    differing = [key for key in dict(shown[0][0]) if key in cases.swept or key == "ratio"]
    differing = [key for key in differing if len({dict(keys).get(key) for keys in groups}) > 1]
    across = min(len(shown), 3)
    down = -(-len(shown) // across)
    with journal_figure(
        down, across, (4.6, 4.0) if len(shown) == 1 else (min(3.5, 7.2 / across), 2.6 + 0.6 / down)
    ) as (
        figure,
        axes,
    ):
        legend: dict[str, Any] = {}
        for panel, (keys, indices) in zip(axes, shown, strict=False):
            _draw(panel, cases, indices, dict(keys))
            names, values = {"ratio": "ratio_of_end_moments"}, dict(keys)
            parts = [
                part
                for key in differing
                for part in (", ", cases.setting(names.get(key, key), values.get(key)))
            ]
            panel.set_title(typeset(*parts[1:]))
            handles, labels = panel.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        for spare in axes[len(shown) :]:
            spare.set_visible(False)
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=2 if across == 1 else 3)
    caption = (
        "Each pair of markers is one column at its peak. The codes' curves are of the end moment, for the "
        "same length, and without safety factors: compare them with the filled markers."
    )
    left_out = len(groups) - len(shown)
    yield Exhibit(
        "p-m", "P-M diagram", caption, figure, notes=[f"{left_out} more are not drawn."] if left_out else []
    )


def _groups(cases: Cases) -> dict[tuple[tuple[str, Any], ...], list[int]]:
    """The solved rows of each column that has several eccentricities with one ratio of its end moments."""
    alike, concentric = defaultdict(list), defaultdict(list)
    for index, (row, values) in enumerate(zip(cases.rows, cases.parameters, strict=True)):
        if pd.notna(row["peak_load_kN"]):
            keys = tuple((k, v) for k, v in values.items() if k not in _FOLLOWING and pd.notna(v))
            smaller, larger = sorted((values["e"], values["e_bottom"]), key=abs)
            if larger:
                alike[*keys, ("ratio", round(smaller / larger, 3))].append(index)
            else:
                concentric[keys].append(index)
    groups = {keys: concentric[keys[:-1]] + indices for keys, indices in alike.items()}
    return {keys: own for keys, own in groups.items() if len({cases.parameters[i]["e"] for i in own}) > 1}


def _draw(panel: Any, cases: Cases, indices: list[int], keys: dict[str, Any]) -> None:
    equations = cases.member.equations
    e = np.append(0, np.geomspace(0.005, 200, 80)) * (keys.get("D") or keys["H"])
    inputs = {key: value for key, value in keys.items() if key in (*equations.inputs, "fabrication")}
    codes = evaluate(equations, inputs | {"e": e, "e_bottom": keys["ratio"] * e})
    for number, column in enumerate(equations.comparisons["peak_load_kN"], 1):
        if np.isfinite(codes[column]).any():
            style = {"color": COLOURS[number], "linestyle": ("-", "--", "-.", ":")[(number - 1) % 4]}
            panel.plot(codes[column] * e / 1e3, codes[column], label=equations.columns[column], **style)
    rows = sorted((cases.rows[index] for index in indices), key=lambda row: row[_POINT[1]] / row[_POINT[0]])
    points = np.array([[row[name] for name in _POINT] for row in rows])
    sound = np.array([standing(row) == "done" for row in rows])
    load, end, largest = points[sound].T
    panel.plot(end, load, "o-", color=COLOURS[0], label="Simulated: end moment", clip_on=False)
    panel.plot(
        largest, load, "o", color=COLOURS[0], markerfacecolor="white", label="Simulated: with second order"
    )
    if not sound.all():
        panel.plot(points[~sound, 1], points[~sound, 0], label=DOUBTFUL, **DOUBTFUL_POINT)
    panel.set(
        xlabel=cases.axis("moment_kNm"), ylabel=cases.axis("axial_load_kN"), xlim=(0, None), ylim=(0, None)
    )
