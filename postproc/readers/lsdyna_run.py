"""A d3plot family as a run. It holds the mesh and the parts' titles, so the deck is not read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from postproc.elements import quad_areas, unit
from postproc.readers import lsdyna_log
from postproc.readers.lsdyna_d3plot import adds_up, shell_layers, solid_mean
from postproc.readers.lsdyna_family import Family
from postproc.run import Frame, Group, Part, Run, State, along_bars, to_global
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
    group, kind, rows = groups[number], sources[number].kind, sources[number].rows[chosen]
    prefix, cells = f"element_{kind}_", group.cells[chosen]
    own = {name.removeprefix(prefix): values for name, values in state.items() if name.startswith(prefix)}

    def take(name: str) -> np.ndarray | None:
        return own[name][rows].astype(float) if name in own else None

    stress, bending, caveat = take("stress"), None, ""
    lack = f"it lacks their stresses. Set SIGFLG {_EXTENT} to 1"
    if kind == "beam":
        stress, lack = (
            None,
            "they are beams that bend, or it lacks their forces. Only trusses can be integrated",
        )
        if (force := take("axial_force")) is not None:
            bends = np.abs(own["shear_force"][rows]).max(axis=1) > 0.01 * np.abs(own["axial_force"]).max()
            stress = along_bars(
                np.where(bends, np.nan, force), state["node_displacement"][cells].astype(float)
            )
    elif kind == "solid" and stress is not None:
        mean = solid_mean(stress)[:, None]
        if stress.shape[1] == 8 and group.shape == Shape("hex"):
            distinct = (np.diff(np.sort(cells, axis=1), axis=1) > 0).all(axis=1)
            full = distinct & (np.abs(stress).max(axis=2).min(axis=1) > 0)
            mean = np.where(np.reshape(full, (-1, 1, 1)), stress[:, _POINTS], mean)
        stress = mean
    elif kind == "shell":
        thickness, forces = take("thickness"), take("normal_force")
        if thickness is None and forces is None:
            stress, lack = None, f"it lacks the shells' thickness. Set ENGFLG {_EXTENT} to 1"
        if stress is not None and thickness is not None:
            layers, (heights, weights) = stress, shell_layers(stress.shape[1])
            mean = np.einsum("l,cli->ci", weights, layers)
            stress = (mean * thickness[:, None])[:, None]
            bending = np.einsum("l,c,cli->ci", weights * heights, thickness**2, layers)[:, None]
            if forces is None:
                caveat = _GAUSS
            elif forces.any() and not _agree(mean, layers, thickness, forces, take("bending_moment")):
                stress = None
        elif forces is not None:
            stress = None
        if stress is None and forces is not None:
            stress, bending = _resultants(own, rows, state["node_displacement"][cells[:, :4]].astype(float))
            caveat = _RESULTANTS
    strain = take("effective_plastic_strain")
    stress = np.full((len(rows), 1, 6), np.nan) if stress is None else stress
    return State(stress, bending, False, None if strain is None else strain.mean(axis=1), lack, caveat)


def _agree(
    mean: np.ndarray,
    layers: np.ndarray,
    thickness: np.ndarray,
    forces: np.ndarray,
    moments: np.ndarray | None,
) -> bool:
    """Whether the layers give LS-DYNA's own membrane forces, and its moments too."""
    heights, weights = shell_layers(layers.shape[1])
    turning = np.einsum("l,cli->ci", -4 * weights * heights, layers)
    return adds_up(mean, layers, thickness, forces) and (
        moments is None or not moments.any() or adds_up(turning, layers, thickness**2 / 4, moments)
    )


def _resultants(
    own: dict[str, np.ndarray], rows: np.ndarray, corners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """LS-DYNA's moments have the other sign than ours."""
    normal, side = unit(quad_areas(corners)), corners[:, 1] - corners[:, 0]
    first = unit(side - (side * normal).sum(axis=1, keepdims=True) * normal)
    local = np.zeros((2, len(rows), 6))
    local[0][:, [0, 1, 3]], local[0][:, [5, 4]] = own["normal_force"][rows], own["shear_force"][rows]
    local[1][:, [0, 1, 3]] = -own["bending_moment"][rows]
    forces, moments = to_global(local, np.stack([first, np.cross(normal, first), normal], axis=1))
    return forces[:, None], moments[:, None]
