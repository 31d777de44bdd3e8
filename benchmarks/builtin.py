"""How the built-in solver's cost scales: python benchmarks/builtin.py

1. Processor time per element and step, and memory per element, for a stub column at two sizes ten times
   apart. Both are measured over the same steps, from first yield to well into the plastic range.
2. The time of the same steps on one thread and on two, by the clock.
3. A whole run of each member's example, in this process.
"""

import time
import tracemalloc

import numpy as np

from fe_driver.explicit import solve, time_step
from fe_driver.explicit.run import COURANT, helpers
from fe_driver.explicit.system import build_system
from fe_driver.explicit.throttle import ramp
from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.model import Model, Z
from fe_driver.solvers import get_solver

STEPS, CHUNK, STRAIN = 3000, 100, 0.006
ROUNDS = 7  # the sizes take turns, and the median counts: a shared machine's speed wanders


def example(name: str, **values: float) -> Model:
    member = get_member(name)
    return member.create({**member.example, **values}, get_solver("builtin").capabilities).build()


def elements(model: Model) -> int:
    return sum(len(part.cells) for part in model.parts)


def shorten(model: Model, threads: int) -> tuple[float, float]:
    """Seconds per step over the second half of a shortening: the processor's, and by the clock."""
    system, _ = build_system(model, 1.0, COURANT)
    head = [body.name for body in model.bodies].index("head")
    system.bodies["change"][head, Z] = -STRAIN * np.ptp(model.points[:, Z])
    with helpers(system, threads - 1):
        for index, shares in enumerate(ramp(STEPS).reshape(-1, CHUNK)):
            if index == STEPS // CHUNK // 2:
                processor, clock = time.process_time(), time.perf_counter()
            time_step.weigh(system)
            time_step.advance(system, shares, 0.01, 0.02)
        return 2 * (time.process_time() - processor) / STEPS, 2 * (time.perf_counter() - clock) / STEPS


def peak_memory(model: Model) -> int:
    """Of the arrays of a whole run, its frames included. A hasty run holds as much as a slow one."""
    tracemalloc.start()
    solve(model, rate=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    solve(example("stub_column", refinement=0.3))  # compiles, if need be
    models = [example("stub_column", refinement=refinement) for refinement in (1.0, 2.25)]
    rounds = [[(*shorten(model, 1), shorten(model, 2)[1]) for model in models] for _ in range(ROUNDS)]
    costs = []
    for model, (processor, clock, threaded) in zip(models, np.median(rounds, axis=0), strict=True):
        count = elements(model)
        costs.append((count, 1e9 * processor / count, peak_memory(model) / count))
        print("{} elements: {:.0f} ns per element and step, {:.0f} bytes per element".format(*costs[-1]))
        print(f"  two threads: {clock / threaded:.2f} times as fast as one")
    print(
        "{:.1f} times the elements: time {:.2f} times, memory {:.2f} times".format(*np.divide(*costs[::-1]))
    )
    for name in MEMBER_NAMES:
        model, start = example(name), time.process_time()
        solve(model)
        print(f"{name}: {elements(model)} elements, {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main()
