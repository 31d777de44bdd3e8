"""Imperfections that move the nodes of a finished model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fe_driver.sections import CrossSection


@dataclass(frozen=True)
class Bow:
    """Half a sine wave along x, from z = 0 to `length`."""

    length: float
    amplitude: float

    wall_only: ClassVar = False

    def shift(self, points: np.ndarray) -> np.ndarray:
        return np.outer(self.amplitude * np.sin(np.pi * points[:, 2] / self.length), [1, 0, 0])


@dataclass(frozen=True)
class PlateWaves:
    """A row of buckles in the four walls of a rectangular tube, the middle one the largest.

    In a hollow tube they go in and out, and the corners turn. A core lets them go out only, clear of it, with
    the corners clamped. `amplitude` is that of the wider walls.
    """

    section: CrossSection
    start: float
    length: float
    count: int
    amplitude: float
    filled: bool

    wall_only: ClassVar = True

    def shift(self, points: np.ndarray) -> np.ndarray:
        sides = np.array([self.section.depth, self.section.width])
        place = np.clip(points[:, :2] / ((sides - self.section.t) / 2), -1, 1)
        along = np.clip((points[:, 2] - self.start) / self.length, 0, 1)
        across = np.cos(np.pi / 2 * place[:, ::-1])
        wave = (
            np.cos(np.pi * self.count * (along - 0.5))
            if self.count % 2
            else np.sin(np.pi * self.count * along)
        )
        shape = (across * wave[:, None]) ** 2 if self.filled else across * wave[:, None] * [1, -1]
        size = self.amplitude * sides[::-1] / sides.max() * (0.6 + 0.4 * np.sin(np.pi * along))[:, None]
        return np.column_stack([size * place * shape, np.zeros(len(points))])


Imperfection = Bow | PlateWaves
