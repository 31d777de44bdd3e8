"""Anyone's solved model, read a frame at a time, in the deck's own units and time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from postproc.elements import unit
from postproc.errors import InputError, suggestion
from postproc.result import Outcome
from postproc.shapes import Shape

TENSOR = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # where xx yy zz xy yz zx stand in the matrix
_ROWS, _COLUMNS = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]


@dataclass(frozen=True)
class Group:
    """Elements of one type."""

    type: str  # as the solver's users know it
    shape: Shape | None  # None if its stresses cannot be integrated
    cells: np.ndarray  # (cells, nodes) indices into Run.points
    section: np.ndarray  # (cells,): shell thickness or bar area; 1 for solids, NaN where unknown
    offset: np.ndarray | None = None  # (cells, nodes, 3): from a shell's nodes to its middle surface


@dataclass(frozen=True)
class Part:
    """Elements that can be named."""

    name: str
    kind: str  # what the deck calls it, such as "set"
    elements: np.ndarray  # counted through Run.groups
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class State:
    """Some elements in one frame. Tensors are xx yy zz xy yz zx in global axes, and NaN where unknown."""

    # (cells, points, 6): Cauchy stress, times a shell's thickness or a bar's area. One point is uniform.
    stress: np.ndarray
    bending: np.ndarray | None = None  # of shells: the stress times its height along the normal, integrated
    at_nodes: bool = False  # the points are the element's nodes
    plastic_strain: np.ndarray | None = None  # (cells,)
    lack: str = ""  # why there are NaNs, and the cure
    caveat: str = ""  # what a user of these values should know

    def is_known(self, alive: np.ndarray) -> bool:
        """Eroded elements need no values."""
        return bool(np.isfinite(self.stress[alive]).all())


@dataclass(frozen=True)
class Frame:
    time: float
    displacement: np.ndarray  # (nodes, 3), NaN where it was not written
    deformed: bool  # whether the solver sought equilibrium in the deformed shape
    state: Callable[[int, np.ndarray], State]  # of a group, and some of its cells
    alive: Callable[[int], np.ndarray]  # for each of a group's cells: whether it is not eroded
    energies: dict[str, float] = field(default_factory=dict)


@dataclass
class Run:
    path: Path
    points: np.ndarray  # (nodes, 3)
    groups: list[Group]
    parts: list[Part]
    frames: Callable[[], Iterator[Frame]]  # in order; each call reads the files again
    displacement_request: str  # what makes this solver write displacements
    outcome: Outcome | None = None
    end_time: float | None = None  # that the solver says it reached
    notes: list[str] = field(default_factory=list)  # reading the frames may add some
    gaps: list[str] = field(default_factory=list)  # output that is missing or damaged

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum([0, *(len(group.cells) for group in self.groups)])

    @property
    def element_count(self) -> int:
        return int(self._starts[-1])

    def by_group(self, elements: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The groups that have some of these sorted elements, each with their cells."""
        pieces = np.split(elements, np.searchsorted(elements, self._starts[1:-1]))
        return [(index, own - self._starts[index]) for index, own in enumerate(pieces) if len(own)]

    def elements(self, names: Iterable[str]) -> np.ndarray:
        """Of these parts together, sorted."""
        return np.unique(np.concatenate([named(name, self.parts, self.path).elements for name in names]))


def named(name: str, parts: list[Part], path: Path) -> Part:
    """A part's own name comes before another's alias. Letter case does not count."""
    wanted = name.strip().casefold()
    found = [part for part in parts if part.name.casefold() == wanted]
    found = found or [part for part in parts if wanted in map(str.casefold, part.aliases)]
    if not found:
        known = [each for part in parts for each in (part.name, *part.aliases)]
        raise InputError(f"{path} has no part '{name}'. {suggestion(name, known)}")
    alike = [part for part in found if part.kind == found[0].kind]  # so a set comes before a material
    if len(alike) > 1:
        choices = ", ".join(" = ".join((part.name, *part.aliases)) for part in alike)
        raise InputError(f"{path} has several parts '{name}': {choices}. Use a name that only one has.")
    if not len(found[0].elements):
        raise InputError(f"{path}: the {found[0].kind} '{name}' holds no elements.")
    return found[0]


def to_global(tensors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(..., 6) from components along local `axes`, which are the rows of (..., 3, 3)."""
    return (axes.swapaxes(-1, -2) @ tensors[..., TENSOR] @ axes)[..., _ROWS, _COLUMNS]


def along_bars(force: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """(cells, 1, 6): axial forces as State.stress."""
    direction = unit(ends[:, 1] - ends[:, 0])
    return (force[:, None] * direction[:, _ROWS] * direction[:, _COLUMNS])[:, None]
