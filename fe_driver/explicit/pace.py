"""How many steps a stage needs, found from its elastic response, and how its load rises over them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fe_driver.explicit import time_step
from fe_driver.explicit.elements import beam_modes
from fe_driver.explicit.system import Group, changing_arrays
from fe_driver.explicit.throttle import ramp
from fe_driver.explicit.time_step import System
from fe_driver.model import Cdpm2, Steel, Z

TRIAL_SCALE = 1e-6  # of the stage's actions: small enough for nothing to yield or slide far
TRIAL_STEPS, MOST_TRIAL_STEPS = 20, 30_000
SETTLED = 0.98  # the frequency over what it was a tenth of the trial ago
# With these, inertia moves the members' section forces by about 1% and their peak loads by less.
PERIODS, SWAY_PERIODS, WALL_PERIODS = 7.0, 14.0, 5.0
STEPS_PER_YIELD = 400.0
# Beyond so many steps to yield, cracks and buckles have time to settle, and only the smooth sway is left.
UNHURRIED, SLENDER_PERIODS = 4000.0, 5.0
FEWEST_STEPS, FEWEST_PRELOAD_STEPS, MOST_STEPS = 1000, 400, 1_000_000
LEG_SHARE = 0.55
MECHANISM_PERIOD = 1000.0
# A part that slides freely never settles, and would ask for any number of steps. The guards still hold.
UNSETTLED_PERIOD, LONGEST_SWAY = 10_000.0, 2000.0
SHORTEST_RESPONSE = 80.0


@dataclass(frozen=True)
class Pace:
    period: float  # in steps, of vibration in the shape that the stage bends the model into
    overload: float  # the stage's action over that at which the model yields
    yield_work: float = 0.0  # the force at which it yields times the stage's motion
    settled: bool = True  # if not, the period is a guess
    steps_per_yield: float = 0.0  # the least that keep a column or a wall from overshooting its buckling load
    wall: float = 0.0  # the period of a flat wall
    sways: bool = False  # the period is that of beam modes, which have their own damping
    free: bool = False  # nothing resists the motion, so only quick vibrations need damping

    @property
    def response(self) -> float:
        """The steps that the model takes to follow a change of speed."""
        return max(self.period, self.wall / 2, SHORTEST_RESPONSE)

    def steps(self, rate: float, moves: bool) -> int:
        """Inertia over the yield force goes as overload * (period / steps)**2."""
        yields = max(self.overload, 1.0)
        swing = self.period * math.sqrt(yields)
        inertia = PERIODS * swing
        if self.sways:
            inertia = min(inertia, max(SLENDER_PERIODS * swing, UNHURRIED * yields))
        straining = max(STEPS_PER_YIELD * self.overload, self.steps_per_yield * yields)
        return math.ceil(
            min(max(inertia, straining, FEWEST_STEPS if moves else FEWEST_PRELOAD_STEPS), MOST_STEPS) / rate
        )

    def leg_steps(self, rate: float) -> int:
        """Of a ramp that ends at rest, so that inertia has gone where the load is largest."""
        return math.ceil(max(LEG_SHARE * self.steps(rate, moves=True), FEWEST_STEPS / rate))

    def scaled(self, factor: float) -> "Pace":
        """For the same actions, so many times as large."""
        return replace(self, overload=factor * self.overload, yield_work=factor * self.yield_work)

    def damping(self) -> tuple[float, float]:
        """Per step: the damping, and how fast the mean velocity forgets. It adds half to slow inertia."""
        forgetting = 0.1 if self.free else min(2 * math.pi / max(self.period, 1.0), 0.1)
        return forgetting / 2, forgetting


def find_pace(system: System, groups: list[Group]) -> Pace:
    """Relax the unloaded model under a trace of the actions set on its bodies, then put it back as it was.

    This is Underwood's (1983) dynamic relaxation: Rayleigh's quotient of the displacement so far sets
    critical damping. It ends when the quotient has settled, and no sooner than the period that it gives.
    """
    state = changing_arrays(system, groups)
    saved = [array.copy() for array in state]
    origin = system.nodes.position.copy()
    shares, frequency, most_energy, steps = ramp(TRIAL_STEPS), 0.2, 0.0, 0
    while True:
        time_step.advance(system, TRIAL_SCALE * shares, min(2 * frequency, 0.1), 0.0)
        steps += len(shares)
        shares = np.ones(max(TRIAL_STEPS, steps // 10))
        moved = system.nodes.position - origin
        energy = float((system.nodes.force * moved).sum())
        most_energy = max(most_energy, energy)
        if not energy > 1e-8 * most_energy:  # nothing resists the stage, at least at its start
            pace = Pace(MECHANISM_PERIOD, 1.0, free=most_energy > 0)
            break
        of_nodes, of_bodies = beam_modes.displacements(system.modes, len(moved), len(system.bodies))
        inertia = twice_kinetic_energy(
            system,
            moved - of_nodes,
            system.bodies["displacement"] - of_bodies,
            system.modes.state["displacement"],
        )
        earlier, frequency = frequency, math.sqrt(energy / max(inertia, energy / 4))
        # The first quotient has only a guess before it, and sees only the layer that has been pushed.
        settled = steps > TRIAL_STEPS and steps * frequency >= 2 * math.pi and frequency > SETTLED * earlier
        if settled or steps >= MOST_TRIAL_STEPS:
            overload = _overload(groups)
            yield_work = energy / TRIAL_SCALE**2 / max(overload, 1.0)
            period = 2 * math.pi / frequency
            pace = Pace(period if settled else min(period, UNSETTLED_PERIOD), overload, yield_work, settled)
            pace = replace(pace, sways=settled and len(system.modes.state) > 0)
            break
    for array, before in zip(state, saved, strict=True):
        array[...] = before
    pace = _with_buckling(pace, system)
    wall = max((_wall_period(group, system) for group in groups), default=0.0)
    return replace(pace, steps_per_yield=max(pace.steps_per_yield, WALL_PERIODS * wall), wall=wall)


def _wall_period(group: Group, system: System) -> float:
    """In steps, of a simply supported square plate. The mass that its membrane needs makes it slow."""
    part = group.part
    if part.free_wall is None:
        return 0.0
    width, thickness = part.free_wall
    nodes, cells = np.unique(part.cells, return_inverse=True)
    volumes = np.bincount(
        cells.ravel(), np.repeat(group.field("volume"), part.cells.shape[1]) / part.cells.shape[1]
    )
    per_area = np.median(system.nodes.mass[nodes, 0] / volumes) * thickness
    rigidity = part.material.E * thickness**3 / (12 * (1 - part.material.nu**2))
    return width**2 / math.pi * math.sqrt(per_area / rigidity)


def _with_buckling(pace: Pace, system: System) -> Pace:
    """A straight column gives no sign that it is about to buckle, and overshoots unless it is slow enough.
    The more the stage bends it from the start, the nearer the trial's period is to that of the sway."""
    shortening = -(system.bodies["change"][:, Z] * (1 - system.bodies["free"][:, Z])).min()
    period, strain = system.sway
    if shortening <= 0 or not 0 < period < LONGEST_SWAY:
        return pace
    buckling = shortening / np.ptp(system.nodes.position[: len(system.modes.lever) or None, Z]) / strain
    if buckling < 0.01 * pace.overload:
        return pace
    suddenness = 1 / (1 + (1.2 * pace.period / period) ** 4)
    overload = max(pace.overload, suddenness * buckling)
    return replace(pace, overload=overload, steps_per_yield=SWAY_PERIODS * period * suddenness)


def twice_kinetic_energy(
    system: System, of_nodes: np.ndarray, of_bodies: np.ndarray, of_modes: np.ndarray
) -> float:
    """For any velocities, in the degrees of freedom that move under their own forces."""
    nodes, bodies = system.nodes, system.bodies
    own = np.vdot(nodes.free * nodes.mass * of_nodes, of_nodes)
    return float(own + (bodies["free"] * bodies["mass"] * of_bodies**2).sum() + of_modes @ of_modes)


def _overload(groups: list[Group]) -> float:
    """The root mean square of stress over strength under the full action, weighted by strain energy."""
    total = weighted = 0.0
    for group in groups:
        material, energy = group.part.material, np.abs(group.field("work").sum(axis=1, dtype=float))
        total += energy.sum()
        if isinstance(material, Steel | Cdpm2):
            strength = material.fc if isinstance(material, Cdpm2) else material.proof_stress
            weighted += (energy**2 / group.field("volume")).sum() * 2 * material.E / strength**2
    return math.sqrt(weighted / total) / TRIAL_SCALE if total else 0.0
