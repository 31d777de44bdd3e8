"""What CalculiX's and Abaqus's runs share: blocks of output, put in the order of the deck's mesh."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np

from postproc.elements import padded, sizes, unit
from postproc.errors import InputError, suggestion
from postproc.readers.fortran import Block
from postproc.readers.inp import Keyword, Step, read_keywords, steps_of
from postproc.readers.inp_mesh import Index, Mesh, shape_of
from postproc.run import Group
from postproc.shapes import Shape

ALONG_X = np.cos(np.radians(0.1))  # a normal this close to x takes its first local direction from z
_SAME_TIME = 1e-5  # files print six digits or more


class InpDeck:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.keywords = read_keywords(path)
        self.mesh, self.steps = Mesh(path, self.keywords), steps_of(self.keywords)
        self.groups = []
        for number, (name, cells) in enumerate(self.mesh.cells.items()):
            shape, section = shape_of(name), self.mesh.of_sections("size", self.elements(number))
            self.groups.append(
                Group(name, shape, cells, np.ones(len(cells)) if shape and shape.kind == "solid" else section)
            )

    def elements(self, group: int) -> slice:
        return slice(*self.mesh.starts[group : group + 2])

    def named(self, *names: str) -> list[Keyword]:
        return [keyword for keyword in self.keywords if keyword.name in names]

    def nodes(self, name: str) -> np.ndarray:
        found = self.mesh.members("NSET", name)
        if found is None or not len(found):
            known = self.mesh.set_names("NSET")
            cure = suggestion(name, known) if known else "It has no node sets: give a node's number."
            raise InputError(f"{self.path} has no node or node set '{name}'. {cure}")
        return found

    def step(self, number: int | None, time: float) -> tuple[Step, np.ndarray]:
        """The step of a frame, and whether each element is in the model then."""
        if not self.steps.steps:
            raise InputError(f"{self.path} has no *STEP. Give the deck that was run.")
        number = min(number or self.steps.number_at(time), len(self.steps.steps))
        present = np.ones(len(self.mesh.element_keys), bool)
        for change in (each for step in self.steps.steps[:number] for each in step.keywords):
            if change.name == "MODELCHANGE" and change.option("TYPE") in ("", "ELEMENT"):
                for word in (word for row in change.rows() for word in row):
                    if (elements := self.mesh.members("ELSET", word)) is not None:
                        present[elements] = "ADD" in change.options
        return self.steps.steps[number - 1], present

    @cached_property
    def transformed(self) -> np.ndarray:
        """The nodes that have axes of their own."""
        names = self.mesh.set_names("NSET")
        wanted = {keyword.option("NSET") for keyword in self.named("TRANSFORM")}
        sets = [self.nodes(name) for name in names if {name, name.partition(".")[2]} & wanted]
        return np.concatenate([np.empty(0, int), *sets])


@dataclass(frozen=True)
class Numbering:
    """From an output file's numbers to places in the mesh."""

    nodes: Index
    elements: Index


@dataclass(frozen=True)
class Snapshot:
    """One file's blocks of one increment."""

    time: float
    step: int | None
    blocks: list[Block]


def snapshots(blocks: Iterable[Block]) -> Iterator[Snapshot]:
    """Without modes, whose size is arbitrary."""
    for _, own in groupby(
        (b for b in blocks if not b.mode.get("mode") and b.table != "modes"), lambda b: b.frame
    ):
        found = list(own)
        yield Snapshot(found[0].time, found[0].step, found)


def advancing(found: Iterable[Snapshot], deck: InpDeck, notes: list[str]) -> Iterator[Snapshot]:
    """Without the perturbations, unless the deck has nothing else, and with times that rise."""
    latest, general = -np.inf, any(not step.perturbation for step in deck.steps.steps)
    for snapshot in found:
        time = max(latest, 0) + 1 if np.isnan(snapshot.time) else snapshot.time
        step = deck.step(snapshot.step, time)[0]
        if (general and step.perturbation) or (time <= latest and snapshot.step is None):
            notes.append("Frames of perturbation steps, and others whose time stands still, are left out.")
            continue
        if latest * (1 - _SAME_TIME) <= time <= latest:  # printed with too few digits to differ
            time = latest + 1e-9 * max(latest, 1e-9)
        elif np.isnan(snapshot.time) or time < latest:
            time = max(time, latest + 1)
            notes.append("The output gives no rising time for some frames, so they are counted instead.")
        latest = time
        yield Snapshot(time, snapshot.step, snapshot.blocks)


def paired(*streams: Iterator[Snapshot], within: float = _SAME_TIME) -> Iterator[list[Snapshot | None]]:
    """Each file's snapshot of each time that any has."""
    heads = [next(stream, None) for stream in streams]
    while any(heads):
        time = min(head.time for head in heads if head)
        due = [head is not None and head.time <= time + within * abs(time) for head in heads]
        yield [head if own else None for head, own in zip(heads, due, strict=True)]
        heads = [next(s, None) if own else head for s, head, own in zip(streams, heads, due, strict=True)]


def at_nodes(blocks: Iterable[Block], columns: Sequence[str], index: Index, count: int) -> np.ndarray:
    """(count, columns), with NaN for the nodes that no block gives in global axes."""
    values = np.full((count, len(columns)), np.nan)
    for block in blocks:
        if block.table == "nodes" and set(columns) <= set(block.columns):
            places = index(block.rows[:, 0].astype(np.int64))
            kept = (places >= 0) & (True if block.axes is None else block.axes == "")
            values[places[kept]] = block.rows[:, [block.columns.index(name) for name in columns]][kept]
    return values


@dataclass(frozen=True)
class PointValues:
    values: np.ndarray  # (cells, points, section points, columns); NaN where there is no row
    axes: np.ndarray  # (cells,): the mark of a local system, or empty
    section_points: np.ndarray  # their numbers; 0 where there are none


def at_points(
    blocks: Iterable[Block], columns: Sequence[str], index: Index, elements: slice, path: Path
) -> PointValues | None:
    """One group's values at its integration points, or else at its centroids. None if no block has any."""
    found: dict[bool, list[tuple[np.ndarray, ...]]] = {True: [], False: []}
    for block in blocks:
        if block.table != "elements" or "node" in block.columns or not set(columns) <= set(block.columns):
            continue
        places = index(block.rows[:, 0].astype(np.int64))
        if (places < 0).any():
            raise InputError(
                f"{path} has an element {block.rows[places < 0][0, 0]:.0f} that the deck lacks, so it is of "
                "another mesh. Run the deck again."
            )
        own = (places >= elements.start) & (places < elements.stop)
        if own.any():
            point, layer = (
                block.rows[own, block.columns.index(name)].astype(int)
                if name in block.columns
                else np.zeros(own.sum(), int)
                for name in ("point", "section_point")
            )
            values = block.rows[np.ix_(own, [block.columns.index(name) for name in columns])]
            marks = np.full(len(point), "") if block.axes is None else block.axes[own]
            found[bool(point.any())].append(
                (places[own] - elements.start, point.clip(1), layer, values, marks)
            )
    if not (pieces := found[True] or found[False]):
        return None
    cell, point, layer, values, marks = map(np.concatenate, zip(*pieces, strict=True))
    layers, layer = np.unique(layer, return_inverse=True)
    dense = np.full((elements.stop - elements.start, point.max(), len(layers), len(columns)), np.nan)
    axes = np.full(len(dense), "", marks.dtype)
    for rows in (marks != "", marks == "") if (marks != "").any() else (slice(None),):  # global ones win
        dense[cell[rows], point[rows] - 1, layer[rows]], axes[cell[rows]] = values[rows], marks[rows]
    return PointValues(dense, axes, layers)


def surface_tangents(shape: Shape, places: np.ndarray, points: int = 1) -> np.ndarray:
    """(cells, points, 2, 3): a shell's tangents at its integration points, or their mean."""
    tangents = shape.rule(points).derivatives.transpose(0, 2, 1) @ places[:, None]
    return tangents if points > 1 else tangents.mean(axis=1, keepdims=True)


def default_axes(tangents: np.ndarray) -> np.ndarray:
    """(..., 3, 3): a shell's local directions, as rows. The first is the projection of x, or of z."""
    normal = unit(np.cross(tangents[..., 0, :], tangents[..., 1, :]))
    guide = np.where(np.abs(normal[..., :1]) > ALONG_X, [0, 0, 1.0], [1.0, 0, 0])
    first = unit(guide - (guide * normal).sum(axis=-1, keepdims=True) * normal)
    return np.stack([first, np.cross(normal, first), normal], axis=-2)


def current_section(
    group: Group, chosen: np.ndarray, points: np.ndarray, moved: np.ndarray | None
) -> np.ndarray:
    """A shell's thickness or a bar's area. Large strains are plastic, and so keep the volume."""
    assert group.shape is not None
    if moved is None or group.shape.kind == "solid":
        return group.section[chosen]
    corners = padded(group.shape.kind, group.cells[chosen, : group.shape.corners])
    ratio = sizes(points[corners]) / sizes(points[corners] + moved[corners])
    return group.section[chosen] * np.nan_to_num(ratio, nan=1.0)
