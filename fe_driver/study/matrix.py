"""A study's matrices: the product of their sweeps, as rows that may still hold formulas."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import Any

from fe_driver.study.case_names import NamePattern
from fe_driver.study.source import Place
from fe_driver.study.spec import Matrix, StudyFile, TableSweep
from fe_driver.study.sweeps import Factor, Point, axis_factors
from fe_driver.study.table_sweep import table_factor
from fe_driver.study.values import Vocabulary, formula_or_label, parse_formula, refuse_strays
from postproc.formula import Formula


@dataclass
class Layout:
    """One matrix, with what the top of the file gives to all of them."""

    fixed: list[Point]  # from [parameters] and [variables]; later ones win, and the sweeps over them all
    factors: list[Factor]
    variables: list[str]
    constraints: list[tuple[Formula, Place]]
    pattern: NamePattern | None

    @property
    def size(self) -> int:
        return math.prod(factor.size for factor in self.factors)

    @property
    def keys(self) -> set[str]:
        """All that it sets."""
        return {key for factor in self.factors for key in factor.keys}.union(*(p.values for p in self.fixed))

    @cached_property
    def uses_efc(self) -> bool:
        listed = (factor.points() for factor in self.factors if not factor.ranges)
        values = (value for point in chain(self.fixed, *listed) for value in point.values.values())
        return any(isinstance(value, Formula) and "efc" in value.names for value in values)

    def combinations(self) -> Iterator[tuple[Point, ...]]:
        return product(*([point] for point in self.fixed), *(factor.points() for factor in self.factors))


def read_layouts(spec: StudyFile, vocabulary: Vocabulary, top: Place, notes: list[str]) -> list[Layout]:
    shared = _factors(spec, vocabulary, top, notes)
    layouts = []
    for index, matrix in enumerate(spec.matrix or [Matrix()]):
        place = top.at("matrix", index)
        factors = shared + _factors(matrix, vocabulary, place, notes)
        _refuse_twice_swept(factors)
        layouts.append(_layout([(spec, top), (matrix, place)], factors, vocabulary))
        for factor in shared:
            if fixed := sorted(set(factor.keys) & {*matrix.parameters, *matrix.variables}):
                key = fixed[0]
                raise place.error(f"it fixes {key}, which the sweep at {factor.place} sets. Move that sweep.")
    for key in spec.parameters:
        # A value that looks in force and is not would mislead whoever reads or edits the study.
        caveats = [next((f.caveat for f in layout.factors if key in f.keys), "") for layout in layouts]
        if all(caveats):
            notes.append(f"{top.at('parameters', key)}: {key} {caveats[0]}")
    size = sum(layout.size for layout in layouts)
    if size > spec.limits.cases:
        raise top.at("matrix" if spec.matrix else "sweep").error(
            f"the study has {size:,} cases, over the limit of {spec.limits.cases:,}. "
            "Sweep fewer values, or raise cases under [limits]."
        )
    return layouts


def _factors(matrix: Matrix, vocabulary: Vocabulary, place: Place, notes: list[str]) -> list[Factor]:
    factors = []
    for index, sweep in enumerate(matrix.sweep):
        if isinstance(sweep, TableSweep):
            factors.append(table_factor(sweep, vocabulary, place.at("sweep", index), notes))
        else:
            factors += axis_factors(sweep, vocabulary, place.at("sweep", index))
    return factors


def _refuse_twice_swept(factors: list[Factor]) -> None:
    first: dict[str, Place] = {}
    for factor in factors:
        for key in factor.keys:
            if key in first:
                problem = f"the sweep at {first[key]} sets it too. Keep one, or rename or ignore the column."
                raise factor.place.at(key).error(problem)
            first[key] = factor.place


def _layout(levels: list[tuple[Matrix, Place]], factors: list[Factor], vocabulary: Vocabulary) -> Layout:
    swept = [key for factor in factors for key in factor.keys]
    names = [*(key for matrix, _ in levels for key in matrix.variables), *swept]
    variables = [name for name in dict.fromkeys(names) if name not in vocabulary.units]
    known = [*vocabulary.units, *variables]
    fixed, constraints, pattern = [], [], None
    for matrix, place in levels:
        # Only what sets one matrix apart from the others belongs in its cases' names.
        label = "" if isinstance(matrix, StudyFile) else None
        for section, values in (
            ("parameters", _parameters(matrix, vocabulary, place.at("parameters"))),
            ("variables", _variables(matrix, vocabulary, known, place.at("variables"))),
        ):
            if values:
                fixed.append(Point(values, place.at(section), label))
        for index, text in enumerate(matrix.constraints):
            origin = place.at("constraints", index)
            constraints.append((parse_formula(text, known, origin, condition=True), origin))
        if matrix.case_name is not None:
            pattern = NamePattern(matrix.case_name, known, place.at("case_name"))
    return Layout(fixed, factors, variables, constraints, pattern)


def _parameters(matrix: Matrix, vocabulary: Vocabulary, place: Place) -> dict[str, Any]:
    for key in matrix.parameters:
        refuse_strays(key, place.at(key))
        if key not in vocabulary.units:
            advice = "Move it under [variables]." if key in vocabulary.own else vocabulary.nearest_key(key)
            raise place.at(key).error(f"there is no such parameter. {advice}")
    return {key: vocabulary.read(key, value, place.at(key)) for key, value in matrix.parameters.items()}


def _variables(matrix: Matrix, vocabulary: Vocabulary, known: list[str], place: Place) -> dict[str, Any]:
    values = {}
    for key, given in matrix.variables.items():
        refuse_strays(key, place.at(key))
        with place.at(key).blamed():
            vocabulary.check_free(key)
        value = vocabulary.read(key, given, place.at(key))
        values[key] = formula_or_label(value, known) if isinstance(value, str) else value
    return values
