"""From the numbers in Abaqus's output to a deck's nodes and elements. With instances, they are its own."""

import re
from pathlib import Path

import numpy as np

from postproc.errors import InputError
from postproc.readers import abaqus_fil
from postproc.readers.fortran import mapped
from postproc.readers.inp_mesh import INSTANCE, Index, Mesh
from postproc.readers.inp_output import Numbering

_MAP = re.compile(rb"Global +Local *\r?\n +(node|element) .*\n.*\n.*Instance name.*\n((?: *\d+ +\d+\b.*\n)+)")
_NEAR = 0.2  # of an element's size: an imperfection may move its nodes this far from the deck's


def numbering(mesh: Mesh, dat: Path, fil: Path | None) -> Numbering:
    """By the labels, or the map in the .dat file, or the places in the .fil. The mesh takes on the
    coordinates that a .fil has, since those are what was solved."""
    written = abaqus_fil.mesh(fil) if fil else None
    if written and not (len(written[0]) and written[2]):
        written = None
    if not mesh.instances:
        found = Numbering(mesh.node_index, mesh.element_index)
    elif printed := _printed(mesh, dat):
        found = printed
    elif written:
        found = _by_place(mesh, *written)
    elif all(
        np.array_equal(k % INSTANCE, np.arange(len(k)) + 1) for k in (mesh.node_keys, mesh.element_keys)
    ):
        found = Numbering(Index(mesh.node_keys % INSTANCE), Index(mesh.element_keys % INSTANCE))
    else:
        raise InputError(
            f"{dat} lacks the map from Abaqus's own numbers to those of the instances. "
            "Add *PREPRINT, MODEL=YES, or ask for *NODE FILE and *EL FILE with *FILE FORMAT, ASCII."
        )
    if written:
        places = found.nodes(written[0])
        own, points = places[places >= 0], written[1][places >= 0]
        if np.abs(mesh.points[own] - points).max(initial=0) > 0.02 * np.ptp(mesh.points, axis=0).max():
            raise InputError(f"{fil} is of another mesh than {mesh.path.name}. Run the deck again.")
        mesh.points[own] = points
    return found


def _printed(mesh: Mesh, dat: Path) -> Numbering | None:
    bases = {name: INSTANCE * number for number, name in enumerate(["", *mesh.instances])}
    with mapped(dat) as text:
        start = text.find(b"GLOBAL TO LOCAL")
        end = text.find(b"LOCAL TO GLOBAL", max(start, 0))
        maps = dict(_MAP.findall(text[start:end] + b"\n")) if start >= 0 else {}
    if len(maps) < 2:
        return None
    indexes = []
    for kind, index in ((b"node", mesh.node_index), (b"element", mesh.element_index)):
        rows = re.findall(r"(\d+) +(\d+) *(.*?) *\r?\n", maps[kind].decode("latin-1"))
        keys = np.array([bases.get(name.upper(), -INSTANCE) + int(label) for _, label, name in rows])
        indexes.append(Index(np.array([int(row[0]) for row in rows]), index(keys)))
    return Numbering(*indexes)


def _by_place(
    mesh: Mesh, node_ids: np.ndarray, points: np.ndarray, elements: dict[int, list[int]]
) -> Numbering:
    """Elements by their centres, their nodes through them, and loose nodes by their own places."""
    from scipy.spatial import KDTree

    written = Index(node_ids)
    node_places, ids, places = np.full(len(node_ids), -1), [np.empty(0, int)], [np.empty(0, int)]
    for size in {len(nodes) for nodes in elements.values()}:
        own = {number: nodes for number, nodes in elements.items() if len(nodes) == size}
        theirs = written(np.array(list(own.values())))
        groups = [
            (start, c)
            for start, c in zip(mesh.starts, mesh.cells.values(), strict=False)
            if c.shape[1] == size
        ]
        if groups:
            ours = np.concatenate([cells for _, cells in groups])
            numbers = np.concatenate([start + np.arange(len(cells)) for start, cells in groups])
            distance, nearest = KDTree(mesh.points[ours].mean(axis=1)).query(points[theirs].mean(axis=1))
            near = distance <= _NEAR * np.ptp(points[theirs], axis=1).max(axis=1) + 1e-9
            node_places[theirs[near]] = ours[nearest[near]]
            ids.append(np.array(list(own))[near])
            places.append(numbers[nearest[near]])
    loose, unplaced = np.setdiff1d(np.arange(len(mesh.points)), node_places), np.flatnonzero(node_places < 0)
    if len(loose) and len(unplaced):
        reach = 1e-6 * np.ptp(mesh.points, axis=0).max()
        for row, near in zip(
            unplaced, KDTree(mesh.points[loose]).query_ball_point(points[unplaced], reach), strict=True
        ):
            node_places[row] = loose[near[0]] if len(near) == 1 else -1
    return Numbering(Index(node_ids, node_places), Index(np.concatenate(ids), np.concatenate(places)))
