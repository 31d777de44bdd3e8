"""The few facts about a test that a result does not hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from postproc.elements import unit

ROLES = ("tube", "concrete", "diaphragm", "bars", "rig")
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Drive:
    """The motion that loads the specimen."""

    body: str
    dof: int  # of the result's own axes: x, y, z, then rotations about them
    sign: float  # of the motion
    start: float = 0.0  # the load time at which it begins
    stage: str = "loading"


@dataclass(frozen=True)
class Specimen:
    """Measures are given in its own axes: z along `axis` from `origin`, which is on the tube's centre line.

    Unless `across` gives its x, its x and y follow the result's in cyclic order, so that along the result's x
    they are y and z.
    """

    roles: Mapping[str, str]  # by part, one of ROLES; a part that is not named belongs to the rig
    thickness: float  # of the tube's wall, mm
    axis: Vector = (0.0, 0.0, 1.0)
    origin: Vector = (0.0, 0.0, 0.0)
    mirrors: tuple[int, ...] = ()  # its own axes, 0 or 1, that are normal to a plane of symmetry
    drive: Drive | None = None
    cuts: Mapping[str, float] = field(default_factory=dict)  # heights, by name
    across: Vector | None = None

    @cached_property
    def frame(self) -> np.ndarray:
        """(3, 3): its own axes, as rows."""
        z = unit(np.array(self.axis, float))
        following = np.array(self.across or np.eye(3)[(np.abs(z).argmax() + 1) % 3])
        x = unit(following - (following @ z) * z)
        return np.array([x, np.cross(z, x), z])

    def parts(self, role: str) -> list[str]:
        return [name for name, own in self.roles.items() if own == role]

    def place(self, points: np.ndarray) -> np.ndarray:
        """Points of the result, in its own axes."""
        return (points - self.origin) @ self.frame.T

    def turn(self, pairs: np.ndarray) -> np.ndarray:
        """(..., 6): two vectors of the result, such as a force and a moment, in its own axes."""
        return np.concatenate([pairs[..., :3] @ self.frame.T, pairs[..., 3:] @ self.frame.T], axis=-1)

    def whole(self, forces: np.ndarray) -> np.ndarray:
        """(..., 6): a force and a moment in its own axes, with those of the mirror images added."""
        for axis in self.mirrors:
            flip = mirror_image(axis)
            forces = forces + forces * np.concatenate([flip, -flip])
        return forces


def mirror_image(axis: int) -> np.ndarray:
    """What a vector is multiplied by in a mirror normal to an axis."""
    return np.where(np.arange(3) == axis, -1, 1)
