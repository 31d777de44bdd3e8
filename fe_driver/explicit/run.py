"""A run from the first stage to the last, with its guards."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fe_driver.explicit import time_step
from fe_driver.explicit.pace import Pace, find_pace
from fe_driver.explicit.recorder import Recorder
from fe_driver.explicit.stages import DYNAMIC_PEAK, StageRun
from fe_driver.explicit.system import Group, build_system
from fe_driver.explicit.time_step import System
from fe_driver.model import Model
from postproc.errors import InputError
from postproc.result import Result

COURANT, CAUTIOUS_COURANT = 0.93, 0.7  # the time step over the stable one
CAUTIOUS_RATE = 0.5
LOG = logging.getLogger(__name__)


def solve(
    model: Model, *, rate: float = 1.0, hourglass: float = 1.0, cautious: bool = False, threads: int = 1
) -> Result:
    """Run every stage. Raises Diverged.

    `rate` scales the speed of loading and `hourglass` the resistance to hourglass modes. A stretch with too
    much inertia is solved again, more slowly; `postproc.measures.energy` tells whether that was enough.
    """
    for name, value in (("rate", rate), ("hourglass", hourglass)):
        if not 0 < value < math.inf:
            raise InputError(f"The solver option '{name}' must be a positive number, but is {value}.")
    rate, courant = (rate * CAUTIOUS_RATE, CAUTIOUS_COURANT) if cautious else (rate, COURANT)
    return run_stages(model, rate, hourglass, courant, threads)


def run_stages(model: Model, rate: float, hourglass: float, courant: float, threads: int) -> Result:
    system, groups = build_system(model, hourglass, courant)
    actions = _actions(model, system)
    with helpers(system, threads - 1), np.errstate(over="ignore", invalid="ignore"):
        paces = _paces(model, system, groups, np.diff(actions, axis=0))
        legs: list[tuple[float, float]] = []
        recorder = Recorder(model, system, groups)
        for index, pace in enumerate(paces):
            system.bodies["start"], system.bodies["change"] = (
                actions[index],
                actions[index + 1] - actions[index],
            )
            stage = StageRun(recorder, index, pace, rate)
            stage.run()
            if stage.stage.leg:
                legs.append((stage.stage.motions[0].value, stage.peak))
            if not stage.completed or _envelope_has_fallen(legs, stage.stage.stop_below):
                break
    LOG.info("Took %d steps in all.", system.signals[time_step.STEP])
    warnings = [
        f"The trial that paces the stage '{'cycles' if each.leg else each.name}' did not settle. "
        "Check the result at half the `rate`."
        for each, pace in zip(model.stages, paces, strict=True)
        if not pace.settled
    ]
    LOG.info("Near the peak, %.2f%% of the work was not static.", 100 * (dynamic := stage.dynamic_share()))
    if dynamic > DYNAMIC_PEAK:
        warnings.append(
            f"Inertia took {dynamic:.1%} of the work near the peak, even at a lower speed. "
            "Check the result at half the `rate`."
        )
    return recorder.result(list(dict.fromkeys(warnings)))


def _paces(model: Model, system: System, groups: list[Group], changes: np.ndarray) -> list[Pace]:
    """The legs of a cyclic history share one trial."""
    paces: list[Pace] = []
    for index, change in enumerate(changes):
        if index and model.stages[index].leg and model.stages[index - 1].leg:
            paces.append(paces[-1].scaled(np.abs(change).max() / np.abs(changes[index - 1]).max()))
        else:
            system.bodies["change"] = change
            paces.append(find_pace(system, groups))
    return paces


def _envelope_has_fallen(legs: list[tuple[float, float]], share: float) -> bool:
    """Whether the last two legs, each given by its end and its peak load, went as far as any before them in
    their direction and carried less than `share` of the most."""

    def is_weak(own: list[tuple[float, float]]) -> bool:
        ends, peaks = np.array(own).T
        return bool(abs(ends[-1]) >= 0.999 * np.abs(ends).max() and peaks[-1] < share * peaks.max())

    return len(legs) > 3 and is_weak(legs[::2]) and is_weak(legs[1::2])


def _actions(model: Model, system: System) -> np.ndarray:
    """(stages + 1, bodies, 6): the loads on free degrees of freedom and the displacements of the others."""
    names = [body.name for body in model.bodies]
    totals = np.zeros((len(model.stages) + 1, len(names), 6))
    for index, stage in enumerate(model.stages):
        loads = [load for load in stage.forces if system.bodies["free"][names.index(load.body), load.dof]]
        for action in (*loads, *stage.motions):
            totals[index + 1 :, names.index(action.body), action.dof] = action.value
    return totals


@contextmanager
def helpers(system: System, count: int) -> Iterator[None]:
    """Threads that take a share of the elements in every step made meanwhile."""
    finished = threading.Event()

    def help_out(first_task: int) -> None:
        while not finished.wait(2e-4):
            time_step.assist(system, first_task)

    count = min(count, len(system.tasks) // 4)
    starts = [len(system.tasks) * number // (count + 1) for number in range(1, count + 1)]
    threads = [threading.Thread(target=help_out, args=(start,), daemon=True) for start in starts]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        finished.set()
        for thread in threads:
            thread.join()
