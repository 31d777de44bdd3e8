"""Light modes of the member as a beam, which move its nodes on top of their own motion.

The mass that keeps small elements stable is far more than a beam's modes need, and would make a slender
member slow to bend. So those modes get coordinates of their own, with a mass of 1. This is selective mass
scaling by a coarse space, as in a two-level preconditioner; static results do not depend on it.
"""

from typing import NamedTuple

import numpy as np

from fe_driver.explicit.kernels.compiler import kernel

FIELDS = (0, 2, 4)  # a ring's degrees of freedom: along x, along z, and about y
MODE = np.dtype([(name, "f8") for name in ("velocity", "drift", "displacement", "damping")], align=True)


class BeamModes(NamedTuple):
    """A ring is the free nodes at one height. After the rings come the bodies."""

    runs: np.ndarray  # (runs, 3): a ring, its first node and the one after its last
    turning_runs: np.ndarray  # the same for the rows of shell nodes' rotations
    lever: np.ndarray  # each node's x at the start
    shapes: np.ndarray  # (modes, 3 rings): how each mode moves them
    state: np.ndarray  # a MODE each
    rings: np.ndarray  # (3 rings,): their forces during a step, and then their velocities


@kernel
def _gather_forces(modes: BeamModes, force: np.ndarray, bodies: np.ndarray) -> None:
    rings = modes.rings
    for index in range(len(rings)):
        rings[index] = 0
    for run in range(len(modes.runs)):
        along_x = along_z = about_y = np.float32(0)
        for node in range(np.uint32(modes.runs[run, 1]), np.uint32(modes.runs[run, 2])):
            along_x -= force[node, 0]
            along_z -= force[node, 2]
            about_y += modes.lever[node] * force[node, 2]
        at = 3 * modes.runs[run, 0]
        rings[at] += along_x
        rings[at + 1] += along_z
        rings[at + 2] += about_y
    for run in range(len(modes.turning_runs)):
        for row in range(np.uint32(modes.turning_runs[run, 1]), np.uint32(modes.turning_runs[run, 2])):
            rings[3 * modes.turning_runs[run, 0] + 2] -= force[row, 1]
    for index, body in enumerate(bodies):
        for field in range(3):
            at, dof = len(rings) - 3 * (len(bodies) - index) + field, 2 * field
            rings[at] = body.force[dof] - body.resistance[dof]


@kernel
def accelerate(modes: BeamModes, force: np.ndarray, velocity: np.ndarray, bodies: np.ndarray) -> float:
    """Add the modes' next velocities to those of the nodes, and hand the bodies theirs. Returns the work done
    against damping."""
    _gather_forces(modes, force, bodies)
    rings, shapes, lost = modes.rings, modes.shapes, 0.0
    for number, mode in enumerate(modes.state):
        push = np.float32(0)
        for index in range(len(rings)):
            push += shapes[number, index] * rings[index]
        before = mode.velocity
        drag = mode.damping * (before - mode.drift)
        mode.velocity += push - drag
        mode.drift += mode.damping * (mode.velocity - mode.drift)
        mode.displacement += mode.velocity
        lost += 0.5 * drag * (before + mode.velocity)
    for index in range(len(rings)):
        rings[index] = 0
    for number, mode in enumerate(modes.state):
        speed = np.float32(mode.velocity)
        for index in range(len(rings)):
            rings[index] += speed * shapes[number, index]
    for run in range(len(modes.runs)):
        at = 3 * modes.runs[run, 0]
        along_x, along_z, about_y = rings[at], rings[at + 1], rings[at + 2]
        for node in range(np.uint32(modes.runs[run, 1]), np.uint32(modes.runs[run, 2])):
            velocity[node, 0] += along_x
            velocity[node, 2] += along_z - modes.lever[node] * about_y
    for run in range(len(modes.turning_runs)):
        for row in range(np.uint32(modes.turning_runs[run, 1]), np.uint32(modes.turning_runs[run, 2])):
            velocity[row, 1] += rings[3 * modes.turning_runs[run, 0] + 2]
    for index, body in enumerate(bodies):
        for field in range(3):
            body.carried[2 * field] = rings[len(rings) - 3 * (len(bodies) - index) + field]
    return lost


def displacements(modes: BeamModes, rows: int, bodies: int) -> tuple[np.ndarray, np.ndarray]:
    """(rows, 4) and (bodies, 6): how far the modes have moved the nodes and the bodies."""
    rings = (modes.state["displacement"] @ modes.shapes).reshape(-1, 3)
    of_nodes, of_bodies = np.zeros((rows, 4)), np.zeros((bodies, 6))
    for ring, first, last in modes.runs:
        of_nodes[first:last, 0] = rings[ring, 0]
        of_nodes[first:last, 2] = rings[ring, 1] - modes.lever[first:last] * rings[ring, 2]
    for ring, first, last in modes.turning_runs:
        of_nodes[first:last, 1] = rings[ring, 2]
    of_bodies[:, FIELDS] = rings[len(rings) - bodies :]
    return of_nodes, of_bodies
