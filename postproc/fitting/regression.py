"""A user's formula, fitted to a table."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from postproc.errors import InputError, suggestion
from postproc.fitting import export
from postproc.fitting.comparison import Comparison, finite
from postproc.fitting.least_squares import Problem, Solution, folds, unit_errors
from postproc.fitting.sample import Sample, term, usable_rows
from postproc.fitting.simulated import model_error_of
from postproc.formula import Formula

Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Coefficient:
    """The error and the interval are None where it is not identifiable or lies at a bound."""

    value: float
    standard_error: float | None
    low: float | None
    high: float | None
    identifiable: bool
    at_bound: bool


@dataclass(frozen=True, eq=False)
class Fit:
    model: str
    coefficients: dict[str, Coefficient]
    confidence: float
    error: str
    # Of the best fit, before any safe factor; rmse and cv_rmse are fractions if the error is relative.
    rmse: float
    cv_rmse: float | None
    r_squared: float | None
    safe_factor: float | None  # multiplies the best fit in the equation and the comparison
    cv_safe_share: float | None
    equation: str
    latex: str
    python: str
    comparison: Comparison
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        return asdict(self) | {"comparison": self.comparison.statistics()}


def fit(
    data: Any,
    model: str,
    coefficients: Mapping[str, float],
    *,
    bounds: Bounds | None = None,
    error: str = "absolute",
    starts: int = 20,
    confidence: float = 0.95,
    safe_share: float | None = None,
    where: str | None = None,
    include_all: bool = False,
) -> Fit:
    """Fit `model`, such as "y = a * x**b", from the starting values in `coefficients`.

    With `safe_share`, the best fit is scaled until at least that share of its predictions is safe.

    Args:
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
        model: the equation; a name's suffix, as in `V_kN`, sets its unit, else N, mm and MPa.
        coefficients: their starting values, by name.
        bounds: (least, greatest) by name; None for no bound.
        error: "absolute" or "relative".
        starts: the given start, then seeded random ones.
        confidence: level of the intervals, as a fraction.
        safe_share: a fraction.
        where: a condition that picks the rows.
        include_all: also use partial and flagged rows.
    """
    from scipy.special import stdtrit

    _check_options(error, starts, confidence, safe_share)
    table = usable_rows(data, where, include_all)
    sides = re.split(r"(?<![=<>!])=(?!=)", model)
    if len(sides) != 2:
        raise InputError(f"The model '{model}' needs one '=', as in 'y = a * x**b'.")
    left, right = term(table, sides[0]), Formula(sides[1])
    names = list(coefficients)
    _check_names(left, right, names, bounds or {})
    sample = Sample(table, [left, right], names)
    problem = _problem(sample, coefficients, bounds or {}, error == "relative")
    best = problem.solve(starts)
    if best is None:
        row = np.argmin(np.isfinite(problem.model(problem.start)))
        raise InputError(
            f"{sample.table.place(row)}: '{right.text}' has no finite value or slope near the starting "
            "values. Look for a power or logarithm of zero or less, or start elsewhere."
        )

    pinned = problem.at_bounds(best.values)
    errors = np.full(len(names), np.nan)
    errors[~pinned], rank = unit_errors(best.jacobian[:, ~pinned])
    freedom = len(problem.observed) - rank
    errors *= math.sqrt(best.cost / freedom)
    margins = errors * stdtrit(freedom, (1 + confidence) / 2)
    found = {
        name: Coefficient(float(x), finite(e), finite(x - m), finite(x + m), bool(at or e == e), bool(at))
        for name, x, e, m, at in zip(names, best.values, errors, margins, pinned, strict=True)
    }

    observed, predicted = problem.observed, problem.model(best.values)
    model_error = model_error_of(sample.table, left.names)
    notes = sample.notes + _cautions(found, best)
    factor = None
    if safe_share is not None:
        unfit = (observed <= 0) | (predicted <= 0)
        if unfit.any():
            row = np.argmax(unfit)
            raise InputError(
                f"{sample.table.place(row)}: a safe share needs positive values and predictions."
            )
        factor = _safe_factor(observed / predicted, safe_share)
        if len(observed) * (1 - safe_share) < 1 - 1e-9:
            notes.append(
                f"{len(observed)} rows are too few to show a safe share of {safe_share:g} in new cases."
            )
    cv_rmse, cv_safe_share = _cross_validate(problem, best, safe_share)
    values = {name: coefficient.value for name, coefficient in found.items()}
    equation = export.Equation(left, right, values, factor, _digits(problem, best))
    spread = np.sum((observed - observed.mean()) ** 2)
    r_squared = float(1 - np.sum((observed - predicted) ** 2) / spread) if spread else None
    if r_squared is not None and r_squared < -0.01:
        notes.append("The fit is worse than the data's mean. Check the model, its units and its starts.")
    return Fit(
        model=model.strip(),
        coefficients=found,
        confidence=confidence,
        error=error,
        rmse=math.sqrt(best.cost / len(observed)),
        cv_rmse=cv_rmse,
        r_squared=r_squared,
        safe_factor=factor,
        cv_safe_share=cv_safe_share,
        equation=equation.text(),
        latex=equation.latex(),
        python=equation.python(),
        comparison=Comparison("fit", sides[0].strip(), observed, predicted * (factor or 1), [], model_error),
        notes=notes,
    )


def fit_groups(
    data: Any,
    model: str,
    coefficients: Mapping[str, float],
    by: str,
    *,
    where: str | None = None,
    include_all: bool = False,
    **options: Any,
) -> dict[str, Fit]:
    """One fit for each value of the column or formula `by`, with the options of `fit`.

    A group with too few rows is left out, and the others' notes say so.

    Args:
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
        model: the equation; a name's suffix, as in `V_kN`, sets its unit, else N, mm and MPa.
        coefficients: their starting values, by name.
        by: a column or formula.
        where: a condition that picks the rows.
        include_all: also use partial and flagged rows.
        options: as for `fit`.
    """
    table = usable_rows(data, where, include_all)
    sample = Sample(table, [term(table, by)])
    values = sample.values(sample.formulas[0]).tolist()
    labels = {
        value: f"{value:.12g}" if isinstance(value, float) else str(value) for value in sorted(set(values))
    }
    members = np.array([labels[value] for value in values])
    fits, failures = {}, []
    for label in dict.fromkeys(labels.values()):
        try:
            rows = sample.table.select(members == label)
            found = fit(rows, model, coefficients, include_all=True, **options)
            fits[label] = replace(found, comparison=replace(found.comparison, name=label))
        except _TooFewRows as error:
            failures.append(f"The group '{label}' is not fitted. {error}")
    if not fits:
        raise InputError(f"No group of {by} has enough rows. {failures[0]}")
    for found in fits.values():
        found.notes.extend(failures)
    return fits


class _TooFewRows(InputError):
    pass


def _check_options(error: str, starts: int, confidence: float, safe_share: float | None) -> None:
    if error not in ("absolute", "relative"):
        raise InputError(f"The error is 'absolute' or 'relative', not '{error}'.")
    if not 1 <= starts <= 1000:
        raise InputError(f"The number of starts must be from 1 to 1000, not {starts}.")
    if not 0 < confidence < 1:
        raise InputError(f"The confidence is a fraction, such as 0.95, not {confidence:g}.")
    if safe_share is not None and not 0 < safe_share <= 1:
        raise InputError(f"The safe share is a fraction, such as 0.95, not {safe_share:g}.")


def _check_names(left: Formula, right: Formula, names: list[str], bounds: Bounds) -> None:
    if not names:
        raise InputError("Name the coefficients to fit, each with a starting value, as in a=1.")
    for name in names:
        if name in left.names:
            raise InputError(f"The coefficient '{name}' is left of the '='. Move it to the right.")
        if name not in right.names:
            raise InputError(f"The coefficient '{name}' is not in the model. {suggestion(name, right.names)}")
    if strays := sorted(bounds.keys() - names):
        name = strays[0]
        raise InputError(f"There are bounds for '{name}', which is no coefficient. {suggestion(name, names)}")


def _problem(sample: Sample, coefficients: Mapping[str, float], bounds: Bounds, relative: bool) -> Problem:
    left, right = sample.formulas
    observed = sample.numbers(left)
    if len(observed) <= len(coefficients):
        raise _TooFewRows(
            f"{len(coefficients)} coefficients need at least {len(coefficients) + 1} rows, and there are "
            f"{len(observed)}. {' '.join(sample.notes)}".strip()
        )
    if relative and (observed == 0).any():
        row = np.argmax(observed == 0)
        raise InputError(f"{sample.table.place(row)}: {left.text} is 0, so its error cannot be relative.")
    limits = []
    for name, start in coefficients.items():
        low, high = bounds.get(name, (None, None))
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if not (low <= start <= high and low < high and math.isfinite(start)):
            raise InputError(f"'{name}' must start within its bounds, {low:g} to {high:g}, not at {start:g}.")
        limits.append((start, low, high))

    def model(values: np.ndarray) -> np.ndarray:
        # As arrays, so that a trial that overflows gives infinity rather than an error.
        trials = {name: values[..., index, None] for index, name in enumerate(coefficients)}
        predicted = right(sample.columns | trials)
        if predicted.dtype.kind == "U":
            raise InputError(f"'{right.text}' gives text. A model must give numbers.")
        return np.full((*values.shape[:-1], len(observed)), predicted, float)

    start_values, lows, highs = np.array(limits, float).T
    return Problem(model, observed, start_values, lows, highs, relative)


def _cautions(found: dict[str, Coefficient], best: Solution) -> list[str]:
    kinds = {
        "The data cannot identify {}: other values fit as well. Fix one, or vary more parameters.": [
            name for name, c in found.items() if not c.identifiable
        ],
        "At a bound, and so without an interval: {}.": [name for name, c in found.items() if c.at_bound],
        "Poorly determined, with an interval that includes zero: {}.": [
            name
            for name, c in found.items()
            if c.low is not None and c.high is not None and c.low < 0 < c.high
        ],
    }
    notes = [text.format(", ".join(names)) for text, names in kinds.items() if names]
    return notes if best.converged else [*notes, "The fit did not converge. Give bounds or better starts."]


def _digits(problem: Problem, best: Solution) -> int:
    """Enough for the printed equation to stay within 0.1%, which takes many where terms cancel."""
    exact = problem.model(best.values)
    for digits in range(4, 15):
        rounded = problem.model(np.array([float(f"{value:.{digits}g}") for value in best.values]))
        if np.allclose(rounded, exact, rtol=1e-3, atol=1e-4 * abs(exact).mean()):
            break
    return digits


def _safe_factor(ratios: np.ndarray, share: float) -> float:
    """Rounded down to four digits, so that the printed equation is as safe as the exact one."""
    exact = np.sort(ratios)[len(ratios) - math.ceil(share * len(ratios) - 1e-9)]
    digits = 3 - math.floor(math.log10(exact))
    return math.floor(exact * 10**digits) / 10**digits


def _cross_validate(
    problem: Problem, best: Solution, share: float | None
) -> tuple[float | None, float | None]:
    observed = problem.observed
    predicted, factors = np.full_like(observed, np.nan), np.ones_like(observed)
    with np.errstate(all="ignore"):
        for held_out in folds(len(observed), 10):
            found = problem.refine(best.values, ~held_out)
            if found is None:
                return None, None
            trial = problem.model(found.values)
            predicted[held_out] = trial[held_out]
            if share is not None and (trial[~held_out] > 0).all():
                factors[held_out] = _safe_factor((observed / trial)[~held_out], share)
        errors = (predicted - observed) / (predicted if problem.relative else 1)
        safe = None if share is None else float(np.mean(predicted * factors <= observed))
        return finite(np.sqrt(np.mean(errors**2))), safe
