"""Finds a model's beam modes, and the least mass that keeps them stable.

A member lies along z and bends in the plane of x. The mass is a bound on the stiffness: that of springs along
every element's edges, and those of the contacts.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fe_driver.explicit.elements.beam_modes import FIELDS, MODE, BeamModes
from fe_driver.explicit.kernels.blocks import from_lanes
from fe_driver.model import Model, Part, X, Y, Z

# The square of the modes' highest frequency. The elements' own take up to 3.5 of the 4 that are stable.
HEADROOM = 0.4
TURNING_RESERVE = 0.08  # the square of the angle by which the member may turn
LEAST_GAIN = 4.0  # a mode is kept if it is this much lighter than the nodes that it moves
LARGEST_GAIN = 1e6
MOST_MODES, MOST_RINGS = 120, 1500
DAMPING = 0.7  # times a mode's frequency
_EDGES = {
    "solid": [(0, 1), (3, 2), (4, 5), (7, 6), (0, 3), (1, 2), (4, 7), (5, 6), (0, 4), (1, 5), (2, 6), (3, 7)],
    "shell": [(0, 1), (3, 2), (0, 3), (1, 2)],
    "bar": [(0, 1)],
}
_PARALLEL_EDGES = {"solid": 4, "shell": 2, "bar": 1}


class Sway(NamedTuple):
    """The lowest mode: its period in steps, and the axial strain at which it buckles elastically."""

    period: float = 0.0
    strain: float = math.inf


@dataclass(frozen=True)
class _Rings:
    """Which ring or body moves each node."""

    owner: np.ndarray  # (nodes,)
    motion: np.ndarray  # (nodes, 3, 3): the node's x, z and turn for each of its owner's
    allowed: np.ndarray  # (owners, 3)

    def quadratic(self, nodes: np.ndarray, factors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The matrix of the sum of weight * measure**2. A measure adds up the x, z and turn of some `nodes`,
        (measures, k), times `factors`, (measures, k, 3)."""
        size = self.allowed.size
        terms = np.einsum("mkf,mkfg->mkg", factors, self.motion[nodes]).reshape(
            len(nodes), 3 * nodes.shape[1]
        )
        columns = (3 * self.owner[nodes][..., None] + np.arange(3)).reshape(terms.shape)
        places = columns[:, :, None] * size + columns[:, None, :]
        products = weights[:, None, None] * terms[:, :, None] * terms[:, None, :]
        return np.bincount(places.ravel(), products.ravel(), size * size).reshape(size, size)


def no_modes(bodies: int) -> BeamModes:
    return BeamModes(
        np.zeros((0, 3), np.int32),
        np.zeros((0, 3), np.int32),
        np.zeros(0, np.float32),
        np.zeros((0, 3 * bodies), np.float32),
        np.zeros(0, MODE),
        np.zeros(3 * bodies, np.float32),
    )


def find_modes(
    model: Model,
    parts: list[tuple[Part, np.ndarray]],
    nodes: Any,
    rotation_row: np.ndarray,
    bodies: np.ndarray,
    contacts: np.ndarray,
) -> tuple[BeamModes, Sway]:
    """`parts` come with their elements' volumes."""
    points, count = model.points, len(model.points)
    levels, level = np.unique(np.round(points[:, Z] / np.abs(points).max(), 7), return_inverse=True)
    free = nodes.free[:count] > 0
    if not 3 <= len(levels) <= MOST_RINGS or not free.any():
        return no_modes(len(bodies)), Sway()
    rings = _rings(model, level, free, bodies)
    straining, turning, bowing = np.sum([_of_part(rings, points, *each) for each in parts], axis=0)
    springs, pressing = _of_contacts(rings, contacts, count)
    moving = np.flatnonzero(free.any(axis=1))
    masses = (
        nodes.mass[moving, 0],
        nodes.mass[moving, 0],
        nodes.mass[rotation_row[moving], 0] * (rotation_row[moving] >= 0),
    )
    heavy = np.sum(
        [
            rings.quadratic(moving[:, None], np.tile(axis, (len(moving), 1, 1)), mass)
            for axis, mass in zip(np.eye(3), masses, strict=True)
        ],
        axis=0,
    )
    heavy[np.diag_indices_from(heavy)] += np.append(np.zeros(3 * len(levels)), bodies["mass"][:, FIELDS])
    kept = np.flatnonzero(rings.allowed.ravel())
    among = np.ix_(kept, kept)
    light = (straining + TURNING_RESERVE * turning + springs) / HEADROOM
    found, frequencies = _light_modes(light[among], (straining + pressing)[among], heavy[among])
    if not len(frequencies):
        return no_modes(len(bodies)), Sway()
    shapes = np.zeros((len(frequencies), rings.allowed.size), np.float32)
    shapes[:, kept] = found.T
    state = np.zeros(len(frequencies), MODE)
    state["damping"] = np.clip(DAMPING * frequencies, 0.005, 0.2)
    ring_of_row = np.full(len(nodes.free), -1)
    turns = np.flatnonzero(free.any(axis=1) & (rotation_row >= 0))
    ring_of_row[rotation_row[turns]] = np.where(nodes.free[rotation_row[turns], Y], level[turns], -1)
    runs = _runs(np.where(free.any(axis=1), level, -1)), _runs(ring_of_row)
    modes = BeamModes(*runs, points[:, X].astype(np.float32), shapes, state, np.zeros_like(shapes[0]))
    lowest = max(frequencies[0], 1e-6)
    return modes, Sway(2 * math.pi / lowest, lowest**2 / (found[:, 0] @ bowing[among] @ found[:, 0] + 1e-30))


def _rings(model: Model, level: np.ndarray, free: np.ndarray, bodies: np.ndarray) -> _Rings:
    """A ring moves only in the ways that all its nodes may."""
    rings, moving = level.max() + 1, free.any(axis=1)
    along_x, along_z = (
        (np.bincount(level, moving) > 0) & (np.bincount(level, moving & ~free[:, axis]) == 0)
        for axis in (X, Z)
    )
    bends = along_x.sum() > rings / 2
    allowed = np.column_stack([along_x & bends, along_z, along_z & along_x & bends])
    owner, arm = level.copy(), model.points * [1, 0, 0]
    for index, body in enumerate(model.bodies):
        owner[body.nodes], arm[body.nodes] = rings + index, model.points[body.nodes] - body.reference
    motion = np.tile(np.eye(3), (len(owner), 1, 1))
    motion[:, 0, 2], motion[:, 1, 2] = arm[:, Z], -arm[:, X]
    tied = [part.cells.ravel() for part in model.parts if part.host]
    motion[np.setdiff1d(np.flatnonzero(~moving & (owner < rings)), np.concatenate([[], *tied]))] = 0
    return _Rings(owner, motion, np.concatenate([allowed, bodies["free"][:, FIELDS] > 0]))


def _of_part(rings: _Rings, points: np.ndarray, part: Part, volume: np.ndarray) -> np.ndarray:
    """Three stiffnesses: a bound while it is straight, what turning it can add, and what a unit axial strain
    takes away."""
    E, nu = part.material.E, part.material.nu
    G, edges = E / (2 + 2 * nu), _EDGES[part.kind]
    lame = 2 * G * nu / (1 - (2 if part.kind == "solid" else 1) * nu)
    share = np.repeat(volume / _PARALLEL_EDGES[part.kind], len(edges))
    ends, which = np.unique(
        np.sort(part.cells[:, edges].reshape(-1, 2)) @ [len(points), 1], return_inverse=True
    )
    nodes, share = np.column_stack(np.divmod(ends, len(points))), np.bincount(which, share)
    span = points[nodes[:, 1]] - points[nodes[:, 0]]
    slope = span / (span**2).sum(axis=1, keepdims=True)
    over_length, none = np.linalg.norm(slope, axis=1), np.zeros(len(nodes))

    def energy(modulus: float, x: np.ndarray, z: np.ndarray, turn: np.ndarray = none) -> np.ndarray:
        factors = np.stack([np.column_stack([-x, -z, turn / 2]), np.column_stack([x, z, turn / 2])], axis=1)
        return rings.quadratic(nodes, factors, modulus * share)

    # An edge's change, less that of a rigid turn.
    along_x, along_z = -span[:, Z] * over_length, span[:, X] * over_length
    straining = energy(2 * G, over_length, none, along_x) + energy(2 * G, none, over_length, along_z)
    straining += energy(max(lame, 0.0), slope[:, X], slope[:, Z])
    bowing = energy(E, slope[:, Z], none)
    return np.array([straining, bowing + energy(E, none, slope[:, X]), bowing])


def _of_contacts(rings: _Rings, blocks: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Every spring that may close: in all directions, and across the surface alone."""
    nodes, weights, penalty, normal = (
        from_lanes(blocks[name], blocks["penalty"].size) if len(blocks) else np.zeros((0, *shape))
        for name, shape in (("nodes", (5,)), ("weights", (4,)), ("penalty", ()), ("normal", (3,)))
    )
    near = (nodes < count).all(axis=1) & (weights != 0).any(axis=1)
    factors = np.column_stack([-weights, np.ones(len(weights))])[near, :, None]
    along_x, along_z, across = (
        rings.quadratic(nodes[near].astype(int), factors * direction, penalty[near])
        for direction in (*np.eye(3)[:2], normal[near][:, None, [X, Z, Y]] * [1, 1, 0])
    )
    return along_x + along_z, across


def _light_modes(
    light: np.ndarray, stiffness: np.ndarray, heavy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Shapes of unit mass, as columns, and their rising frequencies."""
    scale = np.sqrt(np.diag(heavy)) + 1e-30
    sizes, axes = np.linalg.eigh(heavy / scale / scale[:, None])
    shapes = (axes / scale[:, None])[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6])
    masses, axes = np.linalg.eigh(shapes.T @ light @ shapes)
    kept = np.flatnonzero(masses < 1 / LEAST_GAIN)[:MOST_MODES]
    shapes = shapes @ axes[:, kept] / np.sqrt(np.maximum(masses[kept], 1 / LARGEST_GAIN))
    squares, axes = np.linalg.eigh(shapes.T @ stiffness @ shapes)
    return shapes @ axes, np.sqrt(np.maximum(squares, 0))


def _runs(ring: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero(np.diff(ring, prepend=-2))
    runs = np.column_stack([ring[starts], starts, np.append(starts[1:], len(ring))])
    return np.ascontiguousarray(runs[runs[:, 0] >= 0], np.int32)
