"""The public `Campaign`: a folder's tables, with its figures and its surrogate one call away."""

import os
from collections.abc import Callable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from fe_driver.campaign import reader
from fe_driver.campaign.summary import remark_lines, summary_table
from fe_driver.report.bars import share_bars
from fe_driver.report.cases import Cases
from fe_driver.report.curves import response_curves, share_curves
from fe_driver.report.effects import independent, parameter_effects
from fe_driver.report.exhibits import Exhibit, is_numeric
from fe_driver.report.overlays import measured_overlays
from postproc import fitting
from postproc.errors import InputError
from postproc.plotting import own_look, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Sequence[str]
PathLike = str | os.PathLike[str]


class Campaign(reader.Campaign):
    __doc__ = reader.Campaign.__doc__

    @property
    def summary(self) -> pd.DataFrame:
        """The swept values, the main results and the warnings, as in summary.csv."""
        return summary_table(self)

    def plot_curves(self, cases: Names = "*") -> "Figure":
        """The response, as a matplotlib figure. Cases that have a measured curve are drawn over it.

        Args:
            cases: names, with * and ? as wildcards.
        """
        chosen = self._chosen(cases)
        tested = set(chosen.curves) <= set(chosen.measured_curves)
        return self._figure(measured_overlays if tested else response_curves, chosen, "curves")

    def plot_shares(self, cases: Names = "*", *, at_peak: bool = False) -> "Figure":
        """What tube and concrete carry through the test.

        Args:
            cases: names, with * and ? as wildcards.
            at_peak: draw stacked bars of the shares at the peak instead.
        """
        return self._figure(share_bars if at_peak else share_curves, self._chosen(cases), "shares")

    def plot_effects(self) -> "Figure":
        """The main result against each swept parameter."""
        return self._figure(parameter_effects, Cases(self), "swept parameters")

    def picture(self, case: str, frame: int | str = "peak", path: PathLike | None = None) -> "Figure":
        """The deformed member with its contours and colour bars, as a figure that saves at 300 dpi.

        Args:
            case: its name.
            frame: "peak", "last", or a row's number in `shares(case)`.
            path: a .png, .pdf or .svg file to write it to.
        """
        from fe_driver.report.contours import contour_figure

        cases = Cases(self, chosen=[case])
        with own_look(*cases.look):
            figure = contour_figure(cases, case, frame)
        if path is not None:
            save_figure(figure, Path(path).expanduser())
        return figure

    def animate(self, case: str, path: PathLike) -> None:
        """Write the whole test as an animation, with one colour scale.

        Args:
            case: its name.
            path: a .gif file.
        """
        from fe_driver.report.contours import write_animation

        write_animation(Cases(self, chosen=[case]), case, Path(path).expanduser())

    def surrogate(
        self, response: str | None = None, inputs: Sequence[str] | None = None
    ) -> fitting.Surrogate:
        """A model of one result between the cases, with `predict(points)` and `sobol()`.

        Args:
            response: a column or formula; by default that of the study's [surrogate], or the strength.
            inputs: the columns that it depends on; by default those of [surrogate], or the swept numbers.
        """
        cases = Cases(self)
        if request := cases.about.analyses and cases.about.analyses.surrogate:
            changes = {"response": response or request.response, "inputs": list(inputs or request.inputs)}
            return request.model_copy(update=changes).fitted(self.table)
        free = inputs or independent(cases)[0]
        if words := [name for name in free if name in self.table and not is_numeric(self.table[name])]:
            raise InputError(
                f"A surrogate takes only numbers, and {words[0]} is a word. Use [surrogate] with `where`."
            )
        return fitting.surrogate(self.table, response or cases.response, free)

    def __repr__(self) -> str:
        return f"Campaign({str(self.path)!r})"

    def _repr_html_(self) -> str:
        counts = ", ".join(
            f"{count} {status}" for status, count in self.table["status"].value_counts().items()
        )
        table = self.summary.drop(columns="warnings").to_html(
            index=False, max_rows=24, na_rep="", float_format="{:.5g}".format
        )
        remarks = [*remark_lines(self.table), *reader.about(self).calibration_notes]
        items = "".join(f"<li>{escape(line)}</li>" for line in remarks)
        heading = f"<p><b>{escape(reader.about(self).name)}</b>: {counts}</p>"
        # These classes keep a notebook from taking users' dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}<ul>{items}</ul></div>'

    def _chosen(self, names: Names) -> Cases:
        return Cases(self, chosen=Cases(self).matching([names] if isinstance(names, str) else names))

    def _figure(self, make: Callable[[Cases], Iterator[Exhibit]], cases: Cases, what: str) -> "Figure":
        with own_look(*cases.look):
            exhibit = next(make(cases), None)
        if exhibit is None or exhibit.figure is None:
            raise InputError(f"{self.path} has no {what} to draw.")
        return exhibit.figure
