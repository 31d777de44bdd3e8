"""The columns, comparisons and fits that a study asks for, checked before anything is solved."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from pydantic import BaseModel

from fe_driver.members import Member
from fe_driver.study.matrix import Layout
from fe_driver.study.rounds import SurrogateRequest, read_surrogate
from fe_driver.study.source import Place
from fe_driver.study.spec import Compare, Fit, Reference, Selection, StudyFile
from fe_driver.study.values import parse_formula
from postproc.errors import suggestion
from postproc.formula import CONSTANTS
from postproc.labels import check_label
from postproc.plotting import read_style
from postproc.tables import split_header
from postproc.units import is_common_unit

LEAST_SQUARES_KEYS = {"model", "coefficients", "bounds", "error"}
KEYS_OF_FIT = {
    "least_squares": LEAST_SQUARES_KEYS,
    "conservative": LEAST_SQUARES_KEYS | {"safe_share"},
    "discriminant": {"target", "variables"},
}


class Analyses(BaseModel, frozen=True):
    """Plain data, so that a campaign's folder can keep it."""

    references: dict[str, Reference] = {}
    columns: dict[str, str] = {}
    compare: list[Compare] = []
    fit: list[Fit] = []
    surrogate: SurrogateRequest | None = None
    labels: dict[str, str] = {}
    style: dict[str, Any] = {}  # matplotlib's settings


def read_analyses(
    spec: StudyFile, columns: Collection[str], top: Place, member: type[Member], layouts: Sequence[Layout]
) -> Analyses:
    known = list(columns)
    for name, reference in spec.references.items():
        _check_new(name, known, top.at("references", name))
        _check_reference(reference, known, top.at("references", name))
        known.append(name)
    for name, text in spec.columns.items():
        _check_new(name, known, top.at("columns", name))
        parse_formula(text, known, top.at("columns", name), headers=True)
        known.append(name)
    compare = []
    for index, comparison in enumerate(spec.compare):
        _check_selection(comparison, known, top.at("compare", index))
        for each in [comparison] if comparison.predicted else _of_every_strength(comparison, member):
            _check_comparison(each, known, top.at("compare", index))
            compare.append(each)
    for index, fit in enumerate(spec.fit):
        _check_selection(fit, known, top.at("fit", index))
        _check_fit(fit, known, top.at("fit", index))
    for name, label in spec.figures.labels.items():
        with top.at("figures", "labels", name).blamed():
            check_label(label)
    with top.at("figures", "style").blamed():
        style = read_style(spec.figures.style, top.path.parent)
    return Analyses(
        references=spec.references,
        columns=spec.columns,
        compare=compare,
        fit=spec.fit,
        surrogate=read_surrogate(spec, layouts, known, next(iter(member.columns)), top),
        labels=spec.figures.labels,
        style=style,
    )


def _of_every_strength(comparison: Compare, member: type[Member]) -> list[Compare]:
    """The simulation first, and then each equation."""
    main, equations = next(iter(member.columns)), member.equations
    names = {member.tested_column or main: "Simulation"}
    names |= {column: equations.columns[column] for column in equations.comparisons.get(main, ())}
    return [
        comparison.model_copy(
            update={"predicted": column, "name": f"{name} against {comparison.name or comparison.observed}"}
        )
        for column, name in names.items()
    ]


def _check_new(name: str, known: Collection[str], place: Place) -> None:
    if name in known or name in CONSTANTS:
        raise place.error("the table has this column already. Choose another name.")


def _check_reference(reference: Reference, known: Collection[str], place: Place) -> None:
    parse_formula(reference.where, known, place.at("where"), condition=True, headers=True)
    for key, names in (("column", [reference.column]), ("same", reference.same)):
        for name in names:
            if name not in known:
                raise place.at(key).error(f"the results have no column '{name}'. {suggestion(name, known)}")


def _check_term(text: str, known: Collection[str], place: Place) -> None:
    if text not in known:  # a header such as `V (kN)` may stand alone
        parse_formula(text, known, place, headers=True)


def _check_selection(selection: Selection, known: Collection[str], place: Place) -> None:
    if selection.where is not None:
        parse_formula(selection.where, known, place.at("where"), condition=True, headers=True)
    if selection.by is not None:
        _check_term(selection.by, known, place.at("by"))


def _check_comparison(comparison: Compare, known: Collection[str], place: Place) -> None:
    sides = {"predicted": comparison.predicted, "observed": comparison.observed}
    for key, text in sides.items():
        _check_term(text, known, place.at(key))
    units = [split_header(text)[1].lower() for text in sides.values() if text in known]
    if len(set(filter(is_common_unit, units))) > 1:
        problem = f"'{comparison.observed}' and '{comparison.predicted}' are in different units."
        raise place.at("observed").error(f"{problem} Write a formula that converts one of them.")


def _check_fit(fit: Fit, known: Collection[str], place: Place) -> None:
    own = KEYS_OF_FIT[fit.kind]
    if unused := sorted(fit.model_fields_set - own - {"kind", *Selection.model_fields}):
        taken = ", ".join(sorted(own))
        raise place.at(unused[0]).error(f"a {fit.kind} fit does not use it. It takes {taken}.")
    for key in sorted(own - {"bounds"}):
        if not getattr(fit, key):
            raise place.at(key).error(f"it is missing. A {fit.kind} fit needs it.")
    if fit.model is None:
        _check_term(str(fit.target), known, place.at("target"))
        for text in fit.variables:
            _check_term(text, known, place.at("variables"))
        return
    sides = re.split(r"(?<![=<>!])=(?!=)", fit.model)
    if len(sides) != 2:
        raise place.at("model").error("it needs one '=', as in 'V_kN = k * fc**p'.")
    _check_term(sides[0].strip(), known, place.at("model"))
    used = parse_formula(sides[1].strip(), [*known, *fit.coefficients], place.at("model"), headers=True).names
    for name in fit.coefficients:
        if name not in used:
            raise place.at("coefficients").error(f"'{name}' is not in the model. {suggestion(name, used)}")
    for name, (low, high) in fit.bounds.items():
        if name not in fit.coefficients:
            raise place.at("bounds").error(
                f"'{name}' is no coefficient. {suggestion(name, fit.coefficients)}"
            )
        if not (low <= fit.coefficients[name] <= high and low < high):
            raise place.at("bounds").error(f"'{name}' must start between {low:g} and {high:g}.")
