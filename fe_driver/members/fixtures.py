"""The test rig: planes of symmetry, and the interface between tube and core."""

from collections.abc import Sequence

import numpy as np

from fe_driver.mesh import Mesh
from fe_driver.model import RX, RY, RZ, Contact, Elastic, RigidBody, Support, X, Y, Z

ALL_DOFS = (X, Y, Z, RX, RY, RZ)
OUT_OF_PLANE = (Y, RX, RZ)  # held on whatever moves in the plane of loading
RIG_STEEL = Elastic(210_000.0, 0.3)
MIRRORS = {4: (), 2: (Y,), 1: (Y, X)}  # by the number of quadrants meshed: the axes normal to their planes
_MIRROR_DOFS = {X: (X, RY, RZ), Y: OUT_OF_PLANE, Z: (Z, RX, RY)}


def all_but(*free: int) -> tuple[int, ...]:
    return tuple(dof for dof in ALL_DOFS if dof not in free)


def mirror(mesh: Mesh, axis: int, bodies: Sequence[RigidBody], at: float = 0.0) -> Support:
    """A plane of symmetry. Rigid bodies keep to it by their own constraints."""
    on_plane = np.flatnonzero(np.abs(mesh.points[:, axis] - at) < mesh.tolerance)
    nodes = np.setdiff1d(on_plane, np.concatenate([body.nodes for body in bodies]))
    return Support(f"mirror_{'xyz'[axis]}", nodes, _MIRROR_DOFS[axis])


def section_mirrors(mesh: Mesh, quadrants: int, bodies: Sequence[RigidBody]) -> tuple[Support, ...]:
    return tuple(mirror(mesh, axis, bodies) for axis in MIRRORS[quadrants])


def end_plate(mesh: Mesh, name: str, z: float, fixed: tuple[int, ...], x: float = 0.0) -> RigidBody:
    """A rigid plate welded to the tube and bonded to any concrete that reaches it. It is held at `x`."""
    return RigidBody(name, mesh.nodes("tube", "concrete", z=z), (x, 0.0, z), fixed)


def core_in_tube(mesh: Mesh, friction: float, below: float = np.inf, gap: float = 0.0) -> tuple[Contact, ...]:
    """The contact along the wall; none in a hollow tube."""
    if "concrete" not in mesh.cells:
        return ()
    wall = mesh.surface("tube", "inner", (-np.inf, below))
    return (Contact("wall", mesh.surface("concrete", "outer"), wall, friction, gap),)
