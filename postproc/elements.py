"""Shape functions of the linear hexahedron, quadrilateral and bar, on many elements at once."""

from collections.abc import Sequence

import numpy as np

from postproc.errors import InputError

HEX_CORNERS = np.array(
    [[-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1], [-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]],
    float,
)
# At the corners: each natural coordinate, and then the product of the other two.
_HEX_MODES = np.concatenate([HEX_CORNERS.T, HEX_CORNERS.prod(axis=1) * HEX_CORNERS.T])
_VOLUME_TERMS = ((1.0, (0, 1, 2)), (1 / 3, (0, 5, 4)), (1 / 3, (5, 1, 3)), (1 / 3, (4, 3, 2)))
# Faces S1 to S6 of Abaqus and CalculiX, each ordered so that its normal points out of the element.
HEX_FACES = np.array([[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
# By kind and number of nodes. With nodes repeated, a tetrahedron or a wedge has the hexahedron's shape
# functions, and a triangle the quadrilateral's.
_PADDING = {
    ("solid", 8): [0, 1, 2, 3, 4, 5, 6, 7],
    ("solid", 6): [0, 1, 2, 2, 3, 4, 5, 5],
    ("solid", 4): [0, 1, 2, 2, 3, 3, 3, 3],
    ("shell", 4): [0, 1, 2, 3],
    ("shell", 3): [0, 1, 2, 2],
    ("bar", 2): [0, 1],
}


def padded(kind: str, cells: np.ndarray) -> np.ndarray:
    """Linear elements of any shape as hexahedra, quadrilaterals or bars. Raises InputError for others."""
    if (kind, cells.shape[1]) not in _PADDING:
        raise InputError(f"A {kind} element of {cells.shape[1]} nodes cannot be measured. Use linear ones.")
    return cells[:, _PADDING[kind, cells.shape[1]]]


def is_free(faces: np.ndarray) -> np.ndarray:
    """For faces given as (..., 4) nodes: whether no other face has the same nodes."""
    nodes = np.sort(faces.reshape(-1, 4), axis=1)
    nodes[:, 1:][nodes[:, 1:] == nodes[:, :-1]] = -1  # a triangle may repeat any of its corners
    nodes.sort(axis=1)
    order = np.lexsort(nodes.T)
    twins = (nodes[order[1:]] == nodes[order[:-1]]).all(axis=1)
    free = np.ones(len(nodes), bool)
    free[order[1:][twins]] = free[order[:-1][twins]] = False
    return free.reshape(faces.shape[:-1])


def cut_elements(
    points: np.ndarray, cells: np.ndarray, point: Sequence[float], normal: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The cells that a plane crosses, and for each of their nodes whether it lies on the normal's side.

    A plane through nodes crosses the layer on the normal's side.
    """
    distance = (points - point) @ np.asarray(normal, float) / np.linalg.norm(normal)
    beyond = (distance > 1e-7 * np.abs(points).max())[cells]
    crossed = np.flatnonzero(beyond.any(axis=1) & ~beyond.all(axis=1))
    return crossed, beyond[crossed]


def hex_derivatives(at: np.ndarray) -> np.ndarray:
    """(points, 8, 3): each shape function's derivatives in natural coordinates."""
    factors = 1 + at[:, None, :] * HEX_CORNERS
    return HEX_CORNERS * np.roll(factors, 1, axis=2) * np.roll(factors, 2, axis=2) / 8


def _hex_tangents(corners: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
    """(..., points, 3, 3): row i is the tangent along natural coordinate i."""
    return derivatives.transpose(0, 2, 1) @ corners[..., None, :, :]


def scaled_jacobians(corners: np.ndarray) -> np.ndarray:
    """Each element's worst corner: 1 for right angles, 0 or less when it is flat or inside out."""
    if corners.shape[-2] == 8:
        tangents = _hex_tangents(corners, hex_derivatives(HEX_CORNERS))
        return np.linalg.det(unit(tangents)).min(axis=-1)
    forward, back = (unit(np.roll(corners, shift, axis=-2) - corners) for shift in (-1, 1))
    normal = unit(quad_areas(corners))
    return np.einsum("...ai,...i->...a", np.cross(forward, back), normal).min(axis=-1)


def quad_areas(corners: np.ndarray) -> np.ndarray:
    """Area times unit normal."""
    return np.cross(corners[..., 2, :] - corners[..., 0, :], corners[..., 3, :] - corners[..., 1, :]) / 2


def gradient_integrals(corners: np.ndarray) -> np.ndarray:
    """Each shape function's gradient integrated over the volume, area or length; the shape of `corners`.

    Times a uniform stress (and a shell's thickness or a bar's area) it gives the nodal forces.
    """
    if corners.shape[-2] == 2:
        direction = unit(corners[..., 1, :] - corners[..., 0, :])
        return np.stack([-direction, direction], axis=-2)
    if corners.shape[-2] == 4:
        across = np.roll(corners, -1, axis=-2) - np.roll(corners, 1, axis=-2)
        return np.cross(across, unit(quad_areas(corners))[..., None, :]) / 2
    return _volume_gradients(corners)


def _volume_gradients(corners: np.ndarray) -> np.ndarray:
    """A hexahedron's volume is a sum of four triple products of its modes, so no quadrature is needed."""
    modes = _HEX_MODES @ corners.reshape(-1, 8, 3).T / 8  # (3, modes, elements)
    slopes = np.zeros_like(modes)
    for weight, triple in _VOLUME_TERMS:
        for turn in range(3):
            own, first, second = (triple[(turn + step) % 3] for step in range(3))
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                slopes[i, own] += weight * (
                    modes[j, first] * modes[k, second] - modes[k, first] * modes[j, second]
                )
    return (_HEX_MODES.T @ slopes).T.reshape(corners.shape)


def sizes(corners: np.ndarray) -> np.ndarray:
    """Volumes, areas or lengths."""
    dimensions = {8: 3, 4: 2, 2: 1}[corners.shape[-2]]
    return np.einsum("...ai,...ai->...", gradient_integrals(corners), corners) / dimensions


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
