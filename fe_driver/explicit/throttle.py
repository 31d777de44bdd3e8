"""How far each step takes a stage's actions: along a set ramp, or as fast as the response allows."""

import math
from dataclasses import dataclass

import numpy as np

FASTEST = 5.0  # times the usual speed
# The share of the power put in that may go to inertia and damping, near the peak load and well after it.
# The load is wrong by up to three times that, since inertia also confines concrete.
NEAR_PEAK, AFTER_PEAK = 0.002, 0.004
STEEPEST = 1 / 600  # change of load in a step, over the peak, beyond which it does not speed up
_FASTEST_RISE, _FASTEST_FALL = 0.5, 1.0  # of the speed's logarithm, in one response time
_LONGEST_UNOBSERVED = 50  # steps
_LANDING = 40  # steps before the end, from which their length divides what is left


def ramp(steps: int) -> np.ndarray:
    """The share of the action after each step. It starts and ends at rest."""
    shares = np.cumsum(np.sin(np.pi * np.arange(0.5, steps) / steps) ** 2)
    return shares / shares[-1]


@dataclass
class Ramp:
    shares: np.ndarray
    steps: int = 0
    share: float = 0.0

    def until(self, share: float) -> np.ndarray:
        """The shares of the next steps, up to the one that is nearest to `share`."""
        nearest = round(float(np.interp(share, self.shares, np.arange(1, len(self.shares) + 1))))
        first, self.steps = self.steps, len(self.shares) if share >= 1 else max(nearest, self.steps + 1)
        self.share = float(self.shares[self.steps - 1])
        return self.shares[first : self.steps]


@dataclass
class Throttle:
    """Starts without a jolt, and speeds up while the load changes little and inertia is small."""

    usual: float  # share in a step
    response: float  # the steps that the model takes to follow a change
    rate: float
    earliest: float  # the share from which it may speed up: a brittle peak comes with no warning
    steps: int = 0
    share: float = 0.0
    speed: float = 1.0  # over the usual
    observed_speed: float = 1.0
    trend: float = 0.0  # of its logarithm, in a step
    dynamic: float = 0.0  # recent means of the share of the power that is not static,
    slope: float = 0.0  # and of the change of load in a step, over the peak
    limit: float = FASTEST
    limit_until: float = 0.0

    def until(self, share: float) -> np.ndarray:
        """The shares of the next steps, up to the first that reaches `share` if that is near."""
        run_up = 3 * self.response
        speeds: list[float] = []
        reached, fastest = self.share, self.limit if self.share < self.limit_until else FASTEST
        while (reached < share - 1e-12 and len(speeds) < _LONGEST_UNOBSERVED) or not speeds:
            self.steps += 1
            if self.speed > fastest:
                self.speed = max(self.speed * (1 - _FASTEST_FALL / self.response), fastest)
            elif self.speed < min(fastest, 1.0):
                self.speed *= 1 + _FASTEST_RISE / self.response
            else:
                self.speed = min(max(self.speed * (1 + self.trend), min(self.speed, 1.0)), fastest)
            step = self.usual * self.speed * math.sin(math.pi / 2 * min(self.steps / run_up, 1.0)) ** 2
            if (left := 1 - reached) < _LANDING * step:
                step = left / max(round(left / step), 1)
            reached = 1.0 if left - step < 1e-12 else reached + step
            speeds.append(reached)
        self.share = reached
        return np.array(speeds)

    def observe(
        self, steps: int, work: float, taken: float, kinetic: float, change: float, near_peak: bool
    ) -> None:
        """Over the last `steps`: the work done, what inertia and damping took of it, and the change of load
        over the peak. The speed changes no faster than the inertia of that change allows."""
        work, weight = abs(work) + 1e-30, min(steps * min(self.rate, 1.0) / self.response, 1.0)
        of_trend = 2 * kinetic * math.log(self.speed / self.observed_speed)
        self.observed_speed = self.speed
        self.dynamic += weight * (min(max((taken - of_trend) / work, -0.02), 0.02) - self.dynamic)
        self.slope += min(2 * weight, 1.0) * (change / steps - self.slope)
        allowed = (NEAR_PEAK if near_peak else AFTER_PEAK) * self.rate**2
        strain = max(self.dynamic / allowed, abs(self.slope) / (STEEPEST * self.rate))
        quickest = min(
            allowed * work / steps / (3 * kinetic + 1e-30), _FASTEST_RISE * self.rate / self.response
        )
        easing = min(math.log(FASTEST / self.speed) * 3, 1.0)
        wanted = quickest * (easing * (1 - strain) if strain < 1 else max(1 - strain, -3.0))
        wanted *= self.share > self.earliest or not near_peak
        self.trend += min(2 * weight, 1.0) * (wanted - self.trend)
