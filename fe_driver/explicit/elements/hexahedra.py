"""The uniform-strain hexahedron of Flanagan and Belytschko (1981), with the Jaumann stress rate.

Nodal values are split into the modes of the trilinear field: three linear ones (xi, eta, zeta) and four
hourglass ones (eta zeta, zeta xi, xi eta, xi eta zeta). Hourglass modes are resisted as the bending and
twisting that they are (after Belytschko and Bindeman, 1993), up to a limit that the material sets.
"""

import math

import numpy as np

from fe_driver.explicit.kernels.algebra import (
    add_isotropic,
    clamp,
    combine,
    contract,
    cross,
    dyad,
    mean_and_deviator,
    norm,
    trace,
    turning,
)
from fe_driver.explicit.kernels.blocks import back_stresses, block_type
from fe_driver.explicit.kernels.compiler import inline, kernel
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    Record,
    dot,
    gather,
    join,
    load,
    load_layer,
    maximum,
    put,
    split,
    sqrt,
    store,
    store_layer,
)
from fe_driver.explicit.materials import cdpm2, chaboche, steel

_COMMON = {"stress": (6,), "hourglass": (4, 3), "work": (2,), "volume": ()}  # work: internal, hourglass
STEEL_BLOCK = block_type(8, **_COMMON, hardening=(4,))
BACKS = back_stresses(1, 6)
CONCRETE_BLOCK = block_type(8, **_COMMON, **cdpm2.STATE)
LEAST_VOLUME = 0.1  # of the first volume: keeps a crushed element's strain rate finite

Modes = tuple[Lanes, ...]


@inline
def face_modes(table: np.ndarray, nodes: np.ndarray, first: int) -> Modes:
    a, b = gather(table, nodes, first), gather(table, nodes, first + 1)
    c, d = gather(table, nodes, first + 2), gather(table, nodes, first + 3)
    return (c + d) + (b + a), (c - d) + (b - a), (c + d) - (b + a), (c - d) - (b - a)


@inline
def _modes(table: np.ndarray, nodes: np.ndarray) -> Modes:
    """Eight times the coefficient of each mode."""
    mean0, xi0, eta0, twist0 = face_modes(table, nodes, 0)
    mean1, xi1, eta1, twist1 = face_modes(table, nodes, 4)
    return xi1 + xi0, eta1 + eta0, mean1 - mean0, eta1 - eta0, xi1 - xi0, twist1 + twist0, twist1 - twist0


@inline
def put_face(field: np.ndarray, first: int, mean: Lanes, xi: Lanes, eta: Lanes, twist: Lanes) -> None:
    """Turn the forces on a quadrilateral's modes into forces on its four nodes."""
    put(field, first, (mean - eta) - (xi - twist))
    put(field, first + 1, (mean - eta) + (xi - twist))
    put(field, first + 2, (mean + eta) + (xi + twist))
    put(field, first + 3, (mean + eta) - (xi + twist))


@inline
def _geometry(block: Record, shape: Modes) -> tuple[Lanes, Modes]:
    """The exact volume, and the mean gradient of the first six modes: d(volume)/d(mode) over the volume."""
    a1, a2, a3, h1, h2, h3, _ = shape
    t1, t2, t3 = h1 * (1 / 3), h2 * (1 / 3), h3 * (1 / 3)
    g1, g2, g3 = cross(a2, a3) + cross(t3, h2), cross(a3, a1) + cross(t1, h3), cross(a1, a2) + cross(t2, h1)
    g4, g5, g6 = cross(t3, a2) + cross(a3, t2), cross(a1, t3) + cross(t1, a3), cross(t2, a1) + cross(a2, t1)
    volume = maximum((dot(a1, g1) + dot(h1, g4)) * (1 / 64), LEAST_VOLUME * load(block.volume))
    scale = (1 / 64) / volume
    return volume, (scale * g1, scale * g2, scale * g3, scale * g4, scale * g5, scale * g6)


@inline
def _add_dyad(columns: Modes, vector: Lanes, direction: Lanes) -> Modes:
    x, y, z = split(direction)
    return columns[0] + x * vector, columns[1] + y * vector, columns[2] + z * vector


@inline
def _motion_gradient(motion: Modes, gradients: Modes) -> Modes:
    """The columns of the gradient of this step's displacement."""
    x, y, z = split(gradients[0])
    columns = _add_dyad((x * motion[0], y * motion[0], z * motion[0]), motion[1], gradients[1])
    columns = _add_dyad(_add_dyad(columns, motion[2], gradients[2]), motion[3], gradients[3])
    return _add_dyad(_add_dyad(columns, motion[4], gradients[4]), motion[5], gradients[5])


@inline
def _strain_and_spin(columns: Modes) -> tuple[Lanes, Lanes]:
    xx, yx, zx = split(columns[0])
    xy, yy, zy = split(columns[1])
    xz, yz, zz = split(columns[2])
    spin = 0.5 * join(zy - yz, xz - zx, yx - xy)
    strain = join(xx, yy, zz, 0.5 * (xy + yx), 0.5 * (yz + zy), 0.5 * (zx + xz))
    # The second-order term of Almansi's strain: a finite rigid rotation strains nothing.
    return strain + 0.5 * add_isotropic(dyad(spin), -dot(spin, spin)), spin


@inline
def _trial_stress(stress: Lanes, strain: Lanes, spin: Lanes, material: Record) -> Lanes:
    """Turn the stress with the material, then add Hooke's increment."""
    return stress + add_isotropic(
        turning(stress, spin) + 2 * material.G * strain, material.lame * trace(strain)
    )


@inline
def _hourglass_motion(mode: int, shape: Modes, motion: Modes, columns: Modes) -> Modes:
    """What the linear field leaves of a mode, projected on the element's three axes."""
    rest = motion[mode] - combine(shape[mode], columns[0], columns[1], columns[2])
    return dot(rest, shape[0]), dot(rest, shape[1]), dot(rest, shape[2])


@inline
def resist(field: np.ndarray, layer: int, strain: Lanes, modulus: float, limit: Lanes) -> tuple[Lanes, Lanes]:
    """Advance one set of elastic, perfectly plastic hourglass stresses; also return the work per volume."""
    before = load_layer(field, layer)
    stress = clamp(before + modulus * strain, limit)
    store_layer(field, layer, stress)
    return stress, 0.5 * dot(before + stress, strain)


@inline
def _hourglass_forces(
    block: Record, material: Record, limit: Lanes, volume: Lanes, shape: Modes, motion: Modes, columns: Modes
) -> tuple[Modes, Lanes]:
    """The forces on the four hourglass modes, and their work."""
    a1, a2, a3 = shape[0], shape[1], shape[2]
    x1, y1, z1 = _hourglass_motion(3, shape, motion, columns)
    x2, y2, z2 = _hourglass_motion(4, shape, motion, columns)
    x3, y3, z3 = _hourglass_motion(5, shape, motion, columns)
    x4, y4, z4 = _hourglass_motion(6, shape, motion, columns)
    along = 1.0 / join(dot(a1, a1), dot(a2, a2), dot(a3, a3))
    r1, r2, r3 = split(sqrt(along))
    across = join(r2 * r3, r3 * r1, r1 * r2)
    E, G, limit = material.hourglass * material.E, material.hourglass * material.G, material.hourglass * limit
    bend, work1 = resist(block.hourglass, 0, along * join(x3, y1, z2), E, limit)
    sway, work2 = resist(block.hourglass, 1, along * join(x2, y3, z1), E, limit)
    twist, work3 = resist(
        block.hourglass, 2, across * join(y2 + z3, z3 + x1, x1 + y2), G, limit * (1 / math.sqrt(3))
    )
    saddle, work4 = resist(block.hourglass, 3, along * join(x4, y4, z4), E, limit)
    third = volume * (1 / 3)  # the mean of xi**2 is 1/3
    x3, y1, z2 = split(third * along * bend)
    x2, y3, z1 = split(third * along * sway)
    yz, zx, xy = split(third * across * twist)
    forces = (
        (zx + xy) * a1 + y1 * a2 + z1 * a3,
        x2 * a1 + (yz + xy) * a2 + z2 * a3,
        x3 * a1 + y3 * a2 + (yz + zx) * a3,
        combine(third * (1 / 3) * along * saddle, a1, a2, a3),
    )
    return forces, third * (work1 + work2 + work3 + work4 * (1 / 3))


@inline
def _finish(
    block: Record,
    material: Record,
    stress: Lanes,
    limit: Lanes,
    strain: Lanes,
    volume: Lanes,
    shape: Modes,
    motion: Modes,
    gradients: Modes,
    columns: Modes,
) -> None:
    """Store the stress and the work done, and put the forces on the nodes."""
    (q1, q2, q3, q4), hourglass_work = _hourglass_forces(
        block, material, limit, volume, shape, motion, columns
    )
    work = 0.5 * volume * contract(load(block.stress) + stress, strain)
    store(block.work, load(block.work) + join(work, hourglass_work))
    store(block.stress, stress)
    xx, yy, zz, xy, yz, zx = split(volume * stress)
    load_columns = _add_dyad((join(xx, xy, zx), join(xy, yy, yz), join(zx, yz, zz)), -q1, shape[3])
    x, y, z = _add_dyad(_add_dyad(_add_dyad(load_columns, -q2, shape[4]), -q3, shape[5]), -q4, shape[6])
    xi, eta, zeta = (
        combine(gradients[0], x, y, z),
        combine(gradients[1], x, y, z),
        combine(gradients[2], x, y, z),
    )
    q1 += combine(gradients[3], x, y, z)
    q2 += combine(gradients[4], x, y, z)
    q3 += combine(gradients[5], x, y, z)
    put_face(block.force, 0, -zeta, xi - q2, eta - q1, q3 - q4)
    put_face(block.force, 4, zeta, xi + q2, eta + q1, q3 + q4)


@kernel
def update_steel(
    block: Record,
    backs: Record,
    material: Record,
    pieces: np.ndarray,
    position: np.ndarray,
    velocity: np.ndarray,
) -> None:
    shape, motion = _modes(position, block.nodes), _modes(velocity, block.nodes)
    volume, gradients = _geometry(block, shape)
    columns = _motion_gradient(motion, gradients)
    strain, spin = _strain_and_spin(columns)
    trial = _trial_stress(load(block.stress), strain, spin, material)
    hardening = load(block.hardening)
    if material.backs:
        stress, hardening, equivalent = chaboche.return_solid(
            trial, spin, hardening, backs.stress, material, pieces
        )
    else:
        stress, hardening, equivalent = steel.return_solid(trial, hardening, material, pieces)
    store(block.hardening, hardening)
    strength = steel.yield_stress(hardening)
    limit = steel.hourglass_limit(strength, equivalent * equivalent / (strength * strength))
    _finish(block, material, stress, limit, strain, volume, shape, motion, gradients, columns)


@kernel
def update_concrete(block: Record, material: Record, position: np.ndarray, velocity: np.ndarray) -> None:
    shape, motion = _modes(position, block.nodes), _modes(velocity, block.nodes)
    volume, gradients = _geometry(block, shape)
    columns = _motion_gradient(motion, gradients)
    strain, spin = _strain_and_spin(columns)
    stress = cdpm2.update(
        block, material, _trial_stress(load(block.effective_stress), strain, spin, material)
    )
    if (
        material.cyclic
    ):  # the law then gives Kirchhoff's stress, whose elastic work is independent of the path
        stress *= load(block.volume) / volume
    limit = cdpm2.hourglass_limit(block, material, stress)
    _finish(block, material, stress, limit, strain, volume, shape, motion, gradients, columns)


@kernel
def put_stiffness(block: Record, material: Record, position: np.ndarray) -> None:
    """Put a bound on the largest eigenvalue of the stiffness matrix on every node, in place of the force.

    With S the sum of the dyads of the shape functions' gradients, it is V (lame tr S + 2 G max eig S).
    """
    volume, g = _geometry(block, _modes(position, block.nodes))
    S = 8.0 * (dyad(g[0]) + dyad(g[1]) + dyad(g[2]) + dyad(g[3]) + dyad(g[4]) + dyad(g[5]))
    mean, deviator = mean_and_deviator(S)
    largest = mean + math.sqrt(2 / 3) * norm(deviator)
    bound = volume * (3 * max(material.lame, 0.0) * mean + 2 * material.G * largest)
    for corner in range(8):
        put(block.force, corner, bound * max(1.0, material.hourglass))
