"""Node-to-segment penalty contact with Coulomb friction (Hallquist, Goudreau and Benson, 1985).

Every few steps each follower node is projected on the leader's surface, in double precision. In between it
is a spring to that point. The surface is made smooth: its normals are interpolated, and each facet is
raised to the arc that they describe, so that a faceted cylinder slides like a round one.
"""

import math
from typing import NamedTuple

import numpy as np

from fe_driver.explicit.kernels.algebra import TINY
from fe_driver.explicit.kernels.blocks import block_type
from fe_driver.explicit.kernels.compiler import entry, kernel
from fe_driver.explicit.kernels.lanes import (
    WIDTH,
    Record,
    dot,
    gather,
    join,
    load,
    maximum,
    minimum,
    put,
    split,
    sqrt,
    store,
)
from fe_driver.explicit.kernels.vectors import Vector, blend, inner, outer, plus, row

# Its nodes are a segment's four and the follower. `stiffness` is the penalty, or less at the leader's edge.
BLOCK = block_type(
    5,
    weights=(4,),
    normal=(3,),
    gap=(),
    gap_rate=(),
    stiffness=(),
    penalty=(),
    friction=(),
    shear=(3,),
    work=(2,),
)
SEGMENT = np.dtype(
    [
        ("nodes", "i4", (4,)),
        ("normals", "i4", (4,)),  # rows of the table of corner normals
        ("neighbours", "i4", (4,)),  # across the edge that starts at each corner, or -1
        ("rise", "f8", (2,)),  # of the arcs along xi and eta
    ],
    align=True,
)
FOLLOWER = np.dtype(
    [
        ("node", "i4"),
        ("segment", "i4"),
        ("place", "f8", (2,)),  # xi and eta
        ("height", "f8"),  # above the smooth surface
        ("offset", "f8"),  # the height at which it touches
        ("forgiven", "f8"),  # how deep it was when it came over the leader's edge
        ("engaged", "?"),
    ],
    align=True,
)
# In natural coordinates: a node engages within ON_EDGE, and lets go between the other two.
ON_EDGE, FADING, OFF_EDGE = 1.02, 1.2, 1.5
SEARCH_INTERVAL = 32  # steps
_FAR = 3.0
_MOST_HOPS = 6


class Contacts(NamedTuple):
    blocks: np.ndarray
    followers: np.ndarray
    segments: np.ndarray
    normals: np.ndarray
    free_axes: np.ndarray  # of each normal: 0 along an axis of symmetry, else 1


@kernel
def update(block: Record, velocity: np.ndarray) -> None:
    weights, normal, stiffness = split(load(block.weights)), load(block.normal), load(block.stiffness)
    motion = gather(velocity, block.nodes, 4)
    for corner in range(4):
        motion -= weights[corner] * gather(velocity, block.nodes, corner)
    gap = load(block.gap) + load(block.gap_rate) + dot(motion, normal)
    pressure = stiffness * maximum(-gap, 0.0)
    before = load(block.shear)
    trial = before + stiffness * motion
    trial -= dot(trial, normal) * normal
    shear = trial * minimum(load(block.friction) * pressure / (sqrt(dot(trial, trial)) + TINY), 1.0)
    store(block.gap, gap)
    store(block.shear, shear)
    # The energy now in the springs, and the work done against the shear force that they did not store.
    compliance = 0.5 / (load(block.penalty) + TINY)
    stored = compliance * dot(shear, shear) - 0.5 * pressure * gap
    spent = split(load(block.work))[1] + dot(before + shear, 0.5 * motion - compliance * (shear - before))
    store(block.work, join(stored, spent))
    force = shear - pressure * normal
    put(block.force, 4, force)
    for corner in range(4):
        put(block.force, corner, -weights[corner] * force)


@kernel
def put_stiffness(block: Record) -> None:
    """Gershgorin's bound, in place of the forces."""
    weights = abs(load(block.weights))
    bound = load(block.penalty) * (1.0 + dot(weights, join(1.0, 1.0, 1.0, 1.0)))
    put(block.force, 4, bound)
    for corner in range(4):
        put(block.force, corner, split(weights)[corner] * bound)


@kernel
def _shape(xi: float, eta: float) -> tuple[float, float, float, float]:
    left, right, low, high = 0.5 - 0.5 * xi, 0.5 + 0.5 * xi, 0.5 - 0.5 * eta, 0.5 + 0.5 * eta
    return left * low, right * low, right * high, left * high


@kernel
def _update_normals(
    segments: np.ndarray, normals: np.ndarray, free_axes: np.ndarray, position: np.ndarray
) -> None:
    """Each corner's mean of the normals around it by area, kept in any plane of symmetry that it is on."""
    for index in range(len(normals)):
        normals[index, 0] = normals[index, 1] = normals[index, 2] = 0.0
    for segment in segments:
        diagonal = plus(row(position, segment.nodes[2]), -1.0, row(position, segment.nodes[0]))
        normal = outer(diagonal, plus(row(position, segment.nodes[3]), -1.0, row(position, segment.nodes[1])))
        for corner in range(4):
            for axis in range(3):
                normals[np.uint32(segment.normals[corner]), axis] += normal[axis]
    for index in range(len(normals)):
        x, y, z = row(normals, index)
        normal = x * free_axes[index, 0], y * free_axes[index, 1], z * free_axes[index, 2]
        scale = 1 / math.sqrt(inner(normal, normal))
        for axis in range(3):
            normals[index, axis] = scale * normal[axis]


@kernel
def _project(
    point: Vector, segment: Record, xi: float, eta: float, normals: np.ndarray, position: np.ndarray
) -> tuple[float, float, float, Vector]:
    """The place whose interpolated normal passes through the point, the height there, and that normal."""
    for _ in range(8):
        weights = _shape(xi, eta)
        normal = blend(normals, segment.normals, weights)
        miss = plus(point, -1.0, blend(position, segment.nodes, weights))
        along_xi = blend(position, segment.nodes, (eta - 1, 1 - eta, 1 + eta, -1 - eta))
        along_eta = blend(position, segment.nodes, (xi - 1, -1 - xi, 1 + xi, 1 - xi))
        facet, sideways = outer(along_xi, along_eta), outer(normal, miss)
        scale = 1 / inner(facet, normal)
        step_xi, step_eta = 4 * scale * inner(along_eta, sideways), -4 * scale * inner(along_xi, sideways)
        xi, eta = min(max(xi + step_xi, -_FAR), _FAR), min(max(eta + step_eta, -_FAR), _FAR)
        if abs(step_xi) + abs(step_eta) < 1e-3 or max(abs(xi), abs(eta)) >= _FAR:
            break
    size = math.sqrt(inner(normal, normal))
    rise = segment.rise[0] * (1 - xi * xi) + segment.rise[1] * (1 - eta * eta)
    return xi, eta, scale * size * inner(miss, facet) - rise, plus((0.0, 0.0, 0.0), 1 / size, normal)


@kernel
def _next_segment(segment: Record, xi: float, eta: float) -> int:
    """The neighbour that the place lies in, or -1."""
    by_xi = segment.neighbours[1 if xi > 0 else 3] if abs(xi) > 1.002 else -1
    by_eta = segment.neighbours[2 if eta > 0 else 0] if abs(eta) > 1.002 else -1
    return by_xi if by_eta < 0 or (by_xi >= 0 and abs(xi) > abs(eta)) else by_eta


@kernel
def _walk(follower: Record, segments: np.ndarray, normals: np.ndarray, position: np.ndarray) -> Vector:
    """Move a follower to the segment under it, and return the normal there."""
    point, xi, eta = row(position, follower.node), follower.place[0], follower.place[1]
    for hop in range(_MOST_HOPS + 1):
        segment = segments[follower.segment]
        xi, eta, follower.height, normal = _project(point, segment, xi, eta, normals, position)
        neighbour = _next_segment(segment, xi, eta)
        if neighbour < 0 or hop == _MOST_HOPS:
            break
        follower.segment, xi, eta = neighbour, 0.0, 0.0
    follower.place[0], follower.place[1] = xi, eta
    return normal


@kernel
def _set_spring(block: Record, lane: int, follower: Record, segment: Record, normal: Vector) -> None:
    xi, eta = follower.place[0], follower.place[1]
    reach, gap = max(abs(xi), abs(eta)), follower.height - follower.offset
    near, pressing = reach < OFF_EDGE, follower.engaged and block.gap[lane] < 0
    follower.forgiven = min(follower.forgiven, max(-gap, 0.0)) if follower.engaged else max(-gap, 0.0)
    follower.engaged = near and (follower.engaged or reach <= ON_EDGE)
    grip = min((OFF_EDGE - reach) / (OFF_EDGE - FADING), 1.0) if follower.engaged else 0.0
    block.stiffness[lane] = grip * block.penalty[lane]
    gap = gap + follower.forgiven if near else 0.0
    if not pressing:
        block.gap[lane] = gap
    # Under pressure a sudden correction would be a blow, so it is spread over the steps to the next search.
    block.gap_rate[lane] = (gap - block.gap[lane]) / SEARCH_INTERVAL
    weights = _shape(xi, eta)
    for corner in range(4):
        block.nodes[corner, lane] = segment.nodes[corner]
        block.weights[corner, lane] = weights[corner] if near else 0.0
    for axis in range(3):
        block.normal[axis, lane] = normal[axis] if near else 0.0


@entry
def search(contacts: Contacts, position: np.ndarray) -> None:
    blocks, followers, segments, normals, free_axes = contacts
    _update_normals(segments, normals, free_axes, position)
    for index in range(len(followers)):
        follower = followers[index]
        normal = _walk(follower, segments, normals, position)
        _set_spring(blocks[index // WIDTH], index % WIDTH, follower, segments[follower.segment], normal)
