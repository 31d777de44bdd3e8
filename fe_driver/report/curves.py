"""Figures with a line for each case: the response, the shares as it goes on, and a search's solves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fe_driver.report.cases import Cases, Row, standing
from fe_driver.report.exhibits import DOUBTFUL, DOUBTFUL_POINT, GREY, Exhibit, is_numeric, thinned
from postproc.labels import figure_name, printed_length, typeset
from postproc.plotting import COLOURS, MARKERS, journal_figure, line_colours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 12  # cases in a legend; more are coloured by a parameter
_PEAK_KEY = "Markers stand at the peaks."
Lines = Mapping[str, np.ndarray]  # (points, 2) for each case


def response_curves(cases: Cases) -> Iterator[Exhibit]:
    if not cases.curves:
        return
    x, y = next(iter(cases.curves.values())).columns[:2]
    lines = {
        name: thinned(curve[x], curve[y], 300 if curve[x].is_monotonic_increasing else 1500)
        for name, curve in cases.curves.items()
    }
    figure, key = _line_figure(cases, cases.axis(x), {load_label(cases, y): lines}, _peaks(cases, lines))
    title = f"{y.split('_')[0].capitalize()} against {x.split('_')[0]}"
    scope = "" if cases.about.deck and not cases.layout.shares else "For the whole section. "
    yield Exhibit("curves", title, f"{scope}{_PEAK_KEY} {key}", figure)


def load_label(cases: Cases, column: str) -> str:
    return cases.axis(column) if column in cases.look[0] else cases.layout.load_label or cases.axis(column)


def share_curves(cases: Cases) -> Iterator[Exhibit]:
    layout = cases.layout
    rows = [row for row in cases.solved_rows if row["case"] in cases.shares and row["case"] in cases.curves]
    if not rows or not layout.shares:
        return
    if any(cases.shares[row["case"]][list(layout.normalised_shares)].isna().all().any() for row in rows):
        layout = replace(layout, normalised_shares=())  # they are defined for round tubes
    x = cases.shares[rows[0]["case"]].columns[0]
    panels = {}
    for part, column in zip(("tube", "concrete"), layout.normalised_shares or layout.shares, strict=False):
        lines = {}
        for row in rows:
            shares = cases.shares[row["case"]]
            largest = 1 if layout.normalised_shares else cases.curves[row["case"]].iloc[:, 1].max()
            span = row[layout.span] if layout.span else 1
            lines[row["case"]] = np.column_stack([shares[x] / span, shares[column] / largest])
        over = "" if layout.normalised_shares else " / largest load"
        panels[typeset(f"{part}: ", figure_name(column), over)] = lines
    x_label = typeset(figure_name(x), " / ", figure_name(layout.span)) if layout.span else cases.axis(x)
    figure, key = _line_figure(cases, x_label, panels, _peaks(cases, lines, layout.span))
    meanings = [f"{name} is {cases.meanings[name]}." for name in layout.normalised_shares]
    what = " ".join(meanings) or "Each part's section force, over the largest load of its case."
    yield Exhibit("share-curves", "Normalised shares", f"{what} {_PEAK_KEY} {key}", figure)


def search_solves(cases: Cases) -> Iterator[Exhibit]:
    search, solves = cases.about.search, cases.campaign.solves
    if not search or solves.empty or solves[cases.load].isna().all():
        return
    solves = solves[solves[cases.load].notna()].sort_values(search.parameter)
    points = [search.parameter, cases.load]
    lines = {str(name): own[points].to_numpy(float) for name, own in solves.groupby("searched_case")}
    found = cases.table.set_index("case")[cases.response].astype(float)
    marks = {
        name: np.flatnonzero(np.isclose(line[:, 0], found[name], atol=0)) for name, line in lines.items()
    }
    figure, key = _line_figure(cases, cases.axis(search.parameter), {cases.axis(cases.load): lines}, marks)
    sound = ~solves["flagged"].to_numpy(bool)
    figure.axes[0].plot(*solves[points].to_numpy(float)[sound].T, ".", color="0.15", markersize=2)
    figure.axes[0].plot(*solves[points].to_numpy(float)[~sound].T, **DOUBTFUL_POINT)
    caption = (
        f"Each dot is a solve. A marker stands at the least {search.parameter} for which {search.until}."
    )
    yield Exhibit("search", "The solves of each search", f"{caption} {key}", figure)


def _peaks(cases: Cases, lines: Lines, span: str = "") -> Lines:
    """Where the table puts each peak, which need not be the line's highest point."""
    column = next((name for name in cases.member.columns if "_at_peak" in name), "")
    marks = {}
    for row in cases.solved_rows:
        if row["case"] in lines:
            gaps = np.abs(lines[row["case"]][:, 0] - row.get(column, np.nan) / row.get(span, 1))
            if (np.diff(lines[row["case"]][:, 0]) < 0).any():  # loops pass that displacement many times
                near = gaps <= gaps.min() + 0.01 * np.ptp(lines[row["case"]][:, 0])
                gaps = np.where(near, -np.abs(lines[row["case"]][:, 1]), np.inf)
            marks[row["case"]] = np.flatnonzero(gaps == gaps.min(initial=np.inf))[:1]
    return marks


def _line_figure(
    cases: Cases, x_label: str, panels: Mapping[str, Lines], marks: Lines
) -> tuple["Figure", str]:
    """The figure, and the sentences that explain its lines. `marks` index the points to mark on each."""
    first = next(iter(panels.values()))
    rows = [row for row in cases.rows if row["case"] in first]
    named = len(rows) <= MOST_NAMED
    names = [cases.legend(row) for row in rows] if named else []
    columns = 2 if named and max(map(printed_length, names)) < 32 + 22 * (len(panels) > 1) else 1
    height = 3.1 + 0.15 * (-(-len(rows) // columns) if named else 1)
    with journal_figure(1, len(panels), (4.6 if len(panels) == 1 else 3.5, height)) as (figure, axes):
        styles, key = (_named_styles(rows), "") if named else _graded_styles(cases, rows, figure, axes)
        for panel, (y_label, lines) in zip(axes, panels.items(), strict=True):
            handles = [
                _draw(panel, lines[row["case"]], row, style, marks[row["case"]])
                for row, style in zip(rows, styles, strict=True)
            ]
            panel.set(xlabel=x_label, ylabel=y_label)
            panel.locator_params(axis="x", nbins=6)
        doubtful = [index for index, row in enumerate(rows) if standing(row) != "done"]
        if named:
            figure.legend(handles, names, loc="outside lower center", ncols=columns)
        elif doubtful:
            figure.legend(
                [handles[doubtful[0]]], [f"{DOUBTFUL} ({len(doubtful)})"], loc="outside lower center"
            )
    if doubtful:
        key += f" Dashed lines that end in a cross are {DOUBTFUL}."
    return figure, key


def _draw(panel: Any, line: np.ndarray, row: Row, style: dict[str, Any], marks: np.ndarray) -> Any:
    style = style | {"markevery": marks.tolist()}
    if standing(row) != "done":
        style = style | {"linestyle": "--", "markerfacecolor": "white", "zorder": 1.9}
        panel.plot(*line[-1:].T, **DOUBTFUL_POINT | {"color": style["color"]})
    return panel.plot(*line.T, **style)[0]


def _named_styles(rows: Sequence[Row]) -> list[dict[str, Any]]:
    colours = line_colours()
    count = len(colours)
    return [
        {"color": colours[index % count], "marker": MARKERS[(index + index // count) % len(MARKERS)]}
        for index in range(len(rows))
    ]


def _graded_styles(
    cases: Cases, rows: Sequence[Row], figure: "Figure", axes: list[Any]
) -> tuple[list[dict[str, Any]], str]:
    from matplotlib import cm, colormaps, colors

    width = 0.8 if len(rows) < 200 else 0.4
    thin = {"linewidth": width, "marker": "o", "markersize": 4 * width, "markeredgewidth": width}
    depths = 2 + 0.4 * np.random.default_rng(0).random(len(rows))  # or the last colour would cover the rest
    shades: list[Any] = [COLOURS[0]] * len(rows)
    key = ""
    if name := _leading_parameter(cases):
        values = np.array([row[name] for row in rows], float)
        palette = colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 48)))
        scale = cm.ScalarMappable(colors.Normalize(values.min(), values.max()), palette)
        figure.colorbar(scale, ax=axes, label=cases.axis(name), aspect=30)
        shades, key = list(scale.to_rgba(values)), f"The colour gives {name}."
    return [
        thin | {"color": shade if standing(row) == "done" else GREY, "zorder": depth}
        for row, shade, depth in zip(rows, shades, depths, strict=True)
    ], key


def _leading_parameter(cases: Cases) -> str:
    """The swept number that goes most closely with the load."""
    solved = cases.solved
    names = [
        name for name in cases.swept if is_numeric(cases.table[name]) and cases.table[name].notna().all()
    ]
    ranks = solved[[name for name in names if solved[name].nunique() > 1]].rank()
    with np.errstate(all="ignore"):
        closeness = ranks.corrwith(solved[cases.load].rank()).abs().fillna(0)
    return str(closeness.idxmax()) if len(closeness) else ""
