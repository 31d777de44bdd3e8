"""[calibrate] and [surrogate], which choose further solves from the results of earlier ones."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from fe_driver.study.matrix import Layout
from fe_driver.study.source import Place
from fe_driver.study.spec import Axes, StudyFile, SurrogateSpec
from fe_driver.study.values import Vocabulary, parse_formula
from postproc import fitting
from postproc.errors import suggestion
from postproc.formula import Formula

Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Calibration:
    ranges: Ranges
    solves: int  # the most for each test


class SurrogateRequest(SurrogateSpec):
    """With its defaults filled in."""

    ranges: dict[str, list[float]] = Field(default={})  # of the inputs that a sampled sweep draws

    def fitted(self, table: Any) -> fitting.Surrogate:
        narrowed = Formula(self.where).names if self.where else ()  # these get the ranges of their rows
        ranges = {name: ends for name, ends in self.ranges.items() if name not in narrowed}
        return fitting.surrogate(table, self.response, self.inputs, ranges=ranges, where=self.where)


def read_calibration(
    spec: StudyFile, vocabulary: Vocabulary, layouts: Sequence[Layout], top: Place
) -> Calibration | None:
    if spec.calibrate is None:
        return None
    place, ranges = top.at("calibrate"), {}
    if spec.search or spec.surrogate:
        raise place.error(
            f"it cannot go with [{'search' if spec.search else 'surrogate'}]. Make two studies."
        )
    if spec.measured is None:
        raise place.error('it needs curves to match. Add a table [measured], with file = "test.csv".')
    known = [*vocabulary.numeric, *(name for layout in layouts for name in layout.variables)]
    for key, ends in spec.calibrate.parameters.items():
        at = place.at("parameters", key)
        if key not in known or vocabulary.is_whole(key):
            raise at.error(
                f"it is no parameter or variable that takes any number. {suggestion(key, set(known) - {key})}"
            )
        for factor in (factor for layout in layouts for factor in layout.factors if key in factor.keys):
            raise at.error(f"the sweep at {factor.place} sets it too. Keep one, or calibrate a factor on it.")
        ranges[key] = vocabulary.read_ends(key, ends, at)
    if spec.calibrate.solves < (least := 5 * len(ranges) + 3):
        raise place.at("solves").error(f"these parameters need at least {least}. Raise it.")
    return Calibration(ranges, spec.calibrate.solves)


def read_surrogate(
    spec: StudyFile, layouts: Sequence[Layout], columns: Collection[str], strength: str, top: Place
) -> SurrogateRequest | None:
    if (asked := spec.surrogate) is None:
        return None
    place, factors = top.at("surrogate"), [factor for layout in layouts for factor in layout.factors]
    ranges = {key: list(ends) for factor in factors for key, ends in (factor.ranges or {}).items()}
    sweeps = [each for matrix in (spec, *spec.matrix) for each in matrix.sweep if isinstance(each, Axes)]
    inputs = asked.inputs or list(dict.fromkeys(key for sweep in sweeps for key in sweep.axes))
    if not inputs:
        raise place.at("inputs").error('it is missing. List what varies, as in inputs = ["D", "fc"].')
    for name in (name for name in inputs if name not in columns):
        raise place.at("inputs").error(f"the results have no column '{name}'. {suggestion(name, columns)}")
    response = asked.response or (f"least_{spec.search.parameter}" if spec.search else strength)
    if response not in columns:
        parse_formula(response, columns, place.at("response"), headers=True)
    if asked.where:
        parse_formula(asked.where, columns, place.at("where"), condition=True, headers=True)
    if asked.tolerance and not asked.solves:
        raise place.at("solves").error("a tolerance needs a budget. Add, for instance, solves = 60.")
    if asked.solves:
        others = any(factor.size > 1 and not factor.ranges for factor in factors)
        if spec.search or others or len(layouts) > 1 or set(inputs) != set(ranges):
            raise place.at("solves").error(
                "cases can be added only where a sobol or latin_hypercube sweep varies all the inputs, and "
                "nothing else varies. Sweep so, or leave it out."
            )
        if layouts[0].size < (least := len(inputs) + 3):
            raise top.at("sweep").error(
                f"the surrogate needs at least {least} cases to start from. Raise samples."
            )
    filled = {"inputs": inputs, "response": response, "ranges": ranges if len(layouts) == 1 else {}}
    return SurrogateRequest.model_validate(asked.model_dump() | filled)
