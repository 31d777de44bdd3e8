"""A map of how each case failed over the swept parameters, after Table 2 of Zenzai et al. (2022)."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fe_driver.report.cases import Cases
from fe_driver.report.exhibits import DOUBTFUL, GREY, Exhibit, combinations, is_numeric, levels, positions
from fe_driver.report.text import label, short
from postproc.labels import typeset
from postproc.plotting import COLOURS, MARKERS, journal_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS, MOST_COLUMNS = 48, 30
_GOLDEN_ANGLE = 2.39996
# A mode looks the same in every report.
_STYLE_NUMBERS = {"base": 0, "above_fill": 1, "both": 2, "none": 3, "ring": 0, "concrete": 1, "tube": 2}


def mode_map(cases: Cases) -> Iterator[Exhibit]:
    mode = cases.layout.mode
    if not mode or not cases.swept or cases.solved.empty:
        return
    swept = pd.DataFrame({name: levels(cases.table[name]) for name in cases.swept})
    grid = _grid(swept)
    figure = _table_figure(cases, swept, *grid) if grid else _scatter_figure(cases, swept)
    caption = f"{label(mode).capitalize()}: {cases.meanings[mode]}."
    if not grid and len(cases.swept) > 2:
        caption += " The axes are the two parameters that part the modes best; the others vary too."
        caption += " Cases that share a spot are spread round it."
    yield Exhibit(mode.replace("_", "-"), f"Map of {label(mode)}", caption, figure)


def _grid(swept: pd.DataFrame) -> tuple[list[str], list[str]] | None:
    """The parameters down the side and along the top, if they make a table that is not mostly empty."""
    needed: list[str] = []
    for name in sorted(swept, key=lambda name: (-swept[name].nunique(), is_numeric(swept[name]))):
        if combinations(swept, [*needed, name]) > combinations(swept, needed):
            needed.append(name)
    needed = sorted((name for name in swept if name in needed), key=lambda name: is_numeric(swept[name]))
    if combinations(swept, needed) < len(swept) or (
        len(needed) == 1 < len(swept.columns) and len(swept) > 12
    ):
        return None
    for on_top in (2, 1) if len(needed) > 2 else (1,):
        side, top = needed[:-on_top], needed[-on_top:]
        rows, columns = combinations(swept, side), combinations(swept, top)
        if rows <= MOST_ROWS and columns <= MOST_COLUMNS and rows * columns <= max(60, 5 * len(swept)):
            return side, top
    return None


def _numbered(swept: pd.DataFrame, names: list[str]) -> tuple[np.ndarray, list[tuple[Any, ...]]]:
    """Each case's place among the combinations of `names`, and those combinations in order."""
    if not names:
        return np.zeros(len(swept), int), [()]
    places = swept.groupby(names, dropna=False).ngroup().to_numpy()
    firsts = np.unique(places, return_index=True)[1]
    return places, list(swept[names].iloc[firsts].itertuples(index=False, name=None))


def _table_figure(cases: Cases, swept: pd.DataFrame, side: list[str], top: list[str]) -> "Figure":
    (y, rows), (x, columns) = _numbered(swept, side), _numbered(swept, top)
    row_names = [short(", ".join(short(value, 18) for value in row)) for row in rows]
    column_names = [short(column[-1], 18) for column in columns]
    width = min(7.2, max(3.6, 1.0 + 0.09 * max(map(len, row_names)) + 0.36 * len(columns)))
    longest = max(map(len, column_names))
    upright = 0.075 * longest * len(columns) > width - 1
    height = 1.1 + 0.24 * len(rows) + 0.4 * (len(top) - 1) + 0.09 * longest * upright
    with journal_figure(size=(width, max(height, 2.0 if side else 0))) as (figure, (axes,)):
        _mark(cases, figure, axes, x, y, 7)
        axes.set_xticks(range(len(columns)), column_names, rotation=90 * upright)
        axes.set_yticks(range(len(rows)), row_names)
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5))
        axes.set(
            xlabel=cases.axis(top[-1]),
            ylabel=typeset(*[part for name in side for part in (", ", cases.axis(name))][1:]),
        )
        axes.tick_params(length=0)
        if len(top) == 2:
            runs = [(value, len(list(run))) for value, run in groupby(short(each[0], 18) for each in columns)]
            ends = np.cumsum([count for _, count in runs]) - 0.5
            above = axes.secondary_xaxis("top")
            above.set_xticks(ends - [count / 2 for _, count in runs], [value for value, _ in runs])
            above.set_xlabel(cases.axis(top[0]))
            above.tick_params(length=0)
            for end in ends[:-1]:
                axes.axvline(end, color="0.2", linewidth=0.6)
    return figure


def _scatter_figure(cases: Cases, swept: pd.DataFrame) -> "Figure":
    modes = cases.solved[cases.layout.mode]

    def parting(name: str) -> float:
        ranks = swept[name].rank().loc[modes.index]
        return float(np.nan_to_num(ranks.groupby(modes).transform("mean").std()))

    names = sorted(swept, key=parting, reverse=True)[:2]
    if len(names) == 1:
        names.append(cases.layout.mode)
    with journal_figure(size=(4.6, 3.6)) as (figure, (axes,)):
        x, y = positions(cases.table[names[0]], axes.xaxis), positions(cases.table[names[1]], axes.yaxis)
        _mark(cases, figure, axes, *_set_apart(x, y), 5 if len(x) < 100 else 2.2)
        axes.set(xlabel=cases.axis(names[0]), ylabel=cases.axis(names[1]))
    return figure


def _set_apart(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cases on one spot go on a small spiral round it, or the last would hide the others' modes."""
    spots = pd.DataFrame({"x": x, "y": y}).groupby(["x", "y"], dropna=False)["x"]
    turn, count = spots.cumcount().to_numpy(), spots.transform("size").to_numpy()
    offset = 0.36 * (count > 1) * np.sqrt((turn + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * turn)
    return x + _spacing(x) * offset.real, y + _spacing(y) * offset.imag


def _spacing(values: np.ndarray) -> float:
    gaps = np.diff(np.unique(values[np.isfinite(values)]))
    return min(float(np.median(gaps)), gaps.sum() / 6) if len(gaps) else 0.0


def _mark(cases: Cases, figure: "Figure", axes: Any, x: np.ndarray, y: np.ndarray, size: float) -> None:
    from matplotlib.lines import Line2D

    table = cases.table
    modes = table[cases.layout.mode].where(table["status"].isin(("done", "partial"))).to_numpy(object)
    doubtful = table["flagged"].to_numpy(bool)
    legend = {}
    for mode in sorted(set(modes[pd.notna(modes)]), key=lambda mode: _STYLE_NUMBERS.get(mode, 4)):
        number, own = _STYLE_NUMBERS.get(mode, 4), modes == mode
        style = {"marker": MARKERS[number], "color": COLOURS[number], "linestyle": "none", "markersize": size}
        (legend[label(mode)],) = axes.plot(x[own & ~doubtful], y[own & ~doubtful], **style)
        axes.plot(x[own & doubtful], y[own & doubtful], markerfacecolor="white", **style)
    if (doubtful & pd.notna(modes)).any():
        hollow = Line2D([], [], marker="o", color=GREY, markerfacecolor="white", linestyle="none")
        legend[f"hollow: {DOUBTFUL}"] = hollow
    for status, marker in (("failed", "x"), ("pending", ".")):
        if (own := (table["status"] == status).to_numpy()).any():
            (legend[status],) = axes.plot(x[own], y[own], marker, color=GREY)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, columnspacing=1)
