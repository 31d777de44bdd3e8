"""Local buckles of a tube's wall, told apart from bending, rigid motion and ovalisation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from postproc.measures.curves import first_reaching
from postproc.measures.specimen import Specimen
from postproc.measures.walls import wall_map
from postproc.result import Result

# A bulge counts as a buckle from this share of the wall's thickness. Offset by t / 4, a wall at yield
# carries its whole plastic moment, so it can only go on folding.
BUCKLED = 0.25
# A second buckle is worth naming when it reaches this share of the largest.
RIVAL = 1 / 3


@dataclass(frozen=True)
class Buckle:
    """In the last frame. Its place is undeformed, and in the specimen's axes."""

    z: float
    angle: float  # round the tube, in degrees from +x towards +y
    amplitude: float
    onset: float | None  # the abscissa at which it became a buckle; None if it is too small to be one


@dataclass(frozen=True)
class WallProfile:
    heights: np.ndarray  # (rings,), undeformed
    bulge: np.ndarray  # (frames, rings): the largest local deflection on each ring; inward dents count too
    angles: np.ndarray  # (frames, rings): where on the ring that is
    threshold: float  # the bulge that is a buckle
    reach: float  # a buckle's wavelength

    def during(self, frames: np.ndarray) -> "WallProfile":
        return replace(self, bulge=self.bulge[frames], angles=self.angles[frames])

    def largest(self, rings: np.ndarray, abscissa: np.ndarray) -> Buckle:
        """The largest bulge on the rings that a mask picks. `abscissa` has a value for each frame."""
        ring = int(np.argmax(np.where(rings, self.bulge[-1], -1)))
        amplitude, onset = float(self.bulge[-1, ring]), None
        if amplitude >= self.threshold:
            onset = first_reaching(abscissa, self.bulge[:, rings].max(axis=1), self.threshold)
        return Buckle(float(self.heights[ring]), float(self.angles[-1, ring]), amplitude, onset)

    def buckles(self, abscissa: np.ndarray) -> list[Buckle]:
        """Every buckle, the largest first. A crest and the troughs beside it are one."""
        found, left = [], np.ones(len(self.heights), bool)
        while self.bulge[-1, left].max(initial=0) >= self.threshold:
            crest = self.heights[np.argmax(np.where(left, self.bulge[-1], -1))]
            near = np.abs(self.heights - crest) <= self.reach
            found.append(self.largest(left & near, abscissa))
            left &= ~near
        return found


def wall_profile(
    result: Result, specimen: Specimen, stiffened: Sequence[float] = (), mirrored_foot: bool = False
) -> WallProfile:
    """The bulges of the specimen's tube. `stiffened` lists the heights of diaphragms. With `mirrored_foot`
    its lowest ring lies on a plane of symmetry."""
    wall = wall_map(result, specimen)
    own = slice(len(wall.heights) - 1 if mirrored_foot else 0, None)
    if mirrored_foot:
        heights = np.concatenate([2 * wall.heights[0] - wall.heights[:0:-1], wall.heights])
        wall = replace(
            wall, heights=heights, deflection=np.hstack([wall.deflection[:, :0:-1], wall.deflection])
        )
    heights, reach = wall.heights, 2 * wall.buckle_length(specimen.thickness)
    # A wall that swells on both sides of a diaphragm is not dented there.
    free = np.array([all(abs(z - held) > reach / 2 for held in stiffened) for z in heights])
    dents = _prominence(-wall.deflection, heights, reach) * free[:, None]
    # Nor is the valley between two bulges a dent: a dent lies mostly within the rest of the wall.
    dents[np.median(wall.deflection, axis=1, keepdims=True) - wall.deflection < dents / 2] = 0
    bulges = np.maximum(_prominence(wall.deflection, heights, reach), dents)[:, own]
    angles = np.degrees(np.arctan2(wall.outline[:, 1], wall.outline[:, 0]))
    threshold = BUCKLED * specimen.thickness
    return WallProfile(heights[own], bulges.max(axis=2), angles[bulges.argmax(axis=2)], threshold, reach)


def rivals(buckles: Sequence[Buckle]) -> list[Buckle]:
    """Those that are buckles and not dwarfed by the largest, the largest first."""
    ordered = sorted((each for each in buckles if each.onset is not None), key=lambda each: -each.amplitude)
    return [each for each in ordered if each.amplitude >= RIVAL * ordered[0].amplitude]


def _prominence(deflection: np.ndarray, heights: np.ndarray, reach: float) -> np.ndarray:
    """How far each point stands above the troughs within `reach` on both sides of it, along the tube.

    Steps, slopes and long waves (shear, ovalisation, Poisson's swelling) have next to none.
    """
    prominence = np.zeros_like(deflection)
    for ring in range(1, len(heights) - 1):
        low = min(ring - 1, int(np.searchsorted(heights, heights[ring] - reach)))
        high = max(ring + 2, int(np.searchsorted(heights, heights[ring] + reach, side="right")))
        below, above = deflection[:, low : ring + 1].min(axis=1), deflection[:, ring:high].min(axis=1)
        prominence[:, ring] = deflection[:, ring] - np.maximum(below, above)
    return prominence
