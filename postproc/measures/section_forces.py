"""Section forces by integrating stresses over a cut."""

from collections.abc import Sequence

import numpy as np

from postproc.elements import cut_elements, gradient_integrals, padded, quad_areas, sizes, unit
from postproc.measures.cuts import nodal_forces
from postproc.measures.specimen import Specimen
from postproc.measures.walls import outer_faces
from postproc.result import PartField, Result
from postproc.run import TENSOR, State
from postproc.shapes import Shape

_AT_ONCE = 2000  # elements times frames: enough to hide numpy's overhead, and few enough for the cache


def section_forces(result: Result, point: Sequence[float], normal: Sequence[float]) -> dict[str, np.ndarray]:
    """For each part, (frames, 6): the force, and the moment about the fixed `point`, in global axes, that the
    side the normal points to exerts on the other side. Parts that the plane misses give zeros.

    The cut is drawn in the undeformed model and moves with the material. The traction is averaged over the
    layer of deformed elements that the plane crosses, which is the form in which finite elements satisfy
    equilibrium. The wall's own bending moments in a shell are left out: at most t / (4 R) of the section's
    plastic moment.
    """
    forces = {}
    for name, part in result.parts.items():
        crossed, beyond = cut_elements(result.points, padded(part.kind, part.cells), point, normal)
        forces[name] = _sum_of_nodal_forces(result, part, crossed, beyond, np.asarray(point))
    return forces


def mean_section_forces(
    result: Result, specimen: Specimen, start: float, end: float
) -> dict[str, np.ndarray]:
    """The mean of `section_forces` over all cuts between two heights, each about its point on the axis."""
    heights, forces = specimen.place(result.points)[:, 2], {}
    for name, part in result.parts.items():
        # An element's force on a node counts in every cut between the element's lowest node and that one.
        upper = heights[padded(part.kind, part.cells)].clip(start, end)
        lower = upper.min(axis=1, keepdims=True)
        crossed = np.flatnonzero((upper > lower).any(axis=1))
        share, middle = (upper - lower)[crossed] / (end - start), (upper + lower)[crossed] / 2
        about = specimen.origin + middle[..., None] * specimen.frame[2]
        forces[name] = _sum_of_nodal_forces(result, part, crossed, share, about)
    return forces


def _sum_of_nodal_forces(
    result: Result, part: PartField, crossed: np.ndarray, weights: np.ndarray, about: np.ndarray
) -> np.ndarray:
    cells = padded(part.kind, part.cells)[crossed]
    sections = np.broadcast_to(1.0 if part.kind == "solid" else part.section, part.stress.shape[:2])
    totals = np.zeros((len(result.time), 6))
    if not len(cells):
        return totals
    undeformed, together = result.points[cells], max(1, _AT_ONCE // len(cells))
    for first in range(0, len(totals), together):
        frames = slice(first, first + together)
        corners = undeformed + result.displacement[frames].take(cells, axis=1)
        if part.point_stress is None:
            stress = part.stress[frames, crossed] * sections[frames, crossed, None]
            forces = gradient_integrals(corners) @ stress[..., TENSOR]
        else:
            states = map(State, part.point_stress[frames, crossed])
            forces = np.array(
                [nodal_forces(Shape("hex"), *each)[0] for each in zip(corners, states, strict=True)]
            )
        forces = (forces * weights[..., None]).reshape(len(corners), -1, 3)
        levered = (corners - about).reshape(forces.shape).mT @ forces
        totals[frames, :3] = np.ones(forces.shape[1]) @ forces
        totals[frames, 3:] = (levered - levered.mT)[:, [1, 2, 0], [2, 0, 1]]
    return totals


def wall_stresses(
    result: Result, specimen: Specimen, start: float, end: float
) -> tuple[np.ndarray, np.ndarray]:
    """(frames,) each: the tube's mean axial and hoop stress, in the elements between two heights."""
    from scipy.spatial import KDTree

    faces, axis = result.points[outer_faces(result, specimen)], specimen.frame[2]
    nearest_face, hoops = KDTree(faces.mean(axis=1)), unit(np.cross(axis, quad_areas(faces)))
    sums, volume = np.zeros((2, len(result.time))), 0.0
    for part in (result.parts[name] for name in specimen.parts("tube")):
        centres = result.points[part.cells].mean(axis=1)
        heights = specimen.place(centres)[:, 2]
        chosen = np.flatnonzero((heights >= start) & (heights <= end))
        weights = np.abs(sizes(result.points[padded(part.kind, part.cells[chosen])]))
        hoop = hoops[nearest_face.query(centres[chosen])[1]]
        stress = part.stress[:, chosen][..., TENSOR]
        sums[0] += np.einsum("c,i,fcij,j->f", weights, axis, stress, axis)
        sums[1] += np.einsum("c,ci,fcij,cj->f", weights, hoop, stress, hoop)
        volume += weights.sum()
    return sums[0] / volume, sums[1] / volume


def body_state(result: Result, body: str) -> tuple[np.ndarray, np.ndarray]:
    """(frames, 6) each: a rigid body's displacement, and the outside force on it, at the frames' times."""
    history = result.bodies[body]
    displacement, force = (
        np.column_stack([np.interp(result.time, history.time, column) for column in values.T])
        for values in (history.displacement, history.force)
    )
    return displacement, force


def mismatch(integrated: np.ndarray, reaction: np.ndarray, scale: float = 0.0) -> float:
    """The largest difference in any frame, as a share of the largest reaction (or of `scale`, if larger)."""
    return float(np.abs(integrated - reaction).max() / max(np.abs(reaction).max(), scale, 1e-300))
