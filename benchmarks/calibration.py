"""Fit the constants of fe_driver/members/fitted.py to published tests, and cross-validate them by series.

    python benchmarks/calibration.py TESTS RUNS

TESTS is the folder with the tables of tests; RUNS keeps the solves, so a run can be resumed. It prints
the constants that it ends with. docs/calibration.md describes the method.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from specimens import Specimen, results, specimens

from fe_driver.members.fitted import Fitted

# For each constant: what is expected of it beforehand, the deviation of its logarithm from that, and the
# step in its logarithm over which slopes are taken.
PRIORS = {
    "ft_over_fc": (0.1, 0.3, 0.12),
    "Df": (0.85, 0.3, 0.05),
    "efc": (3e-4, 1.5, 0.25),
    "size": (150.0, 0.7, 0.5),
    "Bh": (0.003, 0.7, 0.5),
    "wall_exponent": (0.2, 1.0, 0.7),
}
START = Fitted(ft_over_fc=0.085, Df=1.13, efc=3e-4, size=100.0, Bh=0.0012, wall_exponent=0.2)
AIM = 0.97  # simulated over tested strength: an error on the unsafe side is the worse one
GROUPS = ("stubs", "beams", "Lu", "shear")
# The deviation that each misfit is divided by. Lu's 36 stubs are nearly alike, so each counts for less.
SCATTER = {"stubs": 0.115, "beams": 0.09, "shear": 0.05, "Lu": 0.15, "hoop": 0.07, "coupons": 0.35}


@dataclass
class Problem:
    tests: list[Specimen]
    runs: Path

    def __post_init__(self) -> None:
        self.hoops = [i for i, one in enumerate(self.tests) if one.group == "Lu" and not one.case.member.Vf]
        steels = {(c.given["fy"], c.given["fu"]): i for i, c in enumerate(self._cases) if "fu" in c.given}
        self.coupons = list(steels.values())
        rows = [*range(len(self.tests)), *self.hoops, *self.coupons]
        self.series = np.array([self.tests[i].series for i in rows])
        groups = [one.group for one in self.tests]
        self.groups = np.array(groups + ["hoop"] * len(self.hoops) + ["coupons"] * len(self.coupons))
        self.weights = 1 / np.array([SCATTER[group] for group in self.groups])

    @property
    def _cases(self):
        return [one.case for one in self.tests]

    def misfits(self, fitted: Fitted, coarse: tuple[str, ...] = ()) -> np.ndarray:
        """The logarithms of simulated over aimed strengths, then the errors of hoop stresses and of fu.

        The groups in `coarse` are solved on a coarse mesh.
        """
        tests = [one.with_constants(fitted) for one in self.tests]
        found = results([(one.coarse() if one.group in coarse else one).case for one in tests], self.runs)
        strengths = [row[one.column] / one.tested / AIM for one, row in zip(tests, found, strict=True)]
        hoops = [found[i]["hoop_stress_ratio"] + abs(tests[i].case.variables["alpha"]) for i in self.hoops]
        steels = [tests[i].case.member for i in self.coupons]
        gains = [(fitted.tensile_strength(m.fy, m.t) - m.fy) / (m.fu - m.fy) for m in steels]
        return np.concatenate([np.log(strengths), hoops, np.log(gains)])

    def slopes(self, fitted: Fitted) -> np.ndarray:
        """(misfits, constants): with the logarithm of each constant."""
        here = self.misfits(fitted, GROUPS)
        steps = np.diag([step for _, _, step in PRIORS.values()])
        return np.column_stack(
            [(self.misfits(moved(fitted, step), GROUPS) - here) / step.max() for step in steps]
        )

    def best_step(
        self, fitted: Fitted, misfits: np.ndarray, slopes: np.ndarray, without: str = ""
    ) -> np.ndarray:
        """Gauss and Newton's, in the logarithms of the constants."""
        expected, deviation, _ = np.array(list(PRIORS.values())).T
        weights = np.where(self.series == without, 0, self.weights)
        offsets = np.log([getattr(fitted, name) for name in PRIORS] / expected)
        matrix = np.vstack([weights[:, None] * slopes, np.diag(1 / deviation)])
        return np.linalg.lstsq(matrix, -np.concatenate([weights * misfits, offsets / deviation]))[0]

    def held_out(self, fitted: Fitted, misfits: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The misfits that each series has with constants fitted to all the others."""
        found = misfits.copy()
        for series in np.unique(self.series):
            own = self.series == series
            found[own] += slopes[own] @ self.best_step(fitted, misfits, slopes, without=series)
        return found

    def ratios(self, misfits: np.ndarray, group: str) -> np.ndarray:
        return AIM * np.exp(misfits[self.groups == group])


def moved(fitted: Fitted, step: np.ndarray) -> Fitted:
    pairs = zip(PRIORS, np.exp(step), strict=True)
    return Fitted(**{name: float(f"{getattr(fitted, name) * factor:.3g}") for name, factor in pairs})


def report(problem: Problem, fitted: Fitted, misfits: np.ndarray, slopes: np.ndarray) -> None:
    held_out = problem.held_out(fitted, misfits, slopes)
    for group in GROUPS:
        seen, unseen = problem.ratios(misfits, group), problem.ratios(held_out, group)
        print(
            f"  {group:6} mean {seen.mean():.3f}, COV {seen.std(ddof=1) / seen.mean():.4f}; "
            f"held out {unseen.mean():.3f}, {unseen.std(ddof=1) / unseen.mean():.4f}"
        )
    print(f"  Hoop stress over fy, less Lu's: {misfits[problem.groups == 'hoop'].mean():.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", type=Path)
    parser.add_argument("runs", type=Path)
    arguments = parser.parse_args()
    problem = Problem(specimens(arguments.tests), arguments.runs)
    slopes = problem.slopes(START)
    # Only the shear beams need the default mesh for the first step.
    near = moved(START, problem.best_step(START, problem.misfits(START, GROUPS[:-1]), slopes))
    fitted = moved(near, problem.best_step(near, problem.misfits(near), slopes))
    print(fitted, flush=True)
    misfits = problem.misfits(fitted)
    report(problem, fitted, misfits, slopes)
    print(f"A further step would give {moved(fitted, problem.best_step(fitted, misfits, slopes))}")
