"""From the increments that CalculiX or Abaqus wrote to the neutral result."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fe_driver.model import Part
from fe_driver.solvers.decks.numbering import Deck
from postproc.elements import unit
from postproc.errors import InputError
from postproc.result import BodyHistory, PartField, Result, Series

ROWS, COLUMNS = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]  # of a tensor's six components in the result
SOLID_STRESS_ORDER = [0, 1, 2, 3, 5, 4]  # both solvers write xy, xz, yz
_MOST_FRAMES = 4  # times as many as a stage asks for: cutbacks can make thousands of increments


@dataclass
class Frame:
    """One increment, in the model's order. The dictionaries are by deformable part, but for `energies`."""

    time: float
    displacement: np.ndarray  # (nodes, 3)
    body_displacement: np.ndarray  # (bodies, 6)
    body_force: np.ndarray  # (bodies, 6)
    stress: dict[str, np.ndarray] = field(default_factory=dict)
    point_stress: dict[str, np.ndarray] = field(default_factory=dict)
    scalars: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    thickness: dict[str, np.ndarray] = field(default_factory=dict)
    energies: dict[str, float] = field(default_factory=dict)


class Sample(NamedTuple):
    """What the histories keep of a frame."""

    time: float
    motion: np.ndarray
    force: np.ndarray
    energies: dict[str, float]


def bar_stress(axial: np.ndarray, ends: np.ndarray) -> np.ndarray:
    direction = unit(ends[:, 1] - ends[:, 0])
    return axial[:, None] * direction[:, ROWS] * direction[:, COLUMNS]


def assemble(deck: Deck, increments: Iterable[Frame], source: Path) -> Result:
    """Puts the unloaded state before the increments. Histories keep them all; fields skip the tiny ones."""
    samples: list[Sample] = []
    frames: list[Frame] = []
    for frame in increments:
        if frame.time > (samples[-1].time if samples else 0.0):
            samples.append(Sample(frame.time, frame.body_displacement, frame.body_force, frame.energies))
            if len(frames) > 1 and _adds_little(deck, frames[-2].time, frames[-1].time):
                frames.pop()
            frames.append(frame)
    if not frames:
        raise InputError(
            f"{source} holds no whole increment of this model. See the solver's log for why the run stopped; "
            "if you changed the deck, keep its output requests."
        )
    time = from_rest([sample.time for sample in samples])
    motion = from_rest([sample.motion for sample in samples])
    force = from_rest([sample.force for sample in samples])
    return Result(
        points=deck.model.points,
        time=from_rest([frame.time for frame in frames]),
        displacement=from_rest([frame.displacement for frame in frames]),
        parts={part.name: _part_field(part, frames) for part in deck.model.parts},
        bodies={
            body.name: BodyHistory(time, motion[:, i], force[:, i])
            for i, body in enumerate(deck.model.bodies)
        },
        energies={
            name: Series(time, from_rest([sample.energies[name] for sample in samples]))
            for name in samples[0].energies
            if all(name in sample.energies for sample in samples)
        },
    )


def _adds_little(deck: Deck, earlier: float, time: float) -> bool:
    """Whether a frame is too close to the one before to keep. The end of a stage always stays."""
    if abs(time - round(time)) < 1e-9:
        return False
    return (time - earlier) * _MOST_FRAMES * deck.model.stages[int(time)].frames < 1


def _part_field(part: Part, frames: list[Frame]) -> PartField:
    if part.name not in frames[0].stress:
        return PartField(part.kind, part.cells, np.zeros((len(frames) + 1, len(part.cells), 6)), part.section)
    section: float | np.ndarray = part.section
    if part.name in frames[0].thickness:
        section = from_rest([frame.thickness[part.name] for frame in frames], part.section)
    scalars = {
        name: from_rest([frame.scalars[part.name][name] for frame in frames])
        for name in frames[0].scalars.get(part.name, ())
        if all(name in frame.scalars.get(part.name, ()) for frame in frames)
    }
    stress = from_rest([frame.stress[part.name] for frame in frames])
    points = None
    if part.name in frames[0].point_stress:  # single precision has all the digits that were printed
        points = from_rest([frame.point_stress[part.name] for frame in frames]).astype(np.float32)
    return PartField(part.kind, part.cells, stress, section, scalars, points)


def from_rest(values: list | np.ndarray, rest: float = 0.0) -> np.ndarray:
    """The values of each frame, after those of the unloaded state."""
    stacked = np.asarray(values)
    return np.concatenate([np.full((1, *stacked.shape[1:]), rest), stacked])
