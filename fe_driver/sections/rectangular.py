"""The rectangular tube, with rounded or square corners. Its flanges are `B` wide and its webs `H` deep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fe_driver.sections.base import CrossSection, Edge, Patch, Point
from postproc.elements import unit

_CORNER_BAND = 2.5  # radii: how far in from a rounded corner the core's rows along the wall reach
_MOST_FACETS_OF_A_KITE = 2  # in half an arc: with more, one patch would have a nearly flat angle between them
Ring = tuple[Edge, Edge, Edge, Edge]


@dataclass(frozen=True)
class Rectangular(CrossSection):
    H: float
    B: float = 0.0
    corner_radius: float = 0.0

    dimensions: ClassVar = {
        "H": "outer depth of a rectangular tube, in the plane of bending",
        "B": "its outer width (default: H)",
        "corner_radius": "outer radius of its corners (default: by fabrication)",
    }
    least_facets: ClassVar = 32  # a flat wall needs eight elements across to buckle
    has_flats: ClassVar = True

    @property
    def depth(self) -> float:
        return self.H

    @property
    def width(self) -> float:
        return self.B

    @property
    def buckle_length(self) -> float:
        """Of a plate with clamped edges."""
        return 0.66 * max(self.H, self.B)

    @property
    def layer_length(self) -> float:
        return math.sqrt(self.H * self.B) / 8

    def area(self, reach: float) -> float:
        return 4 * reach * self._half_width(reach) - (4 - math.pi) * self._radius(reach) ** 2

    def perimeter(self, reach: float) -> float:
        return 4 * (reach + self._half_width(reach)) - (8 - 2 * math.pi) * self._radius(reach)

    def normals(self, points: np.ndarray) -> np.ndarray:
        beyond = np.abs(points) - (np.array([self.H, self.B]) / 2 - self.corner_radius)
        nearer = beyond >= beyond.max(axis=1, keepdims=True) - 1e-9 * self.H
        return np.sign(points) * unit(np.where((beyond > 0).all(axis=1, keepdims=True), beyond, nearer))

    def reach_of(self, points: np.ndarray) -> np.ndarray:
        """As if the corners were square."""
        return (np.abs(points) + np.array([0, (self.H - self.B) / 2])).max(axis=1)

    def cage(self, share: float, places: np.ndarray) -> np.ndarray:
        a, b = share * self.core_reach, share * self._half_width(self.core_reach)
        corners = np.array([(a, 0), (a, b), (-a, b), (-a, -b), (a, -b), (a, 0)])
        along = np.cumsum([0, b, 2 * a, 2 * b, 2 * a, b]) / (4 * (a + b))
        return np.column_stack([np.interp(places, along, corners[:, axis]) for axis in (0, 1)])

    def outline(self, reach: float, quadrant: int, facets: int) -> tuple[Edge, ...]:
        return _in_quadrant(self._outline(reach, facets), quadrant)

    def disc(self, reach: float, quadrant: int, facets: int) -> tuple[Patch, ...]:
        """A grid. With rounded corners it stops short of the wall, and a row of elements goes round."""
        flange, *corner, web = self._outline(reach, facets)
        a, b = flange.start[0], web.end[1]
        band = min(
            _CORNER_BAND * (b - flange.end[1]), (b - flange.end[1]) + min(flange.end[1], web.start[0]) / 4
        )
        x, y = a - band, b - band
        right, top = Edge((x, 0.0), (x, y), flange.count), Edge((x, y), (0.0, y), web.count)
        rings = [
            (Edge((0.0, 0.0), (x, 0.0), web.count), right, top, Edge((0.0, y), (0.0, 0.0), flange.count))
        ]
        if corner and corner[0].count <= _MOST_FACETS_OF_A_KITE:
            sides, spokes = _band((right, top), (flange, web), corner[0].count)
            rings += [sides[0], (spokes[0], corner[0], corner[1], spokes[1]), sides[1]]
        elif corner:
            rings += _fine_band((right, top), (flange, web), corner)
        return tuple(_patch(edges, quadrant) for edges in rings)

    def shell_thickness(self, facets: int) -> float:
        flange, *corner, web = self._outline(self.wall_reach, facets)
        length = math.dist(flange.start, flange.end) + math.dist(web.start, web.end)
        if corner:
            count = 2 * corner[0].count
            length += 2 * count * (web.end[1] - flange.end[1]) * math.sin(math.pi / 4 / count)
        return self.steel_area / (4 * length)

    def _half_width(self, reach: float) -> float:
        return reach + (self.B - self.H) / 2

    def _radius(self, reach: float) -> float:
        """Within the core it stays the core's, so that every outline has the same edges."""
        return self.corner_radius and self.corner_radius - min(self.H / 2 - reach, self.t)

    def _outline(self, reach: float, facets: int) -> tuple[Edge, ...]:
        """In the first quadrant. A corner's facets lie on a smaller circle, and so cut off the true area."""
        a, b = reach, self._half_width(reach)
        share = math.sqrt(self.B) / (math.sqrt(self.H) + math.sqrt(self.B))
        across = min(max(round(2 * facets * share), 1), 2 * facets - 1)
        half = max(1, round(facets * max(1 / 6, 2 * self.corner_radius / math.sqrt(self.H * self.B))))
        cut_off = 1 - half * math.sin(math.pi / 4 / half)
        r = min(self._radius(reach) * math.sqrt((1 - math.pi / 4) / cut_off), 0.98 * min(a, b))
        flange, web = Edge((a, 0.0), (a, b - r), across), Edge((a - r, b), (0.0, b), 2 * facets - across)
        if not r:
            return flange, web
        centre = a - r, b - r
        middle = centre[0] + r / math.sqrt(2), centre[1] + r / math.sqrt(2)
        return flange, Edge(flange.end, middle, half, centre), Edge(middle, web.start, half, centre), web


def _band(inner: Sequence[Edge], outer: Sequence[Edge], layers: int) -> tuple[list[Ring], list[Edge]]:
    """The patches along the flange and the web, and the spokes of the corner between them."""
    spokes = [
        [Edge(own.start, wall.start, layers), Edge(own.end, wall.end, layers)]
        for own, wall in zip(inner, outer, strict=True)
    ]
    sides = [(first, wall, last, own) for (first, last), wall, own in zip(spokes, outer, inner, strict=True)]
    return sides, [spokes[0][1], spokes[1][0]]


def _fine_band(inner: Sequence[Edge], outer: Sequence[Edge], corner: Sequence[Edge]) -> list[Ring]:
    """The corner as three patches that meet at a hub, so that no element spans both halves of its arc."""
    half, rest = corner[0].count, corner[0].count // 2

    def between(start: Point, end: Point) -> Point:
        share = half / (half + rest)
        return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])

    middle = [
        Edge(between(own.start, wall.start), between(own.end, wall.end), own.count)
        for own, wall in zip(inner, outer, strict=True)
    ]
    (within, low), (beyond, high) = _band(inner, middle, half), _band(middle, outer, rest)
    hub = between(inner[0].end, corner[0].end)
    first, second = Edge(low[0].end, hub, half), Edge(low[1].end, hub, half)
    spoke = Edge(hub, corner[0].end, rest)
    return [
        *within,
        *beyond,
        (low[0], first, second, low[1]),
        (high[0], corner[0], spoke, first),
        (spoke, corner[1], high[1], second),
    ]


def _in_quadrant(edges: tuple[Edge, ...], quadrant: int) -> tuple[Edge, ...]:
    """The mirror image of edges of the first quadrant, which runs the same way round."""

    def image(point: Point) -> Point:
        return point[0] * (1, -1, -1, 1)[quadrant] + 0.0, point[1] * (1, 1, -1, -1)[quadrant] + 0.0

    images = [Edge(image(e.start), image(e.end), e.count, e.centre and image(e.centre)) for e in edges]
    if quadrant % 2:
        return tuple(Edge(e.end, e.start, e.count, e.centre) for e in reversed(images))
    return tuple(images)


def _patch(edges: Ring, quadrant: int) -> Patch:
    first, second, third, fourth = _in_quadrant(edges, quadrant)
    return Patch((fourth, first, second, third) if quadrant % 2 else (first, second, third, fourth))
