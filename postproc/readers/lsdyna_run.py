"""A d3plot family as a run. It holds the mesh and the parts' titles, so the deck is not read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from postproc.elements import quad_areas, unit
from postproc.readers import lsdyna_log
from postproc.readers.lsdyna_d3plot import adds_up, shell_layers, solid_mean
from postproc.readers.lsdyna_family import Family
from postproc.run import TENSOR, Frame, Group, Part, Run, State, along_bars, to_global
from postproc.shapes import Shape

_EXTENT = "of *DATABASE_EXTENT_BINARY"
_POINTS = [0, 1, 3, 2, 4, 5, 7, 6]  # the file's eight follow the nodes
_GAUSS = (
    "The shells' layers are taken to be all their Gauss points, which the file does not confirm. "
    f"Set RLTFLG {_EXTENT} to 1."
)
_RESULTANTS = (
    "The file does not hold all the shells' layers, so their resultants are used, with x along each "
    f"element's first side. For skewed elements, set MAXINT {_EXTENT} to NIP."
)
_EIGHT_POINTS = (
    "The solids' eight points are taken as plain Gauss points. With a formulation that relieves locking, "
    "a moment is then too high where few elements span the depth: by 12% with two."
)
_USED = (
    *("stress", "effective_plastic_strain", "thickness"),
    *("axial_force", "normal_force", "shear_force", "bending_moment"),
)
_HIGHER_ORDER = ("nel27", "nel21p", "nel15t", "nel20t", "nel40p", "nel64")


@dataclass(frozen=True)
class _Source:
    """Where a group's elements are in the file."""

    kind: str  # as lasso names it
    rows: np.ndarray


def lsdyna_run(path: Path) -> Run:
    family = Family(path)
    points = family.arrays["node_coordinates"].astype(float)
    first = next(family.states(), {})
    groups, sources = [], []
    for name, shape, kind, rows, cells in _kinds(family, points):
        if len(rows):
            section = np.ones(len(rows)) if kind == "solid" else np.full(len(rows), np.nan)
            if kind == "shell" and "element_shell_thickness" in first:
                section = first["element_shell_thickness"][rows].astype(float)
            groups.append(Group(name, shape, cells, section))
            sources.append(_Source(kind, rows))
    logs = lsdyna_log.logs_in(path.parent)

    def frames() -> Iterator[Frame]:
        latest = -np.inf
        for state in family.states():
            time = float(state["timesteps"])
            if time > latest:  # the last state is written again at the end
                latest, moved = time, state.get("node_displacement", np.full_like(points, np.nan))
                names = ("kinetic", "internal")
                energies = {
                    n: float(state[f"global_{n}_energy"]) for n in names if f"global_{n}_energy" in state
                }
                alive = cache(partial(_alive, groups, sources, state))
                yield Frame(
                    time, moved - points, True, partial(_state, groups, sources, state), alive, energies
                )
            elif time < latest:
                run.gaps.append("states that go back in time, as those of an earlier run do")

    request = "the nodes' coordinates to the d3plot"
    outcome = lsdyna_log.outcome(logs) if logs else None
    run = Run(path, points, groups, _parts(family, sources), frames, request, outcome, gaps=family.gaps)
    return run


def _kinds(
    family: Family, points: np.ndarray
) -> Iterator[tuple[str, Shape | None, str, np.ndarray, np.ndarray]]:
    """Each type's name and shape, lasso's name for it, its rows and their nodes."""
    arrays = family.arrays
    solids = arrays["element_solid_node_indexes"]
    left = np.ones(len(solids), bool)
    if any(family.header.raw_header[word] for word in _HIGHER_ORDER):
        yield (
            "solid (of a model with 15, 21, 27 or more nodes to an element)",
            None,
            "solid",
            np.flatnonzero(left),
            solids,
        )
        left[:] = False
    distinct = 1 + (np.diff(np.sort(solids, axis=1), axis=1) > 0).sum(axis=1)
    if (extra := arrays.get("element_solid_node10_extra_node_indexes")) is not None:
        rows = np.flatnonzero(left & (distinct == 8) & (extra >= 0).all(axis=1))
        shape, left[rows] = Shape("tet", True), False
        yield (
            "10-node tetrahedron",
            shape,
            "solid",
            rows,
            _ordered(shape, np.hstack([solids, extra])[rows], points),
        )
    if len(rows := arrays.get("element_solid_node20_element_index", np.empty(0, int))):
        cells = np.hstack([solids[rows], arrays["element_solid_node20_extra_node_indexes"]])
        shape, left[rows] = Shape("hex", True), False
        yield "20-node hexahedron", shape, "solid", rows, _ordered(shape, cells, points)
    # As a hexahedron, LS-DYNA's tetrahedron 1 2 3 4 4 4 4 4 would have half its volume.
    tets = solids[left & (distinct == 4)]
    first = ~np.tril(tets[:, :, None] == tets[:, None, :], -1).any(axis=2)
    yield (
        "tetrahedron",
        Shape("tet"),
        "solid",
        np.flatnonzero(left & (distinct == 4)),
        tets[first].reshape(-1, 4),
    )
    rows = np.flatnonzero(left & (distinct != 4))
    yield "solid", Shape("hex"), "solid", rows, solids[rows]
    shells = arrays["element_shell_node_indexes"]
    rows = arrays.get("element_shell_node8_element_index", np.empty(0, int))
    if len(rows):
        cells, shape = (
            np.hstack([shells[rows], arrays["element_shell_node8_extra_node_indexes"]]),
            Shape("quad", True),
        )
        whole = (cells >= 0).all(axis=1) & (cells[:, 2] != cells[:, 3])
        yield "8-node shell", shape, "shell", rows[whole], _ordered(shape, cells[whole], points)
        yield "6-node shell", None, "shell", rows[~whole], shells[rows[~whole]]
    rows = np.setdiff1d(np.arange(len(shells)), rows)
    yield "shell", Shape("quad"), "shell", rows, shells[rows]
    for name, bar, kind, width in (("beam", Shape("bar"), "beam", 2), ("thick shell", None, "tshell", 8)):
        cells = arrays[f"element_{kind}_node_indexes"][:, :width]
        yield name, bar, kind, np.arange(len(cells)), cells


def _ordered(shape: Shape, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """With each midside node on the edge that it is nearest to: releases differ in their order."""
    corners, others = cells[:, : shape.corners], cells[:, shape.corners :]
    places = points[others]
    nearest = [
        np.linalg.norm(places - points[corners[:, edge]].mean(axis=1, keepdims=True), axis=2).argmin(axis=1)
        for edge in shape.edges
    ]
    return np.hstack([corners, np.take_along_axis(others, np.column_stack(nearest), axis=1)])


def _parts(family: Family, sources: list[_Source]) -> list[Part]:
    arrays = family.arrays
    owners = np.concatenate(
        [np.empty(0, int), *(arrays[f"element_{s.kind}_part_indexes"][s.rows] for s in sources)]
    )
    used = np.unique(owners)
    # Elements count the parts in the order of the deck. `part_ids` is sorted, in a file that has both.
    lists = (arrays.get(name, np.empty(0)) for name in ("part_ids_unordered", "part_titles_ids", "part_ids"))
    enough = (ids for ids in lists if len(ids) > used.max(initial=0) and (ids[used] > 0).all())
    ids = next(enough, np.arange(used.max(initial=0) + 1) + 1)
    titles = dict(zip(arrays.get("part_titles_ids", ()), arrays.get("part_titles", ()), strict=True))
    parts = []
    for index in used:
        title = titles.get(ids[index], b"").decode("utf-8", "replace").strip()
        parts.append(
            Part(str(ids[index]), "part", np.flatnonzero(owners == index), (title,) if title else ())
        )
    return parts


def _alive(
    groups: list[Group], sources: list[_Source], state: dict[str, np.ndarray], number: int
) -> np.ndarray:
    source = sources[number]
    if "node_is_alive" in state:
        return (state["node_is_alive"][groups[number].cells] != 0).all(axis=1)
    flags = state.get(f"element_{source.kind}_is_alive")
    return np.ones(len(source.rows), bool) if flags is None else flags[source.rows] != 0


def _state(
    groups: list[Group], sources: list[_Source], state: dict[str, np.ndarray], number: int, chosen: np.ndarray
) -> State:
    kind, rows, cells = sources[number].kind, sources[number].rows[chosen], groups[number].cells[chosen]
    prefix = f"element_{kind}_"
    own = {
        name.removeprefix(prefix): values[rows].astype(float)
        for name, values in state.items()
        if name.startswith(prefix) and name.removeprefix(prefix) in _USED
    }
    if kind == "solid":
        found = _solids(own, cells)
    else:
        corners = state["node_displacement"][cells[:, :4]].astype(float)
        found = _shells(own, corners) if kind == "shell" else _beams(own, corners, state)
    if found is None:
        lack = f"it lacks their stresses or thickness. Set SIGFLG, RLTFLG and ENGFLG {_EXTENT} to 1"
        return State(np.full((len(rows), 1, 6), np.nan), lack=lack)
    strain = own.get("effective_plastic_strain")
    return replace(found, plastic_strain=None if strain is None else strain.mean(axis=1))


def _solids(own: dict[str, np.ndarray], cells: np.ndarray) -> State | None:
    if "stress" not in own:
        return None
    points, mean = own["stress"], solid_mean(own["stress"])[:, None]
    if points.shape[1] != 8 or cells.shape[1] != 8:
        return State(mean)
    distinct = (np.diff(np.sort(cells, axis=1), axis=1) > 0).all(axis=1)
    full = distinct & (np.abs(points).max(axis=2).min(axis=1) > 0)
    return State(np.where(np.reshape(full, (-1, 1, 1)), points[:, _POINTS], mean), caveat=_EIGHT_POINTS)


def _beams(own: dict[str, np.ndarray], ends: np.ndarray, state: dict[str, np.ndarray]) -> State | None:
    if "axial_force" not in own:
        return None
    bends = np.abs(own["shear_force"]).max(axis=1) > 0.01 * np.abs(state["element_beam_axial_force"]).max()
    lack = "they are beams that bend, and only trusses can be integrated. Leave them out"
    return State(along_bars(np.where(bends, np.nan, own["axial_force"]), ends), lack=lack)


def _shells(own: dict[str, np.ndarray], corners: np.ndarray) -> State | None:
    """From the layers, which are in global axes, unless the resultants show that some are missing."""
    if {"stress", "thickness"} <= own.keys():
        heights, weights = shell_layers(own["stress"].shape[1])
        thickness = own["thickness"][:, None]
        membrane = np.einsum("l,cli->ci", weights, own["stress"]) * thickness
        bending = np.einsum("l,cli->ci", weights * heights, own["stress"]) * thickness**2
        if "normal_force" not in own:
            return State(membrane[:, None], bending[:, None], caveat=_GAUSS)
        if _agree(own, membrane, bending, unit(quad_areas(corners))):
            return State(membrane[:, None], bending[:, None])
    return _resultants(own, corners) if "normal_force" in own else None


def _agree(
    own: dict[str, np.ndarray], membrane: np.ndarray, bending: np.ndarray, normals: np.ndarray
) -> bool:
    """In what does not depend on the element's axes. Resultants that are all zero say nothing."""
    layers, thickness = own["stress"], own["thickness"]
    forces, shear, moments = own["normal_force"], own["shear_force"], own["bending_moment"]
    ours = np.linalg.norm(membrane[:, TENSOR] @ normals[..., None], axis=(1, 2))
    gap = np.abs(ours - np.linalg.norm(shear, axis=1)).sum()
    checks = (
        (forces, adds_up(membrane / thickness[:, None], layers, thickness, forces)),
        (moments, adds_up(-4 * bending / thickness[:, None] ** 2, layers, thickness**2 / 4, moments)),
        (shear, gap <= 0.01 * (np.abs(shear).sum() + np.abs(forces).sum())),
    )
    return all(agrees for theirs, agrees in checks if theirs.any())


def _resultants(own: dict[str, np.ndarray], corners: np.ndarray) -> State:
    """LS-DYNA's moments have the other sign than ours."""
    normal, side = unit(quad_areas(corners)), corners[:, 1] - corners[:, 0]
    first = unit(side - (side * normal).sum(axis=1, keepdims=True) * normal)
    local = np.zeros((2, len(corners), 6))
    local[0][:, [0, 1, 3]], local[0][:, [5, 4]] = own["normal_force"], own["shear_force"]
    local[1][:, [0, 1, 3]] = -own["bending_moment"]
    forces, moments = to_global(local, np.stack([first, np.cross(normal, first), normal], axis=1))
    return State(forces[:, None], moments[:, None], caveat=_RESULTANTS)
