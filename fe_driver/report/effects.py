"""What each swept parameter does to the study's response."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from fe_driver.report.cases import Cases
from fe_driver.report.exhibits import (
    DOUBTFUL,
    DOUBTFUL_POINT,
    Exhibit,
    combinations,
    is_numeric,
    levels,
    positions,
)
from postproc import fitting
from postproc.errors import InputError
from postproc.labels import typeset
from postproc.plotting import COLOURS, MARKERS, journal_figure, line_colours

MOST_PANELS, MOST_LINES_NAMED = 12, 4


def parameter_effects(cases: Cases) -> Iterator[Exhibit]:
    rows = cases.solved[cases.solved[cases.response].notna()]
    names, following = independent(cases)
    swept = pd.DataFrame({name: levels(rows[name]) for name in names if rows[name].nunique() > 1})
    if not swept.empty:
        panels = _panels(cases, rows, swept)
        if following:
            panels.notes.append(f"Changing with these, and so part of their effects: {', '.join(following)}.")
        yield panels
        yield from _ranking(cases, rows, swept)


def independent(cases: Cases) -> tuple[list[str], list[str]]:
    """The swept columns that were set freely, and the parameters that follow from them, as t = D / 80."""
    swept = pd.DataFrame({name: levels(cases.table[name]) for name in cases.swept})
    counts = swept.nunique()
    # A variable of the user's own may be a label or a test result. Only a number that recurs is a factor.
    candidates = [
        name
        for name in swept
        if name in cases.units or (is_numeric(swept[name]) and counts[name] <= len(swept) / 2)
    ]
    free: list[str] = []
    following = []
    order = [*cases.units, *swept]
    for name in sorted(candidates, key=lambda name: (counts[name], order.index(name))):
        before = combinations(swept, free)
        # Once every case stands alone, as in a random sample, anything would seem to follow.
        designed = before < len(swept) or (len(free) > 1 and before == counts[free].prod())
        twin = any(_is_proportional(swept[name], swept[other]) for other in free)
        if combinations(swept, [*free, name]) == before and (designed or twin or name not in cases.units):
            if name in cases.units:
                following.append(name)
        else:
            free.append(name)
    return [name for name in swept if name in free], following


def _is_proportional(one: pd.Series, other: pd.Series) -> bool:
    return is_numeric(one) and is_numeric(other) and bool(np.allclose(one * other.max(), other * one.max()))


def _panels(cases: Cases, rows: pd.DataFrame, swept: pd.DataFrame) -> Exhibit:
    names = list(swept)[:MOST_PANELS]
    across = 2 if len(names) == 4 else min(len(names), 3)
    size = (3.5, 3.0) if across < 3 else (2.4, 2.7)
    y, doubtful = rows[cases.response].to_numpy(float), rows["flagged"].to_numpy(bool)
    joined = False
    with journal_figure(-(-len(names) // across), across, size, sharey=True) as (figure, axes):
        for name, panel in zip(names, axes, strict=False):
            x = positions(rows[name], panel.xaxis)
            if is_numeric(rows[name]):
                joined |= _join(cases, panel, swept[~doubtful], name, y[~doubtful])
            panel.plot(
                x[~doubtful], y[~doubtful], "o", color=COLOURS[0], markersize=3 if len(y) < 40 else 1.5
            )
            crosses = panel.plot(x[doubtful], y[doubtful], **DOUBTFUL_POINT)
            panel.set_xlabel(cases.axis(name))
            if is_numeric(rows[name]):
                panel.locator_params(axis="x", nbins=5)
        low, high = axes[0].get_ylim()
        middle, reach = (low + high) / 2, max(high - low, 0.1 * abs(high)) / 2  # a trifle must look like one
        axes[0].set_ylim(middle - reach, middle + reach)
        for panel in axes[::across]:
            panel.set_ylabel(cases.axis(cases.response))
        for panel in axes[len(names) :]:
            panel.remove()
        if doubtful.any():
            figure.legend(crosses, [DOUBTFUL], loc="outside lower center")
    caption = "A point for each case."
    if joined:
        caption += " Lines join cases that differ in that parameter alone."
    hidden = list(swept)[MOST_PANELS:]
    notes = [f"Not drawn: {', '.join(hidden)}."] if hidden else []
    return Exhibit("effects", "The effect of each parameter", caption, figure, notes=notes)


def _join(cases: Cases, panel: Any, swept: pd.DataFrame, name: str, y: np.ndarray) -> bool:
    """Draw a line through each set of cases that agree in all else, with a legend above the panel."""
    others = [other for other in swept if other != name]
    points = np.column_stack([swept[name].to_numpy(float), y])
    groups = swept.groupby(others, dropna=False).ngroup().to_numpy() if others else np.zeros(len(y))
    sets = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    sets = [rows[points[rows, 0].argsort()] for rows in sets if 1 < len(rows) == len(set(points[rows, 0]))]
    if not sets:
        return False
    firsts = swept.iloc[[rows[0] for rows in sets]]
    keys = [other for other in others if firsts[other].nunique() > 1]
    if len(sets) > MOST_LINES_NAMED:  # the colour then tells the other parameter that matters most
        few = [key for key in keys if firsts[key].nunique() <= len(COLOURS)]
        keys = sorted(few, key=lambda key: -pd.Series(y).groupby(swept[key].to_numpy()).mean().std())[:1]
    kinds = firsts.groupby(keys, dropna=False).ngroup().to_numpy() if keys else np.zeros(len(sets), int)
    for kind, colour, marker in zip(np.unique(kinds), cycle(line_colours()), cycle(MARKERS)):
        own = np.flatnonzero(kinds == kind)
        broken = np.concatenate([np.vstack([points[sets[index]], [np.nan, np.nan]]) for index in own])
        parts = [part for key in keys for part in (", ", cases.setting(key, firsts[key].iloc[own[0]]))]
        thin = {"linewidth": 0.9, "markersize": 4} if len(sets) < 20 else {"linewidth": 0.4, "markersize": 2}
        panel.plot(*broken.T, color=colour, marker=marker, label=typeset(*parts[1:]), zorder=2.1, **thin)
    if keys:
        spacing = {"borderaxespad": 0.2, "columnspacing": 0.8, "handlelength": 1.4, "handletextpad": 0.4}
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2 if len(keys) == 1 else 1, **spacing)
    return True


def _ranking(cases: Cases, rows: pd.DataFrame, swept: pd.DataFrame) -> Iterator[Exhibit]:
    names = list(swept)
    if len(names) < 2 or (~rows["flagged"]).sum() < 2 * len(names) + 3:
        return
    title = "Which parameters matter most"
    try:
        effects = fitting.influence(cases.table, cases.response, names)
    except InputError as error:
        yield Exhibit("influence", title, notes=[str(error)])
        return
    caption = "The share of the variance that only this parameter explains, over the ranges of this study."
    yield Exhibit("influence", title, caption, fitting.influence_figure(effects), notes=effects.notes)
