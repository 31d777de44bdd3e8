"""Bounded nonlinear least squares from several starts, and how well it fixes the coefficients."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

_STEP = 6e-6  # the cube root of the round-off
_RANK_TOLERANCE = 1e-6  # well above the noise of central differences


@dataclass(frozen=True)
class Solution:
    values: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True)
class Problem:
    model: Callable[[np.ndarray], np.ndarray]  # from (..., coefficients) to predictions, (..., rows)
    observed: np.ndarray
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    relative: bool

    def solve(self, starts: int) -> Solution | None:
        """The best of `starts` descents; None if the model is finite at none of them."""
        best = None
        scale = self.observed if self.relative else np.ones_like(self.observed)
        negligible = 1e-20 * np.sum((self.observed / scale) ** 2)
        for start in self._starts(starts):
            found = self._descend(start, scale, slice(None))
            # Among equals the earliest stays, so that the user's start decides between twin minima.
            if found and (best is None or found.cost < best.cost * (1 - 1e-6) - negligible):
                best = found
        best = best and self.refine(best.values, slice(None))
        return best and self._settle(best)

    def _settle(self, best: Solution) -> Solution:
        """Coefficients that the data leave free drift far; put as many as possible back at their starts."""
        held = np.zeros(len(self.start), bool)
        allowed = best.cost * (1 + 1e-6) + 1e-18 * np.sum(1 if self.relative else self.observed**2)
        for index in np.flatnonzero(np.isnan(unit_errors(best.jacobian)[0]))[::-1]:
            trial = held | (np.arange(len(held)) == index)
            found = self._holding(trial).refine(np.where(trial, self.start, best.values), slice(None))
            if found and found.cost <= allowed:
                held, best = trial, replace(best, values=np.where(trial, self.start, found.values))
        return best

    def _holding(self, held: np.ndarray) -> "Problem":
        return replace(self, model=lambda values: self.model(np.where(held, self.start, values)))

    def refine(self, values: np.ndarray, rows: Any) -> Solution | None:
        """The minimum next to `values`, on some of the rows."""
        if not self.relative:
            return self._descend(values, np.ones_like(self.observed), rows)
        # Errors are weighed by the last pass's predictions. Weighing by the observations would bias the
        # fit low, and dividing by the moving prediction would bias it high.
        for _ in range(30):
            scale = self.model(values)
            found = self._descend(values, scale, rows)
            if found is None or np.allclose(self.model(found.values)[rows], scale[rows], rtol=1e-6, atol=0):
                return found
            values = found.values
        return found and Solution(found.values, found.residuals, found.jacobian, converged=False)

    def at_bounds(self, values: np.ndarray) -> np.ndarray:
        near = 1e-6 * self._sizes(values)
        return (values - self.low <= near) | (self.high - values <= near)

    def _sizes(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(abs(values), 1e-3 * np.where(self.start == 0, 1, np.minimum(abs(self.start), 1)))

    def _starts(self, count: int) -> Iterator[np.ndarray]:
        yield self.start
        random = np.random.default_rng(0)
        bounded = np.isfinite(self.low) & np.isfinite(self.high)
        low, high = np.where(bounded, self.low, 0), np.where(bounded, self.high, 1)
        for _ in range(count - 1):
            spread = np.where(self.start == 0, 1, self.start) * np.exp(random.normal(size=len(low)))
            spread *= random.choice([1, -1], len(low), p=[0.75, 0.25])
            yield np.where(bounded, random.uniform(low, high), np.clip(spread, self.low, self.high))

    def _descend(self, start: np.ndarray, scale: np.ndarray, rows: Any) -> Solution | None:
        from scipy.optimize import least_squares

        # The optimiser's steps and tolerances suit numbers near 1, whatever the user's units.
        sizes = self._sizes(start)
        with np.errstate(all="ignore"):
            norm = float(np.linalg.norm((self.observed / scale)[rows])) or 1.0
            low, high = self.low / sizes, self.high / sizes

            def residuals(x: np.ndarray) -> np.ndarray:
                return ((self.model(x * sizes) - self.observed) / scale)[..., rows] / norm

            try:
                found = least_squares(
                    residuals,
                    start / sizes,
                    lambda x: _differences(residuals, x, low, high),
                    (low, high),
                    ftol=1e-12,
                    xtol=1e-12,
                    gtol=1e-14,
                )
            except (ValueError, np.linalg.LinAlgError):  # the model is not finite here
                return None
        if not np.isfinite(found.jac).all():
            return None
        jacobian = np.where(np.linalg.norm(found.jac, axis=0) < 1e-10, 0, found.jac) * norm / sizes
        return Solution(found.x * sizes, found.fun * norm, jacobian, found.status > 0)


def _differences(
    residuals: Callable[[np.ndarray], np.ndarray], at: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The Jacobian by central differences that stop at the bounds, all from one call."""
    steps = np.diag(_STEP * np.maximum(abs(at), 1))
    ends = np.clip([at + steps, at - steps], low, high)
    above, below = residuals(ends)
    return (above - below).T / (ends[0] - ends[1]).diagonal()


def unit_errors(jacobian: np.ndarray) -> tuple[np.ndarray, int]:
    """Standard errors for a unit scatter, NaN for what the data cannot identify; and the rank."""
    if not jacobian.size:
        return np.empty(0), 0
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    firm = singular > _RANK_TOLERANCE
    errors = np.linalg.norm(directions[firm] / singular[firm, None], axis=0) / norms
    return np.where(np.linalg.norm(directions[~firm], axis=0) > 1e-3, np.nan, errors), int(firm.sum())


def folds(count: int, most: int) -> list[np.ndarray]:
    """Masks of the rows held out in turn, the same in every run."""
    order = np.random.default_rng(0).permutation(count) % min(count, most)
    return [order == fold for fold in range(min(count, most))]
