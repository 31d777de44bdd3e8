"""Longitudinal bars on a circle in the core: their keys, and their place in the model."""

import math
from typing import Literal

import numpy as np

from fe_driver.members import laws
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.tube import Tube
from fe_driver.model import Part

USUAL_COUNT = 12
LARGEST_RATIO = 0.08
NOMINAL_TOLERANCE = 0.15  # between rho and the area of the bars that it stands for


class Reinforced(Tube):
    rho: float = parameter("area of the longitudinal bars over the core's, as a fraction", 0.0, ge=0)
    fyb: float = parameter("yield strength of the bars", 420.0, "MPa", gt=0)
    bar_count: int = parameter("number of bars (default: 12)", None, added=True, ge=3, le=400)
    bar_diameter: float = parameter(
        "their diameter; gives rho, or else follows from it", None, "mm", added=True, gt=0
    )
    bar_circle: float = parameter("radius of their circle over the core's", 0.8, added=True, ge=0.2, le=0.95)
    bond: Literal["fib", "perfect"] = parameter(
        "how they slip (default: fib if the solver can)", None, added=True
    )

    def resolve_bars(self) -> None:
        if self.rho > LARGEST_RATIO:
            raise ParameterError(
                "rho", f"{self.rho:g} is above {LARGEST_RATIO}. It is a fraction: 2% is 0.02."
            )
        if self.bar_diameter and (self.rho or "rho" not in self.model_fields_set):
            self._resolve_from_diameter()
        elif self.bar_count and "rho" not in self.model_fields_set:
            raise ParameterError("bar_count", "the bars have no size. Give bar_diameter or rho.")
        if self.rho:
            self.bar_count = self.bar_count or USUAL_COUNT
            area = self.rho * self.shape.core_area / self.bar_count
            self.bar_diameter = self.bar_diameter or math.sqrt(4 * area / math.pi)
            self._choose("bond", ("fib", "perfect") if self._solver.slipping_bars else ("perfect",))

    def _resolve_from_diameter(self) -> None:
        each = math.pi / 4 * self.bar_diameter**2 / self.shape.core_area
        self.require_length("bar_diameter", 0.005, 0.15)
        self.bar_count = self.bar_count or (max(round(self.rho / each), 3) if self.rho else USUAL_COUNT)
        ratio = self.bar_count * each
        bars = f"{self.bar_count} bars of {self.bar_diameter:g} mm are {ratio:.2%} of the core"
        if ratio > LARGEST_RATIO:
            raise ParameterError("bar_diameter", f"{bars}, above {LARGEST_RATIO:.0%}. Use fewer or thinner.")
        if self.rho and abs(ratio / self.rho - 1) > NOMINAL_TOLERANCE:
            raise ParameterError("rho", f"{bars}, not {self.rho:.2%}. Leave rho out, or correct one of them.")
        self.rho = self.rho or ratio

    def bars(self, heights: np.ndarray, first_node: int) -> tuple[np.ndarray, Part]:
        """Their nodes and their part. None may lie on the plane of symmetry, so an odd number of bars is
        meshed as one more, with the same area and surface in all."""
        count = self.bar_count + self.bar_count % 2
        places = self.shape.cage(self.bar_circle, (np.arange(count // self.copies) + 0.5) / count)
        points = np.array([(x, y, z) for x, y in places for z in heights])
        nodes = first_node + np.arange(len(points)).reshape(len(places), -1)
        cells = np.stack([nodes[:, :-1].ravel(), nodes[:, 1:].ravel()], axis=1)
        area = self.rho * self.shape.core_area / count
        perimeter = math.pi * self.bar_diameter * self.bar_count / count
        bond = laws.ribbed_bar_bond(self.fc, self.bar_diameter, perimeter) if self.bond == "fib" else None
        return points, Part(
            "bars", "bar", cells, self.hot_rolled_steel(self.fyb), area, host="concrete", bond=bond
        )
