"""From the model's contacts to the arrays that the contact kernels work on."""

import numpy as np

from fe_driver.explicit.elements import contact
from fe_driver.explicit.elements.contact import Contacts
from fe_driver.explicit.kernels.blocks import aligned_zeros, block_count, to_lanes
from fe_driver.model import Contact, Model, Surface
from postproc.elements import quad_areas, unit
from postproc.errors import InputError

SHARP_EDGE = np.cos(np.radians(50))  # facets that meet more sharply are not smoothed or walked across
# Penalties as shares of the softer side's stiffness per area. Larger ones need more added mass.
PENALTY, RIGID_PENALTY = 0.5, 1.5


def no_contacts() -> Contacts:
    blocks, followers, segments = (
        np.zeros(0, kind) for kind in (contact.BLOCK, contact.FOLLOWER, contact.SEGMENT)
    )
    return Contacts(blocks, followers, segments, np.zeros((0, 3)), np.zeros((0, 3)))


def build_contacts(model: Model, position: np.ndarray, stiffness: np.ndarray, spare_node: int) -> Contacts:
    """`stiffness` is each node's bound from its elements, infinite in a rigid body."""
    _, followers, segments, normals, free_axes = no_contacts()
    penalty, friction, gaps = np.zeros((3, 0))
    for pair in model.contacts:
        own_segments, own_free_axes = _leader(model, pair.leader)
        own_followers, own_penalty = _followers(model, pair, own_segments, stiffness)
        own_followers["segment"] += len(segments)
        own_segments["neighbours"][own_segments["neighbours"] >= 0] += len(segments)
        own_segments["normals"] += len(free_axes)
        followers = np.concatenate([followers, own_followers], dtype=contact.FOLLOWER)
        segments = np.concatenate([segments, own_segments], dtype=contact.SEGMENT)
        free_axes, penalty = np.concatenate([free_axes, own_free_axes]), np.append(penalty, own_penalty)
        friction = np.append(friction, np.full(len(own_penalty), pair.friction))
        gaps = np.append(gaps, np.full(len(own_penalty), pair.gap))
    blocks = aligned_zeros((block_count(len(followers)),), contact.BLOCK)
    blocks["nodes"] = to_lanes(followers["node"], spare_node)[:, None]
    blocks["penalty"], blocks["friction"] = to_lanes(penalty, 0), to_lanes(friction, 0)
    normals = np.zeros_like(free_axes)
    contacts = Contacts(blocks, followers, segments, normals, free_axes)
    _settle(contacts, position, gaps)
    return contacts


def _settle(contacts: Contacts, position: np.ndarray, gaps: np.ndarray) -> None:
    """Find the arcs and each follower's place. Overlaps and faceting give way to the intended `gaps`."""
    _, followers, segments, normals, _ = contacts
    contact.search(contacts, position)
    corners, tilts = position[segments["nodes"], :3], normals[segments["normals"]]
    for axis, (low, high) in enumerate((([0, 3], [1, 2]), ([0, 1], [3, 2]))):
        bend = (corners[:, high] - corners[:, low]) * (tilts[:, high] - tilts[:, low])
        segments["rise"][:, axis] = bend.sum(axis=(1, 2)) / 16  # chord * angle / 8, the mean of two edges
    for _ in range(4):
        contact.search(contacts, position)
    under = followers["segment"]
    rise = np.abs(segments["rise"][under] * (1 - followers["place"] ** 2)).sum(axis=1)
    size = np.linalg.norm(corners[under, 2] - corners[under, 0], axis=1)
    over_leader = np.abs(followers["place"]).max(axis=1, initial=0) < contact.OFF_EDGE
    closed = followers["height"] - gaps
    touching = closed < 1.05 * followers["offset"] + rise + 1e-4 * size
    followers["offset"] = np.where(over_leader & touching, closed, followers["offset"])
    followers["engaged"] = False
    contact.search(contacts, position)


def _leader(model: Model, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Its segments, and for each corner normal the axes along which it may point."""
    nodes = model.segments(surface)
    facing = np.repeat(unit(quad_areas(model.points[nodes])), 4, axis=0)
    # Corners share a normal with the first corner at their node that faces about the same way.
    corner_nodes, owner = nodes.ravel(), np.full(nodes.size, -1)
    while (left := np.flatnonzero(owner < 0)).size:
        _, first, group = np.unique(corner_nodes[left], return_index=True, return_inverse=True)
        candidate = left[first][group]
        alike = ~((facing[left] * facing[candidate]).sum(axis=1) < SHARP_EDGE)
        owner[left[alike]] = candidate[alike]
    owners, normals = np.unique(owner, return_inverse=True)
    segments = np.zeros(len(nodes), contact.SEGMENT)
    segments["nodes"], segments["normals"] = nodes, normals.reshape(-1, 4)
    segments["neighbours"] = _neighbours(normals.reshape(-1, 4))
    mirrored = _on_symmetry_planes(model, model.points[corner_nodes[owners]])
    return segments, 1.0 - (mirrored & (np.abs(facing[owners]) < 0.5))


def _neighbours(quads: np.ndarray) -> np.ndarray:
    """The quadrilateral that runs along each edge the other way, or -1."""
    start, end, base = quads.ravel(), np.roll(quads, -1, axis=1).ravel(), quads.max() + 1
    edges, reverse = start * base + end, end * base + start
    order = np.argsort(edges)
    match = order[np.searchsorted(edges, reverse, sorter=order) % len(edges)]
    return np.where(edges[match] == reverse, match // 4, -1).reshape(-1, 4)


def _on_symmetry_planes(model: Model, points: np.ndarray) -> np.ndarray:
    """(points, 3): whether each lies in a plane in which a support holds that axis."""
    tolerance = 1e-7 * np.abs(model.points).max()
    found = np.zeros(points.shape, bool)
    for support in model.supports:
        for axis in set(support.fixed) & {0, 1, 2}:
            held = model.points[support.nodes, axis]
            if held.size and np.ptp(held) <= tolerance:
                found[:, axis] |= np.abs(points[:, axis] - held[0]) <= tolerance
    return found


def _followers(
    model: Model, pair: Contact, segments: np.ndarray, stiffness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The follower's nodes, each at the nearest segment, and their penalties."""
    faces = model.segments(pair.follower)
    nodes = np.unique(faces)
    followers = np.zeros(len(nodes), contact.FOLLOWER)
    followers["node"] = nodes
    followers["segment"] = _nearest(model.points[nodes], model.points[segments["nodes"]])
    parts = model.part(pair.follower.part), model.part(pair.leader.part)
    followers["offset"] = sum(part.section / 2 for part in parts if part.kind == "shell")

    area, under = _nodal_areas(model, faces)[nodes], segments["nodes"][followers["segment"]]
    own = stiffness[nodes] / area
    other = (stiffness[under] / _nodal_areas(model, segments["nodes"])[under]).min(axis=1)
    softer, share = np.minimum(own, other), np.where(np.isinf(own) | np.isinf(other), RIGID_PENALTY, PENALTY)
    if np.isinf(softer).all():
        raise InputError(f"Both sides of the contact '{pair.name}' are rigid. One must be able to deform.")
    # Where a rigid end of one side meets a rigid end of the other, the springs wait for sliding.
    return followers, share * area * np.where(np.isinf(softer), softer.min(), softer)


def _nodal_areas(model: Model, faces: np.ndarray) -> np.ndarray:
    areas = np.linalg.norm(quad_areas(model.points[faces]), axis=1)
    return np.bincount(faces.ravel(), np.repeat(areas / 4, 4), len(model.points))


def _nearest(points: np.ndarray, quads: np.ndarray) -> np.ndarray:
    """The quadrilateral with the nearest centre, found in batches that bound the memory."""
    centres = quads.mean(axis=1)
    half_squares = (centres**2).sum(axis=1) / 2
    batches = np.array_split(points, 1 + len(points) * len(centres) // 200_000)
    return np.concatenate([(half_squares - batch @ centres.T).argmin(axis=1) for batch in batches])
