"""The load of each case, stacked from the shares of its parts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fe_driver.report.cases import Cases
from fe_driver.report.exhibits import DOUBTFUL, GREY, Exhibit
from fe_driver.report.text import counted
from postproc.labels import figure_name, printed_length, typeset
from postproc.plotting import COLOURS, journal_figure

MOST_NAMED = 40
_PARTS = (("tube", COLOURS[0]), ("concrete", COLOURS[4]), ("bars", COLOURS[2]))


def share_bars(cases: Cases) -> Iterator[Exhibit]:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    columns = list(cases.layout.shares)
    rows = cases.solved.dropna(subset=columns)
    if not columns or rows.empty:
        return
    named = len(rows) <= MOST_NAMED
    if not named:
        rows = rows.iloc[np.argsort(-rows[columns].sum(axis=1).to_numpy(), kind="stable")]
    doubtful = rows["flagged"].to_numpy(bool)
    half = 0.35 if named else 0.5
    across = np.arange(len(rows))[:, None] + [-half, -half, half, half]
    reached = np.zeros((2, len(rows)))  # a share that acts against the load is stacked to the left of zero
    names = [cases.legend(row) for row in rows.to_dict("records")] if named else []
    size = (
        (min(max(4.6, 2.8 + 0.07 * max(map(printed_length, names))), 7.2), 1.3 + 0.22 * len(rows))
        if named
        else (4.6, 3.6)
    )
    with journal_figure(size=size) as (figure, (axes,)):
        handles = []
        for column, (part, colour) in zip(columns, _PARTS, strict=False):
            share = rows[column].to_numpy(float)
            if not share.any():
                continue
            start = np.where(share < 0, reached[0], reached[1])
            reached += [share.clip(max=0), share.clip(min=0)]
            corners = np.stack([start[:, None] + share[:, None] * [0, 1, 1, 0], across], axis=-1)
            axes.add_collection(PolyCollection(list(corners[~doubtful]), facecolor=colour, antialiased=named))
            faded: dict[str, Any] = {
                "facecolor": (colour, 0.25),
                "edgecolor": GREY,
                "hatch": "////",
                "linewidth": 0,
            }
            axes.add_collection(PolyCollection(list(corners[doubtful]), **faded))
            handles.append(Patch(facecolor=colour, label=typeset(f"{part}, ", figure_name(column))))
        if doubtful.any():
            handles.append(Patch(facecolor="0.93", edgecolor=GREY, hatch="////", linewidth=0, label=DOUBTFUL))
        axes.autoscale_view()
        axes.axvline(0, color="0.2", linewidth=0.6)
        axes.set(
            xlabel=cases.axis(f"share_{columns[0].split('_')[-1]}"), ylim=(len(rows) - 0.4, -0.6), yticks=[]
        )
        axes.grid(axis="y", visible=False)
        if named:
            axes.set_yticks(range(len(rows)), names)
        else:
            axes.set_ylabel(f"{len(rows):,} cases, by their total")
        figure.legend(handles=handles, loc="outside lower center", ncols=4)
    caption = f"Integrated from the stresses. {columns[0]} is {cases.meanings[columns[0]]}."
    if reached[0].any():
        caption += " A negative share acts against the load."
    lacking = len(cases.solved) - len(rows)
    notes = [f"Left out for want of a value: {counted(lacking, 'case')}."] if lacking else []
    yield Exhibit("shares", "Shares of tube and concrete", caption, figure, notes=notes)
