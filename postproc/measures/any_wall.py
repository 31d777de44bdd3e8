"""The buckles of a run's tube, whatever its elements: its outer wall is made fit for `buckles`."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from postproc.elements import padded, quad_areas, unit
from postproc.measures.buckles import WallProfile, wall_profile
from postproc.measures.cuts import Body
from postproc.measures.specimen import Specimen
from postproc.measures.walls import outer_faces
from postproc.result import ElementKind, PartField, Result

_BATCH = 400_000  # frames times nodes that are mapped at once, which bounds the memory
_PLANE = 1e-3  # of the wall's thickness: an end that warps less stays plane
_FLAT = 0.25  # of the depth: what is welded to the tube over less than this length is a diaphragm


def outer_wall(tube: Body, specimen: Specimen) -> np.ndarray:
    """(faces, 4) nodes, without end plates or ribs. A quadratic face is split at its midside nodes."""
    run = tube.run
    linear, edges = {}, [np.empty((0, 3), int)]
    for index, shape, chosen in tube.groups:
        cells = run.groups[index].cells[chosen]
        if shape.kind != "bar":
            linear[str(index)] = _bare(shape.kind, cells[:, : shape.corners])
        if shape.quadratic:
            ends = np.sort(cells[:, shape.edges], axis=2).reshape(-1, 2)
            edges.append(np.column_stack([ends, cells[:, shape.corners :].ravel()]))
    mesh = Result(run.points, np.empty(0), np.empty(0), linear, {})
    faces = outer_faces(mesh, replace(specimen, roles=dict.fromkeys(linear, "tube")))
    corners = specimen.place(run.points[faces])
    normals = unit(quad_areas(corners))
    facing = np.abs((normals[:, :2] * unit(corners.mean(axis=1)[:, :2] + 1e-30)).sum(axis=1))
    return _split(
        faces[(facing > 0.1) & (np.abs(normals[:, 2]) < 0.7)], np.concatenate(edges), len(run.points)
    )


def _bare(kind: ElementKind, cells: np.ndarray) -> PartField:
    return PartField(kind, padded(kind, cells), np.empty(0))


def _split(faces: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    if not len(edges):
        return faces
    keys, first = np.unique(edges[:, 0].astype(np.int64) * count + edges[:, 1], return_index=True)
    ends = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2), axis=2).astype(np.int64)
    wanted = ends[..., 0] * count + ends[..., 1]
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    middles = np.where(keys[found] == wanted, edges[first[found], 2], faces)
    before = np.roll(middles, 1, axis=1)
    pieces = np.vstack([middles, np.stack([faces, middles, before, before], axis=2).reshape(-1, 4)])
    return pieces[(np.diff(np.sort(pieces, axis=1), axis=1) > 0).sum(axis=1) >= 2]


def diaphragm_heights(tube: Body, others: np.ndarray, depth: float) -> list[float]:
    """Where some of the elements `others` are welded to the tube in a ring, away from its ends."""
    run = tube.run
    in_tube = np.zeros(len(run.points), bool)
    for index, _, chosen in tube.groups:
        in_tube[run.groups[index].cells[chosen]] = True
    spans: list[list[float]] = []
    for index, chosen in run.by_group(others):
        cells = run.groups[index].cells[chosen]
        heights = tube.heights[cells[in_tube[cells].any(axis=1)]]
        spans += np.column_stack([heights.min(axis=1), heights.max(axis=1)]).tolist() if heights.size else []
    rings: list[list[float]] = []
    for low, high in sorted(spans):
        if rings and low <= rings[-1][1] + 1e-3 * depth:
            rings[-1][1] = max(rings[-1][1], high)
        else:
            rings.append([low, high])
    inner = (
        ring for ring in rings if tube.start + 1e-3 * depth < ring[0] <= ring[1] < tube.end - 1e-3 * depth
    )
    return [(low + high) / 2 for low, high in inner if high - low < _FLAT * depth]


def profile_of(
    specimen: Specimen, points: np.ndarray, faces: np.ndarray, motion: np.ndarray, stiffened: list[float]
) -> WallProfile:
    """`motion` is (frames, points, 3), and NaN where a node has lost all its elements."""
    for frame in motion:
        if (lost := np.isnan(frame[:, 0])).any():
            frame[lost] = frame[~lost][KDTree(points[~lost]).query(points[lost])[1]]
    heights = specimen.place(points)[:, 2]
    tolerance = 1e-4 * np.ptp(heights)
    for end in (heights.min(), heights.max()):
        points, faces, motion = _past_mirror(specimen, points, faces, motion, end, tolerance)
    wall, tube = {"wall": _bare("shell", faces)}, replace(specimen, roles={"wall": "tube"})
    size = max(1, _BATCH // (len(points) * 2 ** len(specimen.mirrors)))
    batches = [
        wall_profile(Result(points, np.zeros(len(some)), some, wall, {}), tube, stiffened)
        for some in (motion[start : start + size] for start in range(0, len(motion), size))
    ]
    rings = batches[0].heights
    own = (rings > heights.min() - tolerance) & (rings < heights.max() + tolerance)
    bulge = np.concatenate([batch.bulge for batch in batches])[:, own]
    angles = np.concatenate([batch.angles for batch in batches])[:, own]
    return replace(batches[0], heights=rings[own], bulge=bulge, angles=angles)


def _past_mirror(
    specimen: Specimen,
    points: np.ndarray,
    faces: np.ndarray,
    motion: np.ndarray,
    end: float,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An end that stays plane and square while it swells may be a mirror, with a buckle's crest on it.
    The wall is then continued by its image."""
    axis, beyond = specimen.frame[2], specimen.place(points)[:, 2] - end
    on_end = np.abs(beyond) < tolerance
    spread = np.ptp(motion[-1, on_end] @ specimen.frame.T, axis=0)
    if spread[2] > _PLANE * specimen.thickness or spread[:2].max() < specimen.thickness / 10:
        return points, faces, motion
    image = np.where(on_end, np.arange(len(points)), len(points) + np.cumsum(~on_end) - 1)
    lengthwise = motion @ axis
    lengthwise -= lengthwise[:, on_end].mean(axis=1, keepdims=True)
    return (
        np.vstack([points, (points - 2 * beyond[:, None] * axis)[~on_end]]),
        np.vstack([faces, image[faces]]),
        np.hstack([motion, (motion - 2 * lengthwise[..., None] * axis)[:, ~on_end]]),
    )
