"""Predictions against observations."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from postproc.accuracy import ModelError
from postproc.errors import InputError
from postproc.fitting.sample import Sample, term, usable_rows
from postproc.fitting.simulated import model_error_of
from postproc.tables import split_header
from postproc.units import factor, is_common_unit


@dataclass(frozen=True, eq=False)
class Comparison:
    """Its statistics are of observed / predicted, so a mean above 1 is on the safe side."""

    name: str
    quantity: str  # what was observed
    observed: np.ndarray
    predicted: np.ndarray
    notes: list[str] = field(default_factory=list)
    model_error: ModelError | None = None  # of the observations, if they are simulated

    @property
    def ratios(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.observed / self.predicted

    def statistics(self) -> dict[str, Any]:
        """count, mean, std (of the sample), cov, min, max and unsafe_share; None where one does not exist."""
        ratios = self.ratios
        with np.errstate(all="ignore"):
            mean, std = ratios.mean(), ratios.std(ddof=1) if len(ratios) > 1 else np.nan
            values = {
                "mean": mean,
                "std": std,
                "cov": std / abs(mean),
                "min": ratios.min(),
                "max": ratios.max(),
            }
        values["unsafe_share"] = np.mean(abs(self.predicted) > abs(self.observed) * (1 + 1e-12))
        return {"count": len(ratios)} | {name: finite(value) for name, value in values.items()}


def compare(
    data: Any,
    observed: str,
    predictions: str | Iterable[str] | Mapping[str, str],
    *,
    where: str | None = None,
    include_all: bool = False,
) -> list[Comparison]:
    """Each prediction against `observed`. All are columns or formulas; a mapping gives them names.

    Args:
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
        observed: a column or formula.
        predictions: in the unit of `observed`.
        where: a condition that picks the rows.
        include_all: also use partial and flagged rows.
    """
    table = usable_rows(data, where, include_all)
    if not isinstance(predictions, Mapping):
        predictions = {
            text: text for text in ([predictions] if isinstance(predictions, str) else predictions)
        }
    comparisons = []
    for name, text in predictions.items():
        sample = Sample(table, [term(table, observed), term(table, text)])
        seen, predicted = map(sample.numbers, sample.formulas)
        seen, predicted = _in_one_unit(sample, seen, predicted)
        if (predicted == 0).any():
            row = np.argmax(predicted == 0)
            raise InputError(
                f"{sample.table.place(row)}: {text} is 0, so there is no ratio. Leave the row out."
            )
        if not 0.02 < np.median(abs(seen / predicted)) < 50:
            sample.notes.append(f"{observed} and {text} differ greatly in size. Are they in the same unit?")
        error = model_error_of(sample.table, sample.formulas[0].names)
        comparisons.append(Comparison(name, observed, seen, predicted, sample.notes, error))
    return comparisons


def _in_one_unit(sample: Sample, seen: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two plain columns that state their units are compared in one: that which a name spells, if any does."""
    names = [formula.names[0] for formula in sample.formulas if isinstance(formula.tree, ast.Name)]
    units = [unit for name in names if (unit := sample.table.unit_of(name))]
    if len(units) < 2 or units[0] == units[1] or not all(map(is_common_unit, units)):
        return seen, predicted
    try:
        scale = factor(units[1], units[0])
    except InputError:
        raise InputError(
            f"{names[0]} is in {units[0]} and {names[1]} in {units[1]}. Compare two columns of one kind."
        ) from None
    as_predicted = bool(split_header(names[1])[1] and not split_header(names[0])[1])
    sample.notes.append(f"{names[0]} and {names[1]} were brought to the same unit, {units[as_predicted]}.")
    return (seen / scale, predicted) if as_predicted else (seen, predicted * scale)


def finite(value: Any) -> float | None:
    """JSON has no NaN."""
    return float(value) if np.isfinite(value) else None
