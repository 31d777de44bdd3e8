"""Two-node bars, and the ties that make their nodes move with the solid around them."""

import numpy as np

from fe_driver.explicit.kernels.algebra import dyad
from fe_driver.explicit.kernels.blocks import back_stresses, block_type
from fe_driver.explicit.kernels.compiler import kernel
from fe_driver.explicit.kernels.lanes import Record, dot, gather, join, load, put, sqrt, store
from fe_driver.explicit.materials import chaboche, steel
from postproc.elements import HEX_CORNERS, hex_derivatives
from postproc.errors import InputError

BLOCK = block_type(2, axial=(), stress=(6,), hardening=(4,), work=(2,), volume=(), area=())
BACKS = back_stresses(1, 1)
TIE = np.dtype([("node", "i4"), ("hosts", "i4", (8,)), ("weights", "f4", (8,))], align=True)
_FARTHEST = 1.2  # in natural coordinates: a faceted host may just miss a bar near its surface


@kernel
def update(
    block: Record,
    backs: Record,
    material: Record,
    pieces: np.ndarray,
    position: np.ndarray,
    velocity: np.ndarray,
) -> None:
    span = gather(position, block.nodes, 1) - gather(position, block.nodes, 0)
    motion = gather(velocity, block.nodes, 1) - gather(velocity, block.nodes, 0)
    over_square = 1.0 / dot(span, span)
    strain = dot(span - 0.5 * motion, motion) * over_square
    before, volume = load(block.axial), load(block.volume)
    trial, hardening = before + material.E * strain, load(block.hardening)
    if material.backs:
        stress, hardening = chaboche.return_bar(trial, hardening, backs.stress, material, pieces)
    else:
        stress, hardening = steel.return_bar(trial, hardening, material, pieces)
    store(block.axial, stress)
    store(block.hardening, hardening)
    store(block.stress, stress * over_square * dyad(span))
    store(block.area, volume * sqrt(over_square))
    store(block.work, load(block.work) + join(0.5 * volume * (before + stress) * strain, 0.0))
    force = stress * volume * over_square * span
    put(block.force, 0, -force)
    put(block.force, 1, force)


@kernel
def put_stiffness(block: Record, material: Record, position: np.ndarray) -> None:
    span = gather(position, block.nodes, 1) - gather(position, block.nodes, 0)
    for corner in range(2):
        put(block.force, corner, 2 * material.E * load(block.volume) / dot(span, span))


@kernel
def pass_to_hosts(ties: np.ndarray, table: np.ndarray) -> None:
    for tie in ties:
        for axis in range(3):
            value, table[tie.node, axis] = table[tie.node, axis], 0
            for corner in range(8):
                table[np.uint32(tie.hosts[corner]), axis] += tie.weights[corner] * value


@kernel
def follow_hosts(ties: np.ndarray, velocity: np.ndarray) -> None:
    for tie in ties:
        for axis in range(3):
            value = np.float32(0)
            for corner in range(8):
                value += tie.weights[corner] * velocity[np.uint32(tie.hosts[corner]), axis]
            velocity[tie.node, axis] = value


def embed(name: str, nodes: np.ndarray, host_cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A TIE for each node, to the hexahedron that it lies deepest in."""
    corners = points[host_cells]
    low, high = corners.min(axis=1), corners.max(axis=1)
    middle, reach = (low + high) / 2, _FARTHEST * (high - low) / 2
    near = [np.flatnonzero((np.abs(point - middle) <= reach).all(axis=1)) for point in points[nodes]]
    owner, cell = np.repeat(np.arange(len(nodes)), [len(cells) for cells in near]), np.concatenate(near)
    natural = _natural_coordinates(points[nodes[owner]], corners[cell])
    depth = np.abs(natural).max(axis=1, initial=0)
    order = np.lexsort((depth, owner))
    order = order[depth[order] <= _FARTHEST]
    found, first = np.unique(owner[order], return_index=True)
    if len(found) < len(nodes):
        lost = points[np.delete(nodes, found)[0]]
        raise InputError(
            f"The bars '{name}' leave their host at {lost.round(1).tolist()}. Give them more cover."
        )
    best = order[first]
    ties = np.zeros(len(nodes), TIE)
    ties["node"], ties["hosts"] = nodes, host_cells[cell[best]]
    ties["weights"] = (1 + natural[best, None] * HEX_CORNERS).prod(axis=2) / 8
    return ties


def _natural_coordinates(targets: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Newton's method on the trilinear map; a point far outside stops at 1.5."""
    natural = np.zeros_like(targets)
    for _ in range(8):
        factors = 1 + natural[:, None] * HEX_CORNERS
        miss = targets - np.einsum("pa,pai->pi", factors.prod(axis=2) / 8, corners)
        step = np.linalg.solve(corners.transpose(0, 2, 1) @ hex_derivatives(natural), miss[..., None])[..., 0]
        natural = np.clip(natural + step, -1.5, 1.5)
    return natural
