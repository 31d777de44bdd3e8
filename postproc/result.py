"""What every solver's output becomes. Units are N, mm and MPa.

Values are for the model as meshed: a half model holds half the forces. Time is load time, not seconds:
stage k (from 0) runs from k to k + 1, in proportion to the share of its load that has been applied.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from postproc.storage import load_tree, save_tree

ElementKind = Literal["solid", "shell", "bar"]
Ending = Literal["finished", "diverged", "bad_input", "no_licence", "killed", "crashed", "unfinished"]


@dataclass(frozen=True)
class Outcome:
    """How a solver run ended, and the solver's own words on why."""

    ending: Ending
    message: str = ""
    evident: bool = True  # False where it is `unfinished` only because no file says how it ended


@dataclass(frozen=True)
class PartField:
    """One part's elements and their state in each frame."""

    kind: ElementKind
    cells: np.ndarray  # (cells, 8 | 4 | 2) indices into Result.points
    # (frames, cells, 6): Cauchy stress in global axes, xx yy zz xy yz zx, averaged over the element.
    # A shell's is the mean through the wall, with transverse shear; a bar's is its axial stress as a tensor.
    stress: np.ndarray
    # Shell thickness or bar area: a number, or (frames, cells) where the solver updates it.
    section: float | np.ndarray = 0.0
    # (frames, cells) each, where the solver has them: plastic_strain, tension_damage, compression_damage.
    scalars: dict[str, np.ndarray] = field(default_factory=dict)
    # (frames, cells, 8, 6), of fully integrated hexahedra. Their mean would miss each one's own bending.
    point_stress: np.ndarray | None = None


@dataclass(frozen=True)
class BodyHistory:
    """A rigid body's reference point, sampled at least as often as the frames."""

    time: np.ndarray  # (samples,)
    displacement: np.ndarray  # (samples, 6): translations, then the rotation vector
    force: np.ndarray  # (samples, 6): what the outside exerts on the body, applied load or reaction


@dataclass(frozen=True)
class Series:
    time: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Result:
    """Frame 0 is the unloaded state at time 0. A run that stopped early holds the frames it reached."""

    points: np.ndarray  # (nodes, 3), undeformed
    time: np.ndarray  # (frames,)
    displacement: np.ndarray  # (frames, nodes, 3)
    parts: dict[str, PartField]
    bodies: dict[str, BodyHistory]
    # Explicit solvers: internal, kinetic, hourglass, contact (stored in the penalty springs), friction
    # (dissipated), damping, external; those the solver gives.
    energies: dict[str, Series] = field(default_factory=dict)
    # The solver's own section output by cut, then part: (samples, 3), the force that the side the
    # normal points to exerts on the other side.
    sections: dict[str, dict[str, Series]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # the solver's own, for the case's row

    def save(self, path: Path) -> None:
        save_tree(path, self)

    @staticmethod
    def load(path: Path) -> "Result":
        return load_tree(path, (Result, PartField, BodyHistory, Series))
