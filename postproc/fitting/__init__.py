"""Equations fitted to, and compared with, a campaign or any table of tests.

`data` is a path, a campaign's folder, a DataFrame, a mapping of columns or a Table. Failed, partial and
flagged rows are left out unless `include_all` is set; `where` is a formula that keeps some rows. Every
result's `notes` count the rows that were left out.
"""

from postproc.fitting.comparison import Comparison, compare
from postproc.fitting.discriminant import Discriminant, discriminant
from postproc.fitting.figures import comparison_figure, influence_figure
from postproc.fitting.regression import Coefficient, Fit, fit, fit_groups
from postproc.fitting.reliability import AnnexD, annex_d, resistance_factor
from postproc.fitting.sample import usable_rows
from postproc.fitting.surrogate import Surrogate, surrogate
from postproc.fitting.variance import Effects, anova, influence

__all__ = [
    "AnnexD",
    "Coefficient",
    "Comparison",
    "Discriminant",
    "Effects",
    "Fit",
    "Surrogate",
    "annex_d",
    "anova",
    "compare",
    "comparison_figure",
    "discriminant",
    "fit",
    "fit_groups",
    "influence",
    "influence_figure",
    "resistance_factor",
    "surrogate",
    "usable_rows",
]
