"""Properties of round and rectangular tubes. A circle is a square whose corners have half its side."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_driver.design.section import Values, segment

Moments = tuple[Values, Values, Values]  # area, and first and second moment about the centre
FABRICATIONS = ("cold_formed", "hot_finished", "welded")


def usual_corner_radius(fabrication: Values, t: Values, side: Values) -> Values:
    """The outer radius in mm, as EN 10219-2 and EN 10210-2 assume it for section properties.

    Args:
        fabrication: one of FABRICATIONS.
        t: wall thickness, mm.
        side: the smaller outer side, mm.
    """
    cold = np.select([np.less_equal(t, 6), np.less_equal(t, 10)], [2.0, 2.5], 3.0)
    walls = np.select(
        [np.equal(fabrication, "welded"), np.equal(fabrication, "hot_finished")], [0.0, 1.5], cold
    )
    return np.minimum(walls * t, 0.4 * side)[()]


@dataclass(frozen=True)
class Shape:
    """A tube of depth H in the plane of bending, width B, wall t and outer corner radius r, in mm."""

    H: Values
    B: Values
    t: Values
    r: Values = 0.0

    @staticmethod
    def round(D: Values, t: Values) -> "Shape":
        """A round tube.

        Args:
            D: outer diameter, mm.
            t: wall thickness, mm.
        """
        return Shape(D, D, t, D / 2)

    @cached_property
    def is_round(self) -> Values:
        return np.greater_equal(2 * self.r, np.maximum(self.H, self.B))

    @cached_property
    def _whole(self) -> tuple[Moments, Moments]:
        return self.above(-self.H)

    @property
    def steel_area(self) -> Values:
        return self._whole[0][0]

    @property
    def core_area(self) -> Values:
        return self._whole[1][0]

    @property
    def steel_inertia(self) -> Values:
        return self._whole[0][2]

    @property
    def core_inertia(self) -> Values:
        return self._whole[1][2]

    def above(self, height: Values) -> tuple[Moments, Moments]:
        """Of the steel and of the core beyond a line `height` mm above the centre."""
        outer = _solid_above(self.H / 2, self.B / 2, self.r, height)
        core = _solid_above(self.H / 2 - self.t, self.B / 2 - self.t, self.r - self.t, height)
        return (outer[0] - core[0], outer[1] - core[1], outer[2] - core[2]), core

    def plastic_forces(self, fy: Values, stress: Values, height: Values) -> tuple[Values, Values]:
        """N and M with the neutral axis at `height`: steel at +-fy, and concrete at `stress` above it."""
        steel, core = self.above(height)
        return fy * (2 * steel[0] - self.steel_area) + stress * core[0], 2 * fy * steel[1] + stress * core[1]

    def plastic_moment(self, fy: Values, stress: Values, N: Values = 0) -> Values:
        """In N mm under the compression N, with the concrete at `stress`. NaN if it cannot carry N."""
        height = largest(lambda h: self.plastic_forces(fy, stress, h)[0] >= N, -self.H / 2, self.H / 2)
        force, moment = self.plastic_forces(fy, stress, height)
        return np.where(abs(force - N) < 1e-6 * fy * self.steel_area, np.maximum(moment, 0), np.nan)[()]


def largest(holds: Callable[[Values], Values], low: Values, high: Values) -> Values:
    """By bisection, the largest value up to which a condition holds."""
    for _ in range(32):
        middle = (low + high) / 2
        good = holds(middle)
        low, high = np.where(good, middle, low), np.where(good, high, middle)
    return (low + high) / 2


def _solid_above(a: Values, b: Values, r: Values, height: Values) -> Moments:
    """A cross of two rectangles, and half a disc at each end of the shorter."""
    r = np.maximum(r, 1e-9)
    straight, total = a - r, [0.0, 0.0, 0.0]
    for width, reach in ((2 * (b - r), a), (2 * r, straight)):
        y = np.clip(height, -reach, reach)
        total = [total[n] + width * (reach ** (n + 1) - y ** (n + 1)) / (n + 1) for n in range(3)]
    for side in (1, -1):
        y = np.clip(height - side * straight, -r * (side < 0), r * (side > 0))
        area, first = segment(r, y)
        second = (r**2 * area + 3 * y * first) / 4
        if side < 0:
            area, first, second = area - math.pi * r**2 / 2, first - 2 * r**3 / 3, second - math.pi * r**4 / 8
        centre = side * straight
        own = area, first + centre * area, second + 2 * centre * first + centre**2 * area
        total = [total[n] + own[n] for n in range(3)]
    return total[0], total[1], total[2]
