"""One stage of a run: its steps, samples and frames, and the guards on them."""

import copy
import logging
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fe_driver.explicit import time_step
from fe_driver.explicit.pace import Pace, twice_kinetic_energy
from fe_driver.explicit.recorder import Recorder
from fe_driver.explicit.throttle import Ramp, Throttle, ramp
from fe_driver.model import RX
from postproc.measures.energy import LIMITS, START_SHARE

SAMPLES, EARLY_SAMPLES = 400, 60  # in the last stage, and in each before it
LONGEST_UNWEIGHED, SHORTEST_UNWEIGHED, SHORTEST_BALANCE = 100, 40, 16  # steps
QUIET = 0.01  # of the yield force: a frame with larger inertia forces may be put off,
LONGEST_DELAY = 0.55  # by up to this share of the interval between frames
BALANCE_TOLERANCE, JITTER_TOLERANCE = 0.1, 0.02  # of the work done on the model
# A fall in load ends a run only when it has lasted for this share of the stage without recovering, and not
# before this many yield displacements: at its first crack a beam sheds load that the steel takes up again.
LASTING_SHARE, EARLIEST_STOP = 0.05, 2.0
# The share of the power that is not static as the peak is neared: from the first it is passed again more
# slowly, and from the second the row gets a warning.
HASTY_PEAK, DYNAMIC_PEAK = 0.006, 0.025
BRITTLE = 2.5  # yield displacements, within which the speed stays the usual one
LOG = logging.getLogger(__name__)


class Diverged(Exception):
    """The run went unstable, and nothing in it can be trusted."""


@dataclass
class _Progress:
    """All of a stage's own that a checkpoint keeps."""

    drive: Ramp | Throttle
    sample: int = 0
    peak: float = 0.0
    peak_step: int = 0
    peak_share: float = 0.0
    peak_speed: float = 1.0
    frame: tuple[float, float] = (-1.0, 0.0)  # when the last one was due, and its inertia force
    weighed: int = -LONGEST_UNWEIGHED
    lost: float = 0.0  # to damping, since the last balance
    fall: list[tuple[float, float]] = field(default_factory=list)  # shares and loads since the load fell
    # Steps, load, work done, that which is not static, and kinetic and internal energy.
    balances: list[tuple[float, ...]] = field(default_factory=list)

    def copy(self) -> "_Progress":
        twin = copy.copy(self)
        twin.drive, twin.fall, twin.balances = copy.copy(self.drive), list(self.fall), list(self.balances)
        return twin


Checkpoint = tuple[_Progress, Any]


class StageRun:
    """The load is the force behind the stage's first motion, positive along it."""

    def __init__(self, recorder: Recorder, index: int, pace: Pace, rate: float) -> None:
        self.recorder, self.index, self.pace = recorder, index, pace
        model, bodies = recorder.model, recorder.system.bodies
        self.stage, self.is_last = model.stages[index], index == len(model.stages) - 1
        self._samples = self.stage.frames * math.ceil(
            (SAMPLES if self.is_last and not self.stage.leg else EARLY_SAMPLES) / self.stage.frames
        )
        self._body = self._dof = 0
        self._travel = 0.0
        if self.stage.motions:
            motion = self.stage.motions[0]
            self._body, self._dof = [body.name for body in model.bodies].index(motion.body), motion.dof
            self._travel = bodies["change"][self._body, self._dof]
        steps = (
            pace.leg_steps(rate)
            if self.stage.leg
            else pace.steps(rate, moves=bool(self.stage.motions) or self.is_last)
        )
        self._now = _Progress(
            Throttle(1 / steps, min(pace.response, steps / 6), rate, BRITTLE / max(pace.overload, 1.0))
            if self.is_last and self._travel and not self.stage.leg
            else Ramp(ramp(steps))
        )
        self._recent: deque[Checkpoint] = deque(maxlen=3)
        self._before_peak: Checkpoint | None = None
        self._balance(0.0)

    def run(self) -> None:
        start = self._checkpoint() if isinstance(self._now.drive, Throttle) else None
        self._go_on()
        if start and (kinetic := self._kinetic_share() / LIMITS["kinetic"]) > 1:
            self._slow_down(start, kinetic, math.inf)
        elif self._before_peak and (excess := self.dynamic_share() / HASTY_PEAK) > 1:
            self._slow_down(self._before_peak, excess, self._now.peak_share)
        now = self._now
        LOG.info(
            "Stage '%s': %d steps, for a period of %.0f.", self.stage.name, now.drive.steps, self.pace.period
        )
        self.recorder.close_stage(self.index + now.drive.share)

    @property
    def completed(self) -> bool:
        return self._now.drive.share == 1

    @property
    def peak(self) -> float:
        return self._now.peak

    def dynamic_share(self) -> float:
        """The share of the work that inertia and damping took as the peak was neared."""
        if not isinstance(self._now.drive, Throttle) or self._now.peak <= 0:
            return 0.0
        steps, _, work, dynamic, *_ = np.array(self._now.balances).T
        span = self._now.peak_step - np.array([max(self._now.drive.response / 4, 2 * SHORTEST_BALANCE), 0])
        return float(np.diff(np.interp(span, steps, dynamic))[0]) / max(
            np.ptp(np.interp(span, steps, work)), 1e-30
        )

    def _kinetic_share(self) -> float:
        """The largest kinetic over internal energy up to the peak."""
        steps, *_, kinetic, internal = np.array(self._now.balances).T
        counted = (internal > max(START_SHARE * internal.max(), 0)) & (steps <= self._now.peak_step)
        return float((kinetic[counted] / internal[counted]).max(initial=0))

    def _checkpoint(self) -> Checkpoint:
        return self._now.copy(), self.recorder.checkpoint()

    def _slow_down(self, checkpoint: Checkpoint, excess: float, until: float) -> None:
        slowing = min(math.sqrt(3 * excess), 4.0)  # inertia falls with the square of the speed
        speed, self._now = self._now.peak_speed, checkpoint[0].copy()
        self.recorder.go_back(checkpoint[1])
        drive = self._now.drive
        assert isinstance(drive, Throttle)
        LOG.info(
            "That is not quasi-static: going on from %.3f, %.1f times more slowly.", drive.share, slowing
        )
        if drive.steps:
            drive.limit, drive.limit_until = speed / slowing, until
        else:
            drive.usual, drive.rate = drive.usual / slowing, drive.rate / slowing
            drive.response = min(self.pace.response * slowing, 1 / (6 * drive.usual))
        self._recent.clear()
        self._go_on()

    def _go_on(self) -> None:
        stage, recorder, now = self.stage, self.recorder, self._now
        drive, per_frame = now.drive, self._samples // self.stage.frames
        while drive.share < 1:
            frames = now.sample // per_frame
            times = self.index + self._advance(drive.until((now.sample + 1) / self._samples))
            now.sample = max(now.sample + isinstance(drive, Ramp), int(drive.share * self._samples + 1e-9))
            load = recorder.add_sample(times)[self._body, self._dof] * np.sign(self._travel)
            framed = self._take_frame(times[-1], is_due=now.sample // per_frame > frames)
            fallen = self._has_fallen_for_good(drive.share, load)
            if framed or fallen or drive.steps - now.balances[-1][0] >= SHORTEST_BALANCE:
                recorder.add_balance(times[-1], now.lost)
                check_stability(recorder, times[-1])
                self._balance(load)
            if isinstance(drive, Throttle):
                self._watch_peak(drive, load)
            now.peak = max(now.peak, load)
            if fallen:
                LOG.info(
                    "The load of '%s' has fallen to %.0f%%: stopping.", stage.name, 100 * load / now.peak
                )
                break

    def _advance(self, shares: np.ndarray) -> np.ndarray:
        system, now = self.recorder.system, self._now
        for start in range(0, len(shares), LONGEST_UNWEIGHED):
            if (step := now.drive.steps - len(shares) + start) - now.weighed >= SHORTEST_UNWEIGHED:
                time_step.weigh(system)
                now.weighed = step
            now.lost += time_step.advance(
                system, shares[start : start + LONGEST_UNWEIGHED], *self.pace.damping()
            )
        return shares

    def _balance(self, load: float) -> None:
        now, energy = self._now, self.recorder.energy
        dynamic = energy["kinetic"] + energy["damping"]
        now.lost = 0.0
        now.balances.append(
            (now.drive.steps, load, energy["external"], dynamic, energy["kinetic"], energy["internal"])
        )
        if isinstance(now.drive, Throttle) and len(now.balances) > 1:
            steps, change, work, taken, *_ = np.subtract(now.balances[-1], now.balances[-2])
            scale = max(now.peak, load, 1e-30)
            now.drive.observe(steps, work, taken, energy["kinetic"], change / scale, load > 0.95 * now.peak)

    def _watch_peak(self, drive: Throttle, load: float) -> None:
        """Keep a checkpoint from far enough before the peak to slow down in."""
        now = self._now
        if load > now.peak:
            now.peak_step, now.peak_share, now.peak_speed = drive.steps, drive.share, drive.speed
            self._before_peak = self._recent[0] if self._recent else None
            if drive.share < drive.limit_until + 0.01 and drive.limit_until:
                drive.limit_until = max(drive.limit_until, drive.share + 1 / SAMPLES)
        if not self._recent or drive.steps - self._recent[-1][0].drive.steps >= 1.5 * drive.response:
            self._recent.append(self._checkpoint())

    def _has_fallen_for_good(self, share: float, load: float) -> bool:
        fall, peak = self._now.fall, self._now.peak
        if self.stage.leg or not self.stage.stop_below or peak <= 0 or load > self.stage.stop_below * peak:
            fall.clear()
            return False
        fall.append((share, load))
        if share - fall[0][0] < LASTING_SHARE or share * self.pace.overload < EARLIEST_STOP:
            return False
        recent = [load for earlier, load in fall if earlier >= share - LASTING_SHARE]
        half = len(recent) // 2
        return half > 0 and bool(np.mean(recent[half:]) <= np.mean(recent[:half]))

    def _inertia_force(self) -> float:
        """Along the motion; it is not measured for a turn."""
        return self.recorder.inertia_force(self._dof) if self._travel and self._dof < RX else 0.0

    def _take_frame(self, time: float, is_due: bool) -> bool:
        """A crack or a slip shakes the member for a moment. A frame caught in that moves to a calmer time."""
        due, before = self._now.frame
        if is_due:
            self._now.frame = time, self._inertia_force()
        elif (
            (time - due) * self.stage.frames < LONGEST_DELAY
            and before * abs(self._travel) > QUIET * self.pace.yield_work > 0
            and (inertia := self._inertia_force()) < before
        ):
            self._now.frame = due, inertia
            self.recorder.drop_frame()
        else:
            return False
        self.recorder.add_frame(time)
        return True


def check_stability(recorder: Recorder, time: float) -> None:
    """Plasticity can absorb an instability so that it never overflows. It then shows as energy from
    nowhere, or as velocities that reverse at every step."""
    energy, nodes = recorder.energy, recorder.system.nodes
    supplied = energy["external"]
    found = sum(energy.values()) - supplied
    jitter = twice_kinetic_energy(recorder.system, nodes.force * nodes.mobility, np.zeros(6), np.zeros(0)) / 8
    if not math.isfinite(found + supplied + jitter):
        raise Diverged(f"The run went unstable before load time {time:.3f}: its numbers overflowed.")
    scale = recorder.energy_scale
    created = max(
        abs(found - supplied), energy["kinetic"] + energy["damping"] - supplied, -energy["internal"]
    )
    if created > BALANCE_TOLERANCE * scale or jitter > JITTER_TOLERANCE * scale:
        raise Diverged(
            f"The run went unstable at load time {time:.3f}: "
            f"its energy is out of balance by {max(created, jitter) / scale:.0%} of the work done on it."
        )
