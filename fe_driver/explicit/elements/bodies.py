"""Rigid bodies. Each turns about at most one axis, so its rotation vector is the sum of its increments."""

import math

import numpy as np

from fe_driver.explicit.kernels.compiler import kernel
from fe_driver.explicit.kernels.lanes import Record
from fe_driver.explicit.kernels.vectors import inner, outer, plus, row

BODY = np.dtype(
    [
        ("first", "i4"),  # its range in the array of attachments
        ("last", "i4"),
        ("moves", "?"),
        ("free", "u1", (6,)),
        ("reference", "f8", (3,)),
        # A stage's action is start + change * share: a load where the body is free, else a displacement.
        *((name, "f8", (6,)) for name in ("start", "change", "displacement", "velocity", "drift", "mass")),
        ("carried", "f8", (6,)),  # the velocity that the beam modes add to its own
        ("resistance", "f8", (6,)),  # the internal forces on its nodes
        ("force", "f8", (6,)),  # from outside
        ("sums", "f8", (2, 6)),  # of the displacement and the force over the steps since they were last read
        ("work", "f8"),
    ],
    align=True,
)
ATTACHMENT = np.dtype([("node", "i4"), ("rotation_row", "i4"), ("arm", "f8", (3,))], align=True)


@kernel
def accelerate(body: Record, share: float, damping: float, forgetting: float) -> float:
    """Advance the body to the next share of the stage's action. Returns the work done against damping."""
    lost = 0.0
    for dof in range(6):
        before = body.velocity[dof]
        if body.free[dof]:
            drag = damping * (before - body.drift[dof])
            body.velocity[dof] += (body.force[dof] - body.resistance[dof]) / body.mass[dof] - drag
            body.drift[dof] += forgetting * (body.velocity[dof] - body.drift[dof])
            lost += 0.5 * body.mass[dof] * drag * (before + body.velocity[dof])
        else:
            body.velocity[dof] = body.start[dof] + body.change[dof] * share - body.displacement[dof]
        body.displacement[dof] += body.velocity[dof] + body.carried[dof]
    return lost


@kernel
def carry_nodes(body: Record, attachments: np.ndarray, position: np.ndarray, velocity: np.ndarray) -> None:
    """Give each node the velocity that takes it to its exact place, by Rodrigues' formula."""
    moved = body.displacement
    centre = body.reference[0] + moved[0], body.reference[1] + moved[1], body.reference[2] + moved[2]
    turn = moved[3], moved[4], moved[5]
    angle = max(math.sqrt(inner(turn, turn)), 1e-30)
    first_order, second_order = math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2
    for attached in attachments[body.first : body.last]:
        arm = attached.arm[0], attached.arm[1], attached.arm[2]
        swing = outer(turn, arm)
        target = plus(plus(plus(centre, 1.0, arm), first_order, swing), second_order, outer(turn, swing))
        step = plus(target, -1.0, row(position, attached.node))
        for axis in range(3):
            velocity[np.uint32(attached.node), axis] = step[axis]
            if attached.rotation_row >= 0:
                velocity[attached.rotation_row, axis] = body.velocity[3 + axis] + body.carried[3 + axis]


@kernel
def collect_forces(
    body: Record, attachments: np.ndarray, position: np.ndarray, force: np.ndarray, share: float
) -> None:
    moved = body.displacement
    centre = body.reference[0] + moved[0], body.reference[1] + moved[1], body.reference[2] + moved[2]
    total = moment = (0.0, 0.0, 0.0)
    for attached in attachments[body.first : body.last]:
        own = row(force, attached.node)
        total = plus(total, 1.0, own)
        moment = plus(moment, 1.0, outer(plus(row(position, attached.node), -1.0, centre), own))
        if attached.rotation_row >= 0:
            moment = plus(moment, 1.0, row(force, attached.rotation_row))
    for dof, resistance in enumerate((*total, *moment)):
        outside = body.start[dof] + body.change[dof] * share if body.free[dof] else resistance
        body.work += 0.5 * (body.force[dof] + outside) * (body.velocity[dof] + body.carried[dof])
        body.resistance[dof], body.force[dof] = resistance, outside
        body.sums[0, dof] += moved[dof]
        body.sums[1, dof] += outside


@kernel
def weigh(body: Record, attachments: np.ndarray, mass: np.ndarray) -> None:
    """Twice the diagonal of the nodes' mass matrix, which bounds it wherever the reference point is."""
    for dof in range(6):
        body.mass[dof] = 1e-30
    for attached in attachments[body.first : body.last]:
        own = 2.0 * mass[attached.node, 0]
        turning = 2.0 * mass[attached.rotation_row, 0] if attached.rotation_row >= 0 else 0.0
        for axis in range(3):
            body.mass[axis] += own
            body.mass[3 + axis] += turning + own * (attached.arm[axis - 1] ** 2 + attached.arm[axis - 2] ** 2)
