"""The values that make an expensive model's misfits least, and whether the misfits determine them.

Values are shares of their ranges, from 0 to 1. The same misfits always give the same steps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

STEP, WIDE_STEP = 0.04, 0.15  # for slopes; wide enough that a solver's noise cannot pass for one
LEAST_MISFIT = 0.005  # of the peak load: no test is matched more surely than this
WIDEST_DETERMINED = 0.25  # a greater doubt either way covers half the range

Misfits = Callable[[np.ndarray], np.ndarray]  # (points, values) -> (points, misfits), solved side by side


@dataclass(frozen=True)
class Estimate:
    values: np.ndarray
    doubts: np.ndarray  # how far each can move, with the others free, before the curves move by the misfit
    own_doubts: np.ndarray  # the same with the others held
    misfit: float  # RMS
    converged: bool


class _Spent(Exception):
    """The budget is."""


def starting_points(count: int) -> np.ndarray:
    """The middle, and two more points for each value."""
    from scipy.stats import qmc

    return np.vstack(
        [np.full(count, 0.5), qmc.LatinHypercube(count, scramble=False, rng=0).random(2 * count)]
    )


def least_misfit(misfits: Misfits, count: int, budget: int) -> Estimate:
    """Trust-region least squares from the best of `starting_points`, in at most `budget` points."""
    from scipy.optimize import least_squares

    known: dict[tuple[float, ...], np.ndarray] = {}

    def at(points: np.ndarray, most: int = budget - 2 * count) -> np.ndarray:
        keys = [tuple(point) for point in np.round(points, 4).tolist()]
        if fresh := [key for key in dict.fromkeys(keys) if key not in known]:
            if len(known) + len(fresh) > most:
                raise _Spent
            known.update(zip(fresh, misfits(np.array(fresh)), strict=True))
        return np.array([known[key] for key in keys])

    def best() -> np.ndarray:
        return np.array(min(known, key=lambda key: float(np.sum(known[key] ** 2))))

    def slopes(point: np.ndarray) -> np.ndarray:
        steps = np.where(point + STEP <= 1, STEP, -STEP)
        return (at(point + np.diag(steps)) - at(point[None])).T / steps

    at(starting_points(count))
    converged = False
    with suppress(_Spent):
        # Shifted by 1, because scipy measures a step against the size of the values.
        converged = least_squares(
            lambda shifted: at(shifted[None] - 1)[0],
            best() + 1,
            lambda shifted: slopes(shifted - 1),
            bounds=(1, 2),
            method="dogbox",
            ftol=0.01,
            xtol=1e-3,
        ).success
    point = best()
    above, below = (np.clip(point + sign * WIDE_STEP * np.eye(count), 0, 1) for sign in (1, -1))
    around = at(np.vstack([above, below]), budget)
    wide = (around[:count] - around[count:]).T / (above - below).diagonal()
    misfit = float(np.sqrt(np.mean(at(point[None], budget) ** 2)))
    # Neighbouring points of a curve err together, so their number must not narrow the doubt.
    information = wide.T @ wide / len(wide) + 1e-12 * np.eye(count)
    level = max(misfit, LEAST_MISFIT)
    return Estimate(
        point,
        level * np.sqrt(np.linalg.inv(information).diagonal()),
        level / np.sqrt(information.diagonal()),
        misfit,
        bool(
            misfit < LEAST_MISFIT or (converged and np.sqrt(np.mean(around**2, axis=1)).min() > 0.9 * misfit)
        ),
    )
