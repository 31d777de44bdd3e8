"""Parity, residual and influence plots. `postproc.plotting.save_figure` writes them."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from postproc.fitting.comparison import Comparison
from postproc.fitting.surrogate import Surrogate
from postproc.fitting.variance import Effects
from postproc.labels import figure_label, figure_name, typeset
from postproc.plotting import COLOURS, MARKERS, journal_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def comparison_figure(comparisons: Sequence[Comparison], residuals: bool = True) -> "Figure":
    """A parity plot with lines at 10% either side, and beside it observed / predicted against predicted.

    Args:
        comparisons: from `compare`, or the `comparison` of a fit.
        residuals: add the second panel.
    """
    quantity = figure_label(comparisons[0].quantity)
    if re.fullmatch(
        r"\$\w\$( \(.*\))?", quantity
    ):  # a lone letter after a word stays text that can be edited
        quantity = quantity.replace("$", "")
    height = 3.45 + 0.16 * len(comparisons)
    with journal_figure(1, 1 + residuals, (3.5, height)) as (figure, axes):
        handles, labels = [], []
        for comparison, colour, marker in zip(comparisons, cycle(COLOURS), cycle(MARKERS)):
            style = {"marker": marker, "color": colour, "markerfacecolor": "none", "linestyle": "none"}
            handles += axes[0].plot(comparison.predicted, comparison.observed, **style)
            labels.append(_legend(comparison))
            if residuals:
                axes[1].plot(comparison.predicted, comparison.ratios, **style)
        _parity_lines(axes[0], np.concatenate([np.r_[c.observed, c.predicted] for c in comparisons]))
        axes[0].set(xlabel=typeset("Predicted ", quantity), ylabel=typeset("Observed ", quantity))
        if residuals:
            axes[1].axhline(1, color="0.2", linewidth=0.7, zorder=1)
            axes[1].set(xlabel=typeset("Predicted ", quantity), ylabel="Observed / predicted", box_aspect=1)
        figure.legend(handles, labels, loc="outside lower center", borderpad=1.0)
    return figure


def influence_figure(effects: Effects) -> "Figure":
    """The ranking that `influence` gives, as bars.

    Args:
        effects: from `influence`.
    """
    rows = effects.rows[::-1]
    with journal_figure(size=(3.5, 0.9 + 0.25 * len(rows))) as (figure, (axes,)):
        colours = ["0.7", *[COLOURS[0]] * (len(rows) - 1)]
        axes.barh(range(len(rows)), [100 * row["share"] for row in rows], color=colours)
        axes.set_yticks(range(len(rows)), ["unexplained", *(figure_name(row["source"]) for row in rows[1:])])
        axes.set_xlabel(typeset("Share of the variance of ", figure_name(effects.response), " (%)"))
        axes.grid(axis="y", visible=False)
    return figure


def sobol_figure(model: Surrogate, indices: "pd.DataFrame") -> "Figure":
    """The indices with their intervals, beside the cross-validation that they rest on."""
    rows = indices.sort_values("total_order")
    with journal_figure(1, 2, (3.5, max(3.0, 1.2 + 0.3 * len(rows)))) as (figure, (bars, parity)):
        for shift, kind, name, colour in (
            (0.19, "first", "alone", COLOURS[5]),
            (-0.19, "total", "with interactions", COLOURS[0]),
        ):
            spread = [
                rows[f"{kind}_order"] - rows[f"{kind}_low"],
                rows[f"{kind}_high"] - rows[f"{kind}_order"],
            ]
            whiskers = {"linewidth": 0.7, "capsize": 2, "capthick": 0.7}
            bars.barh(
                np.arange(len(rows)) + shift,
                rows[f"{kind}_order"],
                0.38,
                xerr=spread,
                color=colour,
                label=name,
                error_kw=whiskers,
            )
        bars.set_yticks(range(len(rows)), [figure_name(name) for name in rows["input"]])
        bars.set(xlabel=typeset("Sobol index for ", figure_name(model.response)), xlim=(0, None))
        bars.grid(axis="y", visible=False)
        bars.legend(loc="lower right")
        parity.plot(model.held_out, model.observed, "o", color=COLOURS[0], markerfacecolor="none")
        _parity_lines(parity, np.r_[model.held_out, model.observed])
        quantity = figure_label(model.response)
        parity.set(xlabel=typeset("Cross-validated ", quantity), ylabel=typeset("Solved ", quantity))
    return figure


def _legend(comparison: Comparison) -> str:
    found = comparison.statistics()
    if found["cov"] is None:
        return comparison.name
    return f"{comparison.name}: mean {found['mean']:.3f}, COV {found['cov']:.3f}, n = {found['count']}"


def _parity_lines(axes: Any, values: np.ndarray) -> None:
    margin = 0.06 * (np.ptp(values) or abs(values[0]) or 1)
    ends = np.array([values.min() - margin, values.max() + margin])
    for slope, line in ((1, "-"), (0.9, ":"), (1.1, ":")):
        axes.plot(ends, slope * ends, line, color="0.2", linewidth=0.7, zorder=1)
    axes.set(xlim=ends, ylim=ends, box_aspect=1)
