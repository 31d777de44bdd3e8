"""Shape functions and integration rules of linear and quadratic elements, numbered as in Abaqus."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from postproc.elements import HEX_CORNERS
from postproc.result import ElementKind

_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
_CORNERS = {
    "hex": HEX_CORNERS,
    "wedge": np.array([(*corner, z) for z in (-1, 1) for corner in _TRIANGLE], float),
    "tet": np.vstack([np.zeros(3), np.eye(3)]),
    "quad": HEX_CORNERS[:4, :2],
    "tri": np.array(_TRIANGLE, float),
    "bar": np.array([[-1.0], [1.0]]),
}
# The two corners of each midside node.
_EDGES = {
    "hex": "01 12 23 30 45 56 67 74 04 15 26 37",
    "wedge": "01 12 20 34 45 53 03 14 25",
    "tet": "01 12 20 03 13 23",
    "quad": "01 12 23 30",
    "tri": "01 12 20",
    "bar": "01",
}
_SIMPLEX_AXES = {"wedge": 2, "tet": 3, "tri": 2}  # how many natural coordinates span a simplex
_KINDS: dict[int, ElementKind] = {3: "solid", 2: "shell", 1: "bar"}
# The numbers of integration points that solvers use. The last is exact for an undistorted element.
_POINT_COUNTS = {"hex": (8, 27), "wedge": (2, 6, 9), "tet": (4,), "quad": (4, 9), "tri": (3,), "bar": (2,)}


@dataclass(frozen=True)
class Rule:
    weights: np.ndarray  # (points,)
    values: np.ndarray  # (points, nodes), of the shape functions
    derivatives: np.ndarray  # (points, nodes, natural coordinates)


@dataclass(frozen=True)
class Shape:
    family: str
    quadratic: bool = False

    @property
    def corners(self) -> int:
        return len(_CORNERS[self.family])

    @property
    def kind(self) -> ElementKind:
        return _KINDS[_CORNERS[self.family].shape[1]]

    @cached_property
    def edges(self) -> np.ndarray:
        return np.array([[int(end) for end in edge] for edge in _EDGES[self.family].split()])

    @property
    def nodes(self) -> int:
        return self.corners + self.quadratic * len(self.edges)

    def with_midsides(self, at_corners: np.ndarray) -> np.ndarray:
        """(cells, nodes) from (cells, corners), by linear interpolation."""
        if not self.quadratic:
            return at_corners
        return np.hstack([at_corners, at_corners[:, self.edges].mean(axis=2)])

    @property
    def slopes_at_origin(self) -> np.ndarray:
        """(nodes, natural coordinates): at a quadrilateral's centre, or a triangle's first corner."""
        return _rule_at(self, 0 * _CORNERS[self.family][:1], np.ones(1)).derivatives[0]

    def has_rule(self, points: int) -> bool:
        return points == 1 or points in _POINT_COUNTS[self.family]

    def rule(self, points: int = 1) -> Rule:
        """The solver's rule of so many points. For one point, a rule that integrates a uniform stress."""
        if points > 1:
            return _rule(self, points)
        usual = {"hex": 8, "wedge": 6, "tet": 1, "quad": 4}
        fullest = _POINT_COUNTS[self.family][-1]
        return _rule(self, fullest if self.quadratic else usual.get(self.family, fullest))


@cache
def _rule(shape: Shape, count: int) -> Rule:
    return _rule_at(shape, *_points(shape.family, count))


def _rule_at(shape: Shape, at: np.ndarray, weights: np.ndarray) -> Rule:
    powers = _powers(shape)
    nodes = shape.with_midsides(_CORNERS[shape.family].T).T
    coefficients = np.linalg.inv((nodes[:, None] ** powers).prod(axis=2))
    slopes = [
        (powers[:, axis] * (at[:, None] ** (powers - step).clip(0)).prod(axis=2)) @ coefficients
        for axis, step in enumerate(np.eye(at.shape[1], dtype=int))
    ]
    return Rule(weights, (at[:, None] ** powers).prod(axis=2) @ coefficients, np.stack(slopes, axis=2))


def _powers(shape: Shape) -> np.ndarray:
    """The monomials that the shape functions span. Quadratic ones are of the serendipity family."""
    simplex = _SIMPLEX_AXES.get(shape.family, 0)
    kept = []
    for powers in product(range(3), repeat=_CORNERS[shape.family].shape[1]):
        degrees = [sum(powers[:simplex]), *powers[simplex:]]
        if max(degrees) <= 1 + shape.quadratic and degrees.count(2) <= 1:
            kept.append(powers)
    return np.array(kept)


def _points(family: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Natural coordinates and weights. The first coordinate runs fastest."""
    dimensions = _CORNERS[family].shape[1]
    if family in ("tet", "tri"):
        volume = 1 / 6 if family == "tet" else 1 / 2
        pull = 0 if count == 1 else 1 / np.sqrt(dimensions + 2)  # of each point towards its corner
        at = (1 - pull) / (dimensions + 1) + pull * _CORNERS[family][:count]
        return at, np.full(count, volume / count)
    if family == "wedge":
        in_plane = 1 if count == 2 else 3
        at, weights = _points("tri", in_plane)
        lines = [count // in_plane]
    else:
        at, weights = np.empty((1, 0)), np.ones(1)
        lines = [round(count ** (1 / dimensions))] * dimensions
    for size in lines:
        places, shares = np.polynomial.legendre.leggauss(size)
        at = np.column_stack([np.tile(at, (size, 1)), np.repeat(places, len(at))])
        weights = np.outer(shares, weights).ravel()
    return at, weights
