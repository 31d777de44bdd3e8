"""Where a tube's centre line lies, and whether the mesh is a half or a quarter of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from postproc.elements import unit
from postproc.measures.cuts import Piece
from postproc.measures.specimen import Specimen, mirror_image

_GAP = 0.05  # of the depth: a stretch of the outline that is this far from any element is open
_ON_PLANE = 2e-3  # of the depth
_HELD = 1e-3  # of the largest displacement: nodes on a plane of symmetry move less than this across it


@dataclass(frozen=True)
class Outline:
    """A part's section, seen along the axis."""

    specimen: Specimen  # the mesh as it is, with its origin at the centre of the outline
    nodes: np.ndarray
    points: np.ndarray  # (nodes, 2), in the specimen's axes
    openings: list[np.ndarray]  # (2, 2) each: the ends of a gap in the wall
    hollow: bool

    @property
    def depth(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    def symmetries(self) -> Iterator[Specimen]:
        """Each way in which one opening may lie on planes of symmetry, the most usual first."""
        ((start, end),) = self.openings
        middle, chord = (start + end) / 2, end - start
        inward = unit(np.array([-chord[1], chord[0]]))  # the hull runs anticlockwise
        half = self._placed(middle - (middle @ unit(chord)) * unit(chord), unit(chord), (1,))
        aligned = np.abs(inward).max() > 1 - 1e-6
        if aligned:
            yield half
        else:
            corner = np.where(inward > 0, self.points.min(axis=0), self.points.max(axis=0))
            across = np.sign(inward) * ([1, 0] if inward.prod() > 0 else [0, 1])
            yield self._placed(corner, across, (1, 0))
            yield half
        corner = middle - inward * np.linalg.norm(chord) / 2
        yield self._placed(corner, unit(end - corner), (1, 0))

    def _placed(self, centre: np.ndarray, across: np.ndarray, mirrors: tuple[int, ...]) -> Specimen:
        """The mesh lies on the positive side of each mirror."""
        plane = self.specimen.frame[:2]
        origin = self.specimen.origin + centre @ plane
        return replace(self.specimen, origin=tuple(origin), across=tuple(across @ plane), mirrors=mirrors)

    def is_held(self, specimen: Specimen, points: np.ndarray, motion: np.ndarray, noise: float) -> bool:
        """Whether the nodes on each mirror stay on it. `motion` is (frames, nodes, 3)."""
        places, moved = specimen.place(points[self.nodes]), motion @ specimen.frame.T
        for axis in specimen.mirrors:
            on_plane = np.abs(places[:, axis]) < _ON_PLANE * self.depth
            if not on_plane.any() or places[:, axis].min() < -_ON_PLANE * self.depth:
                return False
            if np.abs(moved[:, on_plane, axis]).max() > _HELD * np.abs(moved).max() + noise:
                return False
        return True

    def girth(self, specimen: Specimen, points: np.ndarray) -> float:
        """The length of the outline, with its mirror images."""
        plan = specimen.place(points[self.nodes])[:, :2]
        for axis in specimen.mirrors:
            plan = np.vstack([plan, plan * mirror_image(axis)[:2]])
        return float(ConvexHull(plan).area)


def outline_of(points: np.ndarray, pieces: list[Piece], axis: np.ndarray) -> Outline:
    """From the elements that one plane crosses."""
    specimen = Specimen({}, 0.0, tuple(axis))
    nodes = np.unique(np.concatenate([piece.cells.ravel() for piece in pieces]))
    plan = specimen.place(points)[:, :2]
    try:
        hull = plan[nodes][ConvexHull(plan[nodes]).vertices]
    except QhullError:
        hull = None
    depth = np.ptp(plan[nodes], axis=0).max()
    if hull is None or abs(_doubled_areas(hull).sum()) < 1e-4 * depth**2:  # a flat plate, or a bar
        centre, openings, hollow = (plan[nodes].min(axis=0) + plan[nodes].max(axis=0)) / 2, [], False
    else:
        following, areas = np.roll(hull, -1, axis=0), _doubled_areas(hull)
        centre = areas @ (hull[0] + hull + following) / (3 * areas.sum())
        edges = plan[np.concatenate([piece.cells[:, piece.shape.edges].reshape(-1, 2) for piece in pieces])]
        openings = [
            np.array(ends) - centre
            for ends in zip(hull, following, strict=True)
            if np.linalg.norm(ends[1] - ends[0]) > 2 * _GAP * depth
            and _distance((ends[0] + ends[1]) / 2, edges) > _GAP * depth
        ]
        hollow = bool(openings) or not any(_covers(plan[piece.cells], centre) for piece in pieces)
    placed = replace(specimen, origin=tuple(centre @ specimen.frame[:2]))
    return Outline(placed, nodes, plan[nodes] - centre, openings, hollow)


def _doubled_areas(polygon: np.ndarray) -> np.ndarray:
    """Of the triangles between its first corner and each side."""
    start = polygon - polygon[0]
    end = np.roll(start, -1, axis=0)
    return start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]


def _distance(point: np.ndarray, edges: np.ndarray) -> float:
    along, reach = edges[:, 1] - edges[:, 0], point - edges[:, 0]
    share = ((reach * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)).clip(0, 1)
    return float(np.linalg.norm(reach - share[:, None] * along, axis=1).min())


def _covers(cells: np.ndarray, point: np.ndarray) -> bool:
    """Whether the box round any element holds the point."""
    margin = 1e-6 * np.ptp(cells, axis=1)
    return bool(
        ((cells.min(axis=1) - margin <= point) & (point <= cells.max(axis=1) + margin)).all(axis=1).any()
    )
