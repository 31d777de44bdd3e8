"""Cycles, envelope and ductility of a load against a displacement that reverses."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from postproc.measures.curves import fall_point, first_reaching, turning_points

LEAST_REVERSAL = 0.01  # of the displacement's range: a smaller one is noise
YIELD_SECANT, ULTIMATE_LOAD = 0.75, 0.85  # of the peak (Park 1989)


@dataclass(frozen=True)
class Cycle:
    """Two reversals, from one displacement back to where it was last at that point of a cycle."""

    first: int  # samples
    last: int
    reversals: tuple[int, int]  # the samples at its positive and its negative end
    energy: float  # the work done, less the change in what unloading would give back
    stiffness: float  # from one end to the other
    damping: float  # equivalent viscous, by Jacobsen


def reversals(travel: np.ndarray) -> np.ndarray:
    """The samples at which the displacement turns back, and the last."""
    least = LEAST_REVERSAL * np.ptp(travel)
    start = travel[np.argmax(np.abs(travel - travel[0]) >= least)] - travel[0]
    return np.append(turning_points(np.sign(start) * travel, least), len(travel) - 1)


def dissipated(travel: np.ndarray, load: np.ndarray) -> np.ndarray:
    """At each sample, the work done less the elastic energy at the first stiffness."""
    work = np.append(0, np.cumsum(np.diff(travel) * (load[1:] + load[:-1]) / 2))
    first = slice(reversals(travel)[0] + 1)
    level = 0.4 * np.abs(load[first]).max()
    reach = first_reaching(np.abs(travel[first] - travel[0]), np.abs(load[first]), level)
    return work - load**2 * (reach or 0.0) / (2 * level or 1.0)


def cycles(travel: np.ndarray, load: np.ndarray) -> list[Cycle]:
    """A cycle ends where the displacement is nearest its start again, after two reversals."""
    turns, spent, found = reversals(travel), dissipated(travel, load), []
    ends = [0]
    for second, following in zip(turns[1::2], [*turns[2::2], len(travel) - 1], strict=False):
        ends.append(second + int(np.abs(travel[second : following + 1] - travel[0]).argmin()))
    for (first, last), pair in zip(pairwise(ends), zip(turns[::2], turns[1::2], strict=False), strict=True):
        high, low = sorted(pair, key=lambda sample: -travel[sample])
        span, swing, energy = travel[high] - travel[low], load[high] - load[low], spent[last] - spent[first]
        damping = 2 * energy / (np.pi * span * swing) if swing > 0 else np.nan
        found.append(Cycle(first, last, (int(high), int(low)), energy, swing / span, damping))
    return found


def envelope(travel: np.ndarray, load: np.ndarray, sign: int) -> np.ndarray:
    """The samples of the skeleton curve in one direction: the first loading, and then the largest load and
    the end of each leg that goes further than any before it."""
    travel, load = sign * (travel - travel[0]), sign * load
    chosen, reached = [0], 0.0
    for start, end in pairwise([0, *reversals(travel)]):
        if travel[end] <= reached + LEAST_REVERSAL * np.abs(travel).max():
            continue
        new = start + np.flatnonzero(travel[start : end + 1] > reached)
        chosen += list(new) if start == 0 else sorted({new[np.argmax(load[new])], end} - {new[0]}) or [end]
        reached = travel[end]
    return np.array(chosen)


def ductility(travel: np.ndarray, load: np.ndarray) -> tuple[float, float, bool] | None:
    """Of a skeleton curve: the yield displacement, the ultimate one over it, and whether the load had fallen.

    Yield is where the secant through 75% of the peak reaches the peak. Where the load never falls to 85%, the
    largest displacement stands for the ultimate one.
    """
    peak = int(np.argmax(load))
    at_secant = first_reaching(travel, load, YIELD_SECANT * load[peak])
    if not at_secant or load[peak] <= 0:
        return None
    ultimate = fall_point(travel, load, ULTIMATE_LOAD, peak)
    yielding = at_secant / YIELD_SECANT
    return yielding, float(ultimate or travel[-1]) / yielding, ultimate is not None
