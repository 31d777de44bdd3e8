"""What members and the mesher ask of a cross-section.

A section is symmetric about x and y, and is bent in the plane of x. Its outlines are parallel to the tube's
outer face, and each is named by its `reach`: where it crosses +x. For a circle that is the radius.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

Point = tuple[float, float]
_CENTRE = (0.0, 0.0)
# The O-grid's inner square, as shares of the outline, on the axes and between them. Pulling its corners in
# spreads their angle over the three elements that meet there.
_SQUARE_SHARES = (0.52, 0.62, 0.52)


@dataclass(frozen=True)
class Edge:
    """A line, or with a `centre` an arc, divided into elements."""

    start: Point
    end: Point
    count: int
    centre: Point | None = None
    growth: float = 1.0  # each element's length over that of the one before


@dataclass(frozen=True)
class Patch:
    """Four edges in order round it. The first runs anticlockwise, and the others either way."""

    edges: tuple[Edge, Edge, Edge, Edge]

    @property
    def element_count(self) -> int:
        return self.edges[0].count * self.edges[1].count


@dataclass(frozen=True)
class CrossSection(ABC):
    """Its fields are study keys, in mm. `facets` is the number of elements in an eighth of an outline."""

    t: float

    dimensions: ClassVar[Mapping[str, str]]  # its fields other than t, with their meanings; the depth first
    least_facets: ClassVar[int] = 0  # elements all round at refinement 1, whatever the member
    has_flats: ClassVar[bool] = False  # whether it has flanges and webs, which buckle as plates

    @property
    @abstractmethod
    def depth(self) -> float:
        """The outer size along x, which is the member's scale of length."""

    @property
    def width(self) -> float:
        """The outer size along y."""
        return self.depth

    @property
    @abstractmethod
    def buckle_length(self) -> float:
        """The half wavelength of the wall's local buckle."""

    @property
    def layer_length(self) -> float:
        """Of elements that can follow that buckle."""
        return min(self.buckle_length / 3, 0.13 * self.depth)

    @abstractmethod
    def area(self, reach: float) -> float:
        """Within an outline."""

    @abstractmethod
    def perimeter(self, reach: float) -> float: ...

    @abstractmethod
    def normals(self, points: np.ndarray) -> np.ndarray:
        """(points, 2): the outward unit normal of the outline through each (x, y)."""

    @abstractmethod
    def outline(self, reach: float, quadrant: int, facets: int) -> tuple[Edge, ...]:
        """One quadrant, anticlockwise, in about 2 `facets` elements that enclose the outline's exact area."""

    def disc(self, reach: float, quadrant: int, facets: int) -> tuple[Patch, ...]:
        """One quadrant of what lies within an outline."""
        return o_grid(self.outline(reach, quadrant, facets))

    def reach_of(self, points: np.ndarray) -> np.ndarray:
        """Of the outline through each (x, y)."""
        return (points * self.normals(points)).sum(axis=1)

    def cage(self, share: float, places: np.ndarray) -> np.ndarray:
        """(places, 2): points on an outline `share` times the core's size, at fractions of the way round."""
        return (
            share
            * self.core_reach
            * np.column_stack([np.cos(2 * np.pi * places), np.sin(2 * np.pi * places)])
        )

    def shell_thickness(self, facets: int) -> float:
        """With which a wall of flat shells has the tube's area, and touches the core."""
        return self.t

    @property
    def core_reach(self) -> float:
        return self.depth / 2 - self.t

    @property
    def bore(self) -> float:
        """The core's least width."""
        return min(self.depth, self.width) - 2 * self.t

    @property
    def wall_reach(self) -> float:
        """Of the wall's mid-surface."""
        return (self.depth - self.t) / 2

    @property
    def steel_area(self) -> float:
        return self.t * self.perimeter(self.wall_reach)

    @property
    def core_area(self) -> float:
        return self.area(self.core_reach)


def o_grid(outline: tuple[Edge, ...]) -> tuple[Patch, ...]:
    """Within a quadrant's outline of two edges: a square at the centre, and a band out to each edge."""
    first, second = outline
    corners = first.start, first.end, second.end
    square = [(share * x, share * y) for share, (x, y) in zip(_SQUARE_SHARES, corners, strict=True)]
    layers = max(1, round(0.75 * first.count))
    sides = Edge(square[0], square[1], first.count), Edge(square[1], square[2], second.count)
    spokes = [Edge(inner, outer, layers) for inner, outer in zip(square, corners, strict=True)]
    return (
        Patch((Edge(_CENTRE, square[0], second.count), *sides, Edge(square[2], _CENTRE, first.count))),
        Patch((spokes[0], first, spokes[1], sides[0])),
        Patch((spokes[1], second, spokes[2], sides[1])),
    )
