"""The co-rotational one-point shell of Belytschko, Lin and Tsay (1984), with five points through the wall.

Transverse shear is sampled on the edges (Dvorkin and Bathe, 1984), which leaves no hourglass mode in the
deflection. The other hourglass modes are resisted as bending, like those of the hexahedra. A block's last
four "nodes" are the rows that hold its nodes' rotations. Vectors of two components are in the local plane.
"""

import math

import numpy as np

from fe_driver.explicit.elements.hexahedra import Modes, face_modes, put_face, resist
from fe_driver.explicit.kernels.algebra import combine, cross
from fe_driver.explicit.kernels.blocks import back_stresses, block_type, from_lanes
from fe_driver.explicit.kernels.compiler import inline, kernel
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    Record,
    dot,
    join,
    load,
    load_layer,
    put,
    split,
    sqrt,
    store,
    store_layer,
)
from fe_driver.explicit.materials import chaboche, steel
from fe_driver.model import MOST_BACKS

# Simpson's rule is exact for the elastic and for the fully plastic moment.
HEIGHTS = np.array([-0.5, -0.25, 0.0, 0.25, 0.5])
WEIGHTS = np.array([1, 4, 2, 4, 1]) / 12
LAYERS = len(HEIGHTS)
BLOCK = block_type(
    8,
    layers=(LAYERS, 5),  # stresses as steel.return_shell has them
    hardening=(LAYERS, 4),
    stress=(5,),  # their mean
    bending=(5,),  # the mean of stress times height over thickness
    hourglass=(3, 2),
    work=(2,),
    axes=(2, 3),
    volume=(),
    thickness=(),
)
BACKS = back_stresses(LAYERS, 5)


@inline
def _axes(a1: Lanes, a2: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Local axes that lie evenly between the element's own, and the area."""
    normal = cross(a1, a2)
    size = sqrt(dot(normal, normal))
    e3 = normal * (1.0 / size)
    e1 = a1 * sqrt(dot(a2, a2)) + cross(a2, e3) * sqrt(dot(a1, a1))
    e1 *= 1.0 / sqrt(dot(e1, e1))
    return e1, cross(e3, e1), e3, 0.25 * size


@inline
def _in_plane(vector: Lanes, e1: Lanes, e2: Lanes) -> Lanes:
    return join(dot(vector, e1), dot(vector, e2))


@inline
def _gradients(a1: Lanes, a2: Lanes, area: Lanes) -> tuple[Lanes, Lanes]:
    (x1, y1), (x2, y2) = split(a1), split(a2)
    scale = 0.25 / area
    return scale * join(y2, -x2), scale * join(-y1, x1)


@inline
def _plane_strain(mode1: Lanes, mode2: Lanes, g1: Lanes, g2: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Of a field in the plane: xx + yy, xx - yy, the engineering shear strain, and the spin."""
    (x1, y1), (x2, y2) = split(g1), split(g2)
    xx, yx = split(mode1 * x1 + mode2 * x2)
    xy, yy = split(mode1 * y1 + mode2 * y2)
    return xx + yy, xx - yy, xy + yx, 0.5 * (yx - xy)


@inline
def _traction(stress: Lanes, direction: Lanes) -> Lanes:
    mean, difference, xy, _, _ = split(stress)
    x, y = split(direction)
    return join((mean + difference) * x + xy * y, xy * x + (mean - difference) * y)


@inline
def _through_wall(
    block: Record, backs: Record, material: Record, pieces: np.ndarray, strain: Lanes, bending: Lanes
) -> tuple[Lanes, Lanes]:
    """Advance the stresses. Returns the work per volume and the limit of the hourglass stresses."""
    G, transverse = material.G, steel.SHEAR_FACTOR * material.G
    moduli = join(G + material.plane_lame, G, G, transverse, transverse)
    mean = moment = join(0.0, 0.0, 0.0, 0.0, 0.0)
    usage = strength = join(0.0)
    for layer in range(LAYERS):
        trial = load_layer(block.layers, layer) + moduli * (strain + HEIGHTS[layer] * bending)
        hardening = load_layer(block.hardening, layer)
        if material.backs:
            stress, hardening, used = chaboche.return_shell(
                trial, hardening, backs.stress, layer * MOST_BACKS, material, pieces
            )
        else:
            stress, hardening, used = steel.return_shell(trial, hardening, material, pieces)
        store_layer(block.layers, layer, stress)
        store_layer(block.hardening, layer, hardening)
        mean += WEIGHTS[layer] * stress
        moment += WEIGHTS[layer] * HEIGHTS[layer] * stress
        usage += WEIGHTS[layer] * used
        strength += WEIGHTS[layer] * steel.yield_stress(hardening)
    work = 0.5 * (dot(load(block.stress) + mean, strain) + dot(load(block.bending) + moment, bending))
    store(block.stress, mean)
    store(block.bending, moment)
    return work, join(steel.hourglass_limit(strength, usage), strength * (1 / math.sqrt(3)))


@inline
def _volume(block: Record, material: Record) -> Lanes:
    """Plastic flow keeps the volume, so only the mean stress changes it."""
    return load(block.volume) * (1.0 + 2 * (1 - 2 * material.nu) / material.E * split(load(block.stress))[0])


@inline
def _to_global(in_plane: Lanes, normal: Lanes, axes: Modes) -> Lanes:
    x, y = split(in_plane)
    return combine(join(x, y, normal), axes[0], axes[1], axes[2])


@inline
def _moment(on_tilt: Lanes, e1: Lanes, e2: Lanes) -> Lanes:
    x, y = split(on_tilt)
    return x * e2 - y * e1


@kernel
def update(
    block: Record,
    backs: Record,
    material: Record,
    pieces: np.ndarray,
    position: np.ndarray,
    velocity: np.ndarray,
) -> None:
    # Modes 1, 2 and h (xi, eta, xi eta) of the shape a, the motion v and w, and the tilt b of the normal.
    _, a1, a2, ah = face_modes(position, block.nodes, 0)
    e1, e2, e3, area = _axes(a1, a2)
    a1, a2, ah, warp = _in_plane(a1, e1, e2), _in_plane(a2, e1, e2), _in_plane(ah, e1, e2), dot(ah, e3)
    _, v1, v2, vh = face_modes(velocity, block.nodes, 0)
    w1, w2, wh = dot(v1, e3), dot(v2, e3), dot(vh, e3)
    v1, v2, vh = _in_plane(v1, e1, e2), _in_plane(v2, e1, e2), _in_plane(vh, e1, e2)
    b0, b1, b2, bh = face_modes(velocity, block.nodes, 4)
    b0, b1, b2, bh = (
        _in_plane(b0, e2, -e1),
        _in_plane(b1, e2, -e1),
        _in_plane(b2, e2, -e1),
        _in_plane(bh, e2, -e1),
    )
    g1, g2 = _gradients(a1, a2, area)
    volume = _volume(block, material)
    thickness = volume / area
    store(block.thickness, thickness)
    store_layer(block.axes, 0, e1)
    store_layer(block.axes, 1, e2)

    slope = w1 * g1 + w2 * g2
    sx, sy = split(slope)
    shear_x, shear_y = split(slope + 0.25 * (b0 + dot(b2, ah) * g1 + dot(b1, ah) * g2))
    swell, stretch, shear, spin = _plane_strain(v1, v2, g1, g2)
    # With the second-order terms of Almansi's strain, a finite rigid rotation strains nothing.
    swell -= spin * spin + 0.5 * (sx * sx + sy * sy)
    stretch -= 0.5 * (sx * sx - sy * sy)
    strain = join(swell, stretch, shear - sx * sy, shear_x + 0.5 * spin * sy, shear_y - 0.5 * spin * sx)
    dish, curl, twist, _ = _plane_strain(b1, b2, g1, g2)
    work, limits = _through_wall(
        block, backs, material, pieces, strain, thickness * join(dish, curl, twist, 0.0, 0.0)
    )

    taper1, taper2 = dot(ah, g1), dot(ah, g2)
    along = 1.0 / join(dot(a1, a1), dot(a2, a2))
    over_length = sqrt(along)
    E, (limit, shear_limit) = material.hourglass * material.E, split(limits)
    limit *= material.hourglass
    in_plane = along * _in_plane(vh - taper1 * v1 - taper2 * v2 + warp * slope, a1, a2)
    flexure = 0.5 * thickness * along * _in_plane(bh - taper1 * b1 - taper2 * b2, a1, a2)
    edge_shear = over_length * (wh + 0.25 * (dot(b0, ah) + join(dot(b2, a1), dot(b1, a2))))
    in_plane, work1 = resist(block.hourglass, 0, in_plane, E, limit)
    flexure, work2 = resist(block.hourglass, 1, flexure, E, limit)
    edge_shear, work3 = resist(block.hourglass, 2, edge_shear, steel.SHEAR_FACTOR * material.G, shear_limit)
    third = volume * (1 / 3)
    store(
        block.work, load(block.work) + join(volume * work + third * work3, third * (work1 + work2 * (1 / 3)))
    )

    # The forces on the modes, by virtual work.
    p1, p2 = split(third * along * in_plane)
    m1, m2 = split(third * (1 / 6) * thickness * along * flexure)
    t1, t2 = split(third * over_length * edge_shear)
    on_vh, on_bh = p1 * a1 + p2 * a2, m1 * a1 + m2 * a2
    membrane, bending = volume * load(block.stress), volume * thickness * load(block.bending)
    transverse = join(split(membrane)[3], split(membrane)[4])
    on_slope = transverse + warp * on_vh
    put_face(
        block.force,
        0,
        join(0.0, 0.0, 0.0),
        _to_global(_traction(membrane, g1) - taper1 * on_vh, dot(on_slope, g1), (e1, e2, e3)),
        _to_global(_traction(membrane, g2) - taper2 * on_vh, dot(on_slope, g2), (e1, e2, e3)),
        _to_global(on_vh, t1 + t2, (e1, e2, e3)),
    )
    put_face(
        block.force,
        4,
        _moment(0.25 * (transverse + (t1 + t2) * ah), e1, e2),
        _moment(
            _traction(bending, g1) - taper1 * on_bh + 0.25 * (dot(transverse, g2) * ah + t2 * a2), e1, e2
        ),
        _moment(
            _traction(bending, g2) - taper2 * on_bh + 0.25 * (dot(transverse, g1) * ah + t1 * a1), e1, e2
        ),
        _moment(on_bh, e1, e2),
    )


@kernel
def put_stiffness(block: Record, material: Record, position: np.ndarray) -> None:
    """Put bounds on the stiffness in translation and in rotation on the nodes, in place of the forces.

    Transverse shear couples the two: it takes under half of the first bound, and half of the second.
    """
    _, a1, a2, _ = face_modes(position, block.nodes, 0)
    e1, e2, _, area = _axes(a1, a2)
    g1, g2 = _gradients(_in_plane(a1, e1, e2), _in_plane(a2, e1, e2), area)
    s11, s22, s12 = 4.0 * dot(g1, g1), 4.0 * dot(g2, g2), 4.0 * dot(g1, g2)
    largest = 0.5 * (s11 + s22 + sqrt((s11 - s22) * (s11 - s22) + 4.0 * s12 * s12))
    volume = load(block.volume)
    thickness = volume / area
    stretching = volume * (max(material.plane_lame, 0.0) * (s11 + s22) + 2 * material.G * largest)
    stretching *= max(1.0, material.hourglass)
    turning = 0.5 * steel.SHEAR_FACTOR * material.G * volume + thickness * thickness * (1 / 6) * stretching
    for corner in range(4):
        put(block.force, corner, stretching)
        put(block.force, corner + 4, turning)


def global_stress(blocks: np.ndarray, elements: int) -> np.ndarray:
    """(elements, 6): the mean stress through the wall."""
    mean, difference, xy, xz, yz = from_lanes(blocks["stress"], elements).T
    axes = from_lanes(blocks["axes"], elements)
    axes = np.concatenate([axes, np.cross(axes[:, 0], axes[:, 1])[:, None]], axis=1)
    local = np.array([[mean + difference, xy, xz], [xy, mean - difference, yz], [xz, yz, 0 * mean]])
    tensor = axes.transpose(0, 2, 1) @ local.transpose(2, 0, 1) @ axes
    return tensor[:, [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
