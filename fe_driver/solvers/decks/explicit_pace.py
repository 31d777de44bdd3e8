"""How slowly, and with what time step, LS-DYNA and Abaqus/Explicit load a model to keep it quasi-static.

No material depends on rate, so only the number of steps costs anything. It is least when every element's mass
is scaled to one common step. The added mass is then large by design, and times are not physical: the run's
kinetic energy tells whether it was slow enough.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fe_driver.model import RX, RY, Model, Part, RigidBody, Stage, X, Y, Z

# A smooth ramp over 20 periods to ten times the yield displacement leaves inertia forces under 0.4% of the
# yield force: 5.8 * 10 / (2 pi 20)^2. A force stays near the elastic range, and needs half as long.
_PERIODS = 20
# Stocky members have short periods, but concrete and contact still need small increments.
_FEWEST_STEPS = 30_000
_FORCE_STAGE_SHARE = 0.5
# A column buckles in about the first quarter of its stage, and overshoots unless that lasts 15 periods.
_BUCKLING_PERIODS = 60
_STATIONS = 16  # at which the member's section is sampled along its axis, z

# Corner weights that give an element's mean edges.
_EDGES = {
    "solid": np.array(
        [[-1, 1, 1, -1, -1, 1, 1, -1], [-1, -1, 1, 1, -1, -1, 1, 1], [-1, -1, -1, -1, 1, 1, 1, 1]]
    )
    / 4,
    "shell": np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 2,
    "bar": np.array([[-1.0, 1.0]]),
}


def smooth_step(share: np.ndarray) -> np.ndarray:
    """From 0 to 1 with no velocity or acceleration at either end: Abaqus's SMOOTH STEP amplitude."""
    s = np.clip(share, 0.0, 1.0)
    return s**3 * (10 - 15 * s + 6 * s**2)


@dataclass(frozen=True)
class Pace:
    time_step: float  # s: the stable step, before the solver's safety factor, that masses are scaled up to
    durations: tuple[float, ...]  # s, of each stage, whose actions rise by `smooth_step`

    @property
    def starts(self) -> np.ndarray:
        """When each stage starts, and then when the last one ends."""
        return np.cumsum([0.0, *self.durations])

    def load_time(self, seconds: np.ndarray) -> np.ndarray:
        """The time of `postproc.result` at the solver's total time."""
        return smooth_step((np.asarray(seconds)[..., None] - self.starts[:-1]) / self.durations).sum(axis=-1)

    def frame_times(self, stage: int, frames: int) -> np.ndarray:
        """The total times that divide a stage's load evenly; its end is the last, its start is left out."""
        shares = np.linspace(0, 1, 2001)
        within = np.interp(np.arange(1, frames + 1) / frames, smooth_step(shares), shares)
        return self.starts[stage] + self.durations[stage] * within


class _Elements(NamedTuple):
    """One value for each element."""

    centre: np.ndarray  # (elements, 3)
    height: np.ndarray  # extent along z
    volume: np.ndarray
    modulus: np.ndarray
    density: np.ndarray
    step: np.ndarray  # stable, unscaled

    def scaled_masses(self, time_step: float) -> np.ndarray:
        return self.density * self.volume * np.maximum(1, time_step / self.step) ** 2


def estimate_pace(model: Model, slowness: float = 1.0) -> Pace:
    """`slowness` multiplies every duration. Values have three digits, so decks state them exactly."""
    held = np.zeros(len(model.points), bool)
    for body in model.bodies:
        held[body.nodes] = True
    by_part = [_measure(model.points, part) for part in model.parts if not held[part.cells].all()]
    elements = _Elements(*(np.concatenate(column) for column in zip(*by_part, strict=True)))
    time_step = _three_digits(float(np.quantile(elements.step, 0.9)))
    durations = (
        max(_duration(model, elements, time_step, stage), _FEWEST_STEPS * time_step)
        * (1.0 if stage.motions else _FORCE_STAGE_SHARE)
        for stage in model.stages
    )
    return Pace(time_step, tuple(_three_digits(slowness * duration) for duration in durations))


def body_inertia(model: Model, body: RigidBody, time_step: float) -> tuple[float, float]:
    """A mass, and a moment of inertia about every axis through the reference point, that keep a body stable.

    They are twice those of the scaled masses on its nodes, which covers the offset of their centre.
    """
    held = np.zeros(len(model.points), bool)
    held[body.nodes] = True
    mass = inertia = 0.0
    for part in model.parts:
        cells = part.cells[held[part.cells].any(axis=1)]
        masses = _measure(model.points, replace(part, cells=cells)).scaled_masses(time_step)
        on_nodes = held[cells] * masses[:, None] / cells.shape[1]
        mass += on_nodes.sum()
        inertia += (on_nodes * ((model.points[cells] - body.reference) ** 2).sum(axis=-1)).sum()
    return _three_digits(2 * mass), _three_digits(2 * inertia)


def _measure(points: np.ndarray, part: Part) -> _Elements:
    """The stable step is the time a wave takes to cross an element's least width."""
    corners = part.cells.shape[1]
    weights = np.vstack([np.full(corners, 1 / corners), _EDGES[part.kind]])
    centre, *edges = np.stack([weights @ points[:, axis].take(part.cells).T for axis in range(3)], axis=1)
    E, nu, density = part.material.E, part.material.nu, part.material.density
    if part.kind == "solid":
        faces = [np.cross(edges[i - 2], edges[i - 1], axis=0) for i in range(3)]
        volume = np.abs((faces[0] * edges[0]).sum(axis=0))
        width, stiffness = volume / _longest(faces), E * (1 - nu) / ((1 + nu) * (1 - 2 * nu))
    elif part.kind == "shell":
        area = _longest([np.cross(edges[0], edges[1], axis=0)])
        volume, width, stiffness = area * part.section, area / _longest(edges), E / (1 - nu**2)
    else:
        width = _longest(edges)
        volume, stiffness = width * part.section, E
    height = sum(np.abs(edge[2]) for edge in edges)
    each = np.ones(len(volume))
    step = width * np.sqrt(density / stiffness)
    return _Elements(centre.T, np.asarray(height), volume, E * each, density * each, step)


def _longest(vectors: list[np.ndarray]) -> np.ndarray:
    return np.sqrt(np.max([np.einsum("ie,ie->e", vector, vector) for vector in vectors], axis=0))


def _duration(model: Model, elements: _Elements, time_step: float, stage: Stage) -> float:
    dofs = {action.dof for action in (*stage.forces, *stage.motions)}
    pins = sum(bool(body.fixed) and RY not in body.fixed and X in body.fixed for body in model.bodies)
    if pins and [action.dof for action in stage.motions] == [Z]:
        # Between two pins the mode is half a sine wave, and four times as quick.
        return _BUCKLING_PERIODS * _longest_period(elements, time_step, {X}) / pins**2
    return _PERIODS * _longest_period(elements, time_step, dofs)


def _longest_period(elements: _Elements, time_step: float, dofs: set[int]) -> float:
    """Of the scaled member as a rod, or where the stage bends it, as a beam with shear flexibility.

    The mode is a quarter sine wave over the whole length: half a simply supported beam, which is slower than
    a cantilever. Mass and flexibility are averaged along the member.
    """
    mass = elements.scaled_masses(time_step).sum()
    low, high = (elements.centre[:, 2] + side * elements.height / 2 for side in (-1, 1))
    length = high.max() - low.min()
    wave_number = np.pi / (2 * length)
    bent_along = [axis for axis, turn in ((X, RY), (Y, RX)) if dofs & {axis, turn}]
    flexibilities = []
    for z in low.min() + length * (np.arange(_STATIONS) + 0.499) / _STATIONS:
        cut = np.flatnonzero((low <= z) & (z < high))
        if len(cut):
            EA = elements.modulus[cut] * elements.volume[cut] / elements.height[cut]
            offsets = elements.centre[cut] - np.average(elements.centre[cut], axis=0, weights=EA)
            # A section one element deep has no spread of centres; a solid disc has the least I for its area.
            least = EA.sum() * (EA / elements.modulus[cut]).sum() / (8 * np.pi)
            bending = [1 / (max(EA @ offsets[:, axis] ** 2, least) * wave_number**2) for axis in bent_along]
            # A thin tube's shear area is half its area, and G = E / 2.6.
            flexibilities.append(max(bending) + 5.2 / EA.sum() if bending else 1 / EA.sum())
    return float(2 * np.pi / wave_number * np.sqrt(mass / length * np.mean(flexibilities)))


def _three_digits(value: float) -> float:
    return float(f"{value:.2e}")
