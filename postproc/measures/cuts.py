"""Section forces of a run, from the forces that the stresses put on the nodes beyond a cut.

That is the form in which finite elements satisfy equilibrium, so the parts add up to the load on any mesh.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from postproc.elements import unit
from postproc.run import TENSOR, Frame, Run, State, along_bars
from postproc.shapes import Shape

CHUNK = 20_000  # elements at a time, which bounds the memory


class Lacking(Exception):
    """The frame does not hold what a cut needs. The message gives the cure."""


@dataclass(frozen=True)
class Piece:
    """Elements of one group that a cut crosses."""

    group: int
    shape: Shape
    chosen: np.ndarray  # among the group's cells
    cells: np.ndarray
    places: np.ndarray  # (cells, nodes, 3), undeformed
    weights: np.ndarray  # (cells, nodes): how much of the cut each node lies beyond
    arms: np.ndarray  # the weights, times the mean height of the planes that they count


class Body:
    """The elements of one part, with their heights along an axis."""

    def __init__(self, run: Run, elements: np.ndarray, axis: np.ndarray) -> None:
        self.run, self.axis, self.heights = run, axis, run.points @ axis
        self.groups: list[tuple[int, Shape, np.ndarray]] = []
        self._extents = []
        for index, chosen in run.by_group(elements):
            shape = run.groups[index].shape
            assert shape is not None
            heights = self.heights[run.groups[index].cells[chosen, : shape.corners]]
            self.groups.append((index, shape, chosen))
            self._extents.append((heights.min(axis=1), heights.max(axis=1)))
        self.start = min(float(low.min()) for low, _ in self._extents)
        self.end = max(float(high.max()) for _, high in self._extents)

    def cut(self, start: float, end: float, tolerance: float) -> list[Piece]:
        """One plane if the heights are equal, or else the mean of all between them.

        A plane through nodes crosses the layer above them, or below with a negative tolerance.
        """
        pieces = []
        for (index, shape, chosen), (low, high) in zip(self.groups, self._extents, strict=True):
            if start == end:
                crossed = chosen[(low <= start + tolerance) & (high > start + tolerance)]
            else:
                crossed = chosen[(low < end - abs(tolerance)) & (high > start + abs(tolerance))]
            for some in chunks(crossed):
                group = self.run.groups[index]
                cells = group.cells[some]
                places = self.run.points[cells] + (0 if group.offset is None else group.offset[some])
                heights = self.heights[cells[:, : shape.corners]]
                if start == end:
                    weights = (heights > start + tolerance).astype(float)
                    arms = weights * start
                else:
                    upper = heights.clip(start, end)
                    lower = upper.min(axis=1, keepdims=True)
                    weights = (upper - lower) / (end - start)
                    arms = weights * (upper + lower) / 2
                weights, arms = shape.with_midsides(weights), shape.with_midsides(arms)
                pieces.append(Piece(index, shape, some, cells, places, weights, arms))
        return pieces

    def area(self, pieces: list[Piece]) -> tuple[float, np.ndarray]:
        """Undeformed, and its first moment about the origin: both from a uniform unit tension."""
        area, moment = 0.0, np.zeros(3)
        tension = along_bars(np.ones(1), np.array([[np.zeros(3), self.axis]]))
        for piece in pieces:
            section = self.run.groups[piece.group].section[piece.chosen]
            forces = nodal_forces(piece.shape, piece.places, State(section[:, None, None] * tension))[0]
            pulls = piece.weights * (forces @ self.axis)
            area, moment = area + float(pulls.sum()), moment + np.einsum("cn,cni->i", pulls, piece.places)
        return area, moment - (moment @ self.axis) * self.axis


def chunks(items: np.ndarray) -> Iterator[np.ndarray]:
    return (items[start : start + CHUNK] for start in range(0, len(items), CHUNK))


def resultant(
    run: Run, frame: Frame, pieces: list[Piece], axis: np.ndarray, caveats: dict[str, None]
) -> tuple[np.ndarray, np.ndarray]:
    """The force and moment that the side above exerts on the side below, and the nodes of the live elements.

    The moment is about the cut's point on the line through the origin. Raises Lacking.
    """
    total, nodes = np.zeros(6), [np.empty(0, int)]
    for piece in pieces:
        state, alive = frame.state(piece.group, piece.chosen), frame.alive(piece.group)[piece.chosen]
        if not state.is_known(alive):
            raise Lacking(state.lack or "its stresses are not finite numbers")
        if state.caveat:
            caveats[state.caveat] = None
        places = piece.places
        if frame.deformed:
            moved = frame.displacement[piece.cells]
            if not np.isfinite(moved[alive]).all():
                raise Lacking(
                    "it lacks displacements, which a geometrically nonlinear run needs. "
                    f"Add {run.displacement_request}"
                )
            places = places + np.where(alive[:, None, None], moved, 0)
        forces, moments = (each[alive] for each in nodal_forces(piece.shape, places, state))
        weights = piece.weights[alive]
        total[:3] += np.einsum("cn,cni->i", weights, forces)
        total[3:] += np.einsum("cn,cni->i", weights, np.cross(places[alive], forces) + moments)
        total[3:] -= np.cross(axis, np.einsum("cn,cni->i", piece.arms[alive], forces))
        nodes.append(piece.cells[alive].ravel())
    return total, np.concatenate(nodes)


def nodal_forces(shape: Shape, places: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
    """(cells, nodes, 3) each: the forces and moments that hold the elements at these places in balance."""
    rule = shape.rule(1 if state.at_nodes else state.stress.shape[1])
    tangents = rule.derivatives.transpose(0, 2, 1) @ (places - places[:, :1])[:, None]
    # The gradients of the natural coordinates, times the volume, area or length that a point stands for.
    if shape.kind == "solid":
        duals = np.cross(np.roll(tangents, -1, axis=2), np.roll(tangents, -2, axis=2))
        handedness = np.sign((duals[:, :, 0] * tangents[:, :, 0]).sum(axis=2) @ rule.weights)
        duals *= handedness[:, None, None, None]
    elif shape.kind == "shell":
        areas = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        normals = unit(areas)
        duals = np.stack([np.cross(tangents[:, :, 1], normals), np.cross(normals, tangents[:, :, 0])], axis=2)
    else:
        duals = unit(tangents)
    slopes = (rule.derivatives * rule.weights[:, None, None]).transpose(1, 0, 2).reshape(shape.nodes, -1)

    def matrices(tensors: np.ndarray) -> np.ndarray:
        return (rule.values @ tensors if state.at_nodes else tensors)[..., TENSOR]

    stress = matrices(state.stress)
    forces = slopes @ (duals @ stress).reshape(len(places), -1, 3)
    if shape.kind != "shell":
        return forces, np.zeros_like(forces)
    shear = np.cross(normals, (stress @ areas[..., None])[..., 0])
    moments = (rule.values.T * rule.weights) @ shear
    if state.bending is not None:
        couples = np.cross(normals[:, :, None], duals @ matrices(state.bending))
        moments += slopes @ couples.reshape(len(places), -1, 3)
    return forces, moments


def centre_motion(frame: Frame, nodes: np.ndarray, heights: np.ndarray, height: float) -> np.ndarray:
    """The displacement of the axis at a height, from a straight line through that of nearby nodes."""
    nodes = np.unique(nodes)
    if not frame.deformed or not len(nodes):
        return np.zeros(3)
    line = np.column_stack([np.ones(len(nodes)), heights[nodes] - height])
    return np.linalg.lstsq(line, frame.displacement[nodes])[0][0]
