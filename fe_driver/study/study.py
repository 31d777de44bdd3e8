"""A study file, read and checked in full."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fe_driver.members import DECK, MEMBER_NAMES, get_member, member_class
from fe_driver.members.coverage import DOUBTFUL_KEYS, unit_doubts
from fe_driver.members.shape_keys import ShapeKeys
from fe_driver.study.analyses import Analyses, read_analyses
from fe_driver.study.case import Case
from fe_driver.study.columns import OURS_PREFIX, added_columns, prediction_columns, solve_columns
from fe_driver.study.deck import check_names, check_request, read_deck
from fe_driver.study.doubts import attach, of_all_cases, study_doubts
from fe_driver.study.inputs import StudyLike, read_source
from fe_driver.study.matrix import read_layouts
from fe_driver.study.measured import Curves, error_columns, read_measured
from fe_driver.study.planner import Planner
from fe_driver.study.rounds import Calibration, read_calibration
from fe_driver.study.search import Search, read_search, search_columns
from fe_driver.study.solver_options import read_solver, read_templates
from fe_driver.study.source import Place
from fe_driver.study.spec import Axes, StudyFile, TableSweep
from fe_driver.study.specimen_columns import ratios_as_quantities, specimen_doubts
from fe_driver.study.table_sweep import has_column, mixes_shapes
from fe_driver.study.unsupported import not_supported
from fe_driver.study.values import Vocabulary, tidy

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Study:
    path: Path
    name: str
    description: str
    member_name: str
    solver_name: str
    solver_options: Mapping[str, Any]
    templates: Path | None  # the user's folder of overrides
    cases: tuple[Case, ...] = field(repr=False)  # with a search, each is at the bracket's upper end
    swept: tuple[str, ...]  # the parameters and variables that differ between cases
    search: Search | None
    analyses: Analyses
    notes: tuple[str, ...]  # what was assumed, dropped or merged: show them to the user
    _planner: Planner = field(repr=False)
    included: Mapping[str, Path] = field(default_factory=dict)  # by the templates, from outside their folder
    files: Mapping[str, str] = field(default_factory=dict)  # what stands for a study that Python has changed
    doubts: tuple[str, ...] = ()  # those of the notes that are warnings or flags
    measured: Curves = field(default_factory=dict, repr=False)
    calibration: Calibration | None = None

    def plan(self) -> "pd.DataFrame":
        """A row a case: its name, every parameter with the defaults filled in, and the user's variables."""
        import pandas as pd

        columns = {"case": pd.Series([case.name for case in self.cases])}
        for key in self._planner.parameters:
            values = self._planner.rows.column(key)
            alike = values.count(values[0]) == len(values)
            columns[key] = pd.Series(
                pd.Series(values[:1]).to_numpy().repeat(len(values)) if alike else values
            )
        for name in self._planner.variables:
            columns[name] = pd.Series([case.variables[name] for case in self.cases])
        return pd.DataFrame(columns, copy=False)

    def case_with(
        self, case: Case, values: Mapping[str, float], name: str, constrained: bool = False
    ) -> Case:
        """One of `cases` with other values, for a calibration or a surrogate. Raises InputError."""
        return self._planner.case_with(case, values, name, constrained)

    def case_at(self, case: Case, value: float) -> Case:
        """One of `cases` with the searched parameter at `value`, and its formulas worked out again."""
        return self._planner.case_at(case, value)


def load_study(
    path: StudyLike, solver: str | None = None, cases: Any = None, overrides: Mapping[str, Any] | None = None
) -> Study:
    """Read a study and check every case. The arguments are those of `fe_driver.plan`. Raises InputError."""
    notes: list[str] = []
    source = read_source(path, cases, overrides or {}, notes)
    spec, top = source.spec, source.top
    if spec.member != DECK:
        if spec.member not in MEMBER_NAMES and (lacking := not_supported(spec.member)):
            raise top.at("member").error(f"{lacking} The members are {', '.join(MEMBER_NAMES)}.")
        with top.at("member").blamed():
            get_member(spec.member)
    solver_name, options = read_solver(spec, solver, top, notes)
    deck = read_deck(spec, solver_name, top, notes)
    member = member_class(spec.member, deck.description if deck else {})
    templates, digest, included = None, "", dict[str, Path]()
    if spec.templates is not None:
        templates, digest, included = read_templates(spec.templates, solver_name, top.at("templates"))
    results = solve_columns(member)
    later = [*prediction_columns(member), *(search_columns(spec.search.parameter) if spec.search else ())]
    later += error_columns(member) if spec.measured else []
    declared = {name for matrix in (spec, *spec.matrix) for name in matrix.variables}
    in_formulas = set(_formula_names(spec))
    own, added = declared | in_formulas, added_columns(member)
    if deck:
        check_names(deck, spec, [*results, *later], in_formulas, top)
    dormant = _dormant_keys(spec, member.added_keys(), own, top)
    reserved = [name for name in (*results, *later) if name not in added]
    vocabulary = Vocabulary(member, reserved, own, dormant, deck, declared | _swept_names(spec), spec.member)
    layouts = read_layouts(spec, vocabulary, top, notes)
    for factor in (factor for layout in layouts for factor in layout.factors if factor.is_table):
        for key in (key for key in overrides or () if key in factor.keys):
            raise top.at(key).error("the override would not apply, as a table sets it. Drop that column.")
    calibration = read_calibration(spec, vocabulary, layouts, top)
    variables = list(dict.fromkeys(name for layout in layouts for name in layout.variables))
    shadowing = {
        name: f"{name} is taken as a name of your own, and does not change the model. "
        f"To set the parameter {name} with it, give {name} under [parameters] as well."
        for name in variables
        if name in dormant and name not in declared
    }
    # Tables of round tubes have an H or a section of their own, and those are judged by their values.
    idle = [shadowing.pop(name) for name in list(shadowing) if name not in (*own, *ShapeKeys.model_fields)]
    notes += [f"{top.path}: {text}" for text in shadowing.values()]
    taken = {*variables, *spec.columns, *spec.references}
    yielding = {*dormant, *added}
    ours = [OURS_PREFIX + name if name in taken else name for name in yielding]
    columns = [*vocabulary.units, *variables, *(name for name in results if name not in added), *sorted(ours)]
    search = read_search(spec.search, vocabulary, columns, top.at("search")) if spec.search else None
    for factor in (factor for layout in layouts for factor in layout.factors):
        if search and search.parameter in factor.keys:
            raise factor.place.at(search.parameter).error("[search] sets it too. Keep one of them.")
    analyses = read_analyses(
        spec, [*columns, *(name for name in later if name not in added)], top, member, layouts
    )

    blank = Case(
        top.path.stem,
        spec.member,
        solver_name,
        {},
        {},
        deck.solver_options if deck else options,
        digest,
        deck,
    )
    has_plateau = not deck and any("hardening_ratio" in layout.keys for layout in layouts)
    starts = {search.parameter: search.high} if search else {}
    starts |= {key: tidy(sum(ends) / 2) for key, ends in (calibration.ranges if calibration else {}).items()}
    again = bool(starts or (spec.surrogate and spec.surrogate.solves))
    planner = Planner(blank, top, spec.limits.elements, search, variables, has_plateau, starts, again)
    for layout in layouts:
        planner.add(layout)
    if not planner.cases:
        raise top.at("constraints").error(f"they drop all {planner.counts['dropped']:,} cases. Loosen them.")
    if deck:
        first = planner.cases[0]
        if len(planner.cases) > 1 and all(case.key == first.key for case in planner.cases):
            raise top.at("sweep").error(
                f"every case gives the same deck. Vary a name that {deck.source.path.name} uses."
            )
        check_request(deck, first.member.values() | dict(first.variables), top.at("deck"))
    for name in analyses.surrogate.inputs if analyses.surrogate else ():
        if isinstance({**planner.cases[0].given, **planner.cases[0].variables}.get(name), str):
            raise top.at("surrogate", "inputs").error(
                f"they must be numbers, and {name} is a word. List the others, and pick one with `where`."
            )
    doubts = []
    if not deck:
        doubts += [f"{top.path}: {doubt}" for doubt in unit_doubts(planner.least_values(DOUBTFUL_KEYS))]
        found = [*study_doubts(spec, layouts, planner, in_formulas), *specimen_doubts(layouts, planner)]
        found += [of_all_cases(text, planner) for text in idle]
        doubts += attach([*found, *ratios_as_quantities(spec, planner)], planner)
    measured = read_measured(spec.measured, planner.cases, top.at("measured"), notes) if spec.measured else {}
    for key, ends in calibration.ranges.items() if calibration else ():
        for case, end in product(planner.cases, ends):  # a range that leaves the member's shows now
            planner.case_with(case, {key: end}, case.name)
    for count, fate in (("dropped", "dropped by the constraints"), ("repeated", "repeated, and listed once")):
        if planner.counts[count]:
            notes.append(f"Cases {fate}: {planner.counts[count]:,}.")
    return Study(
        path=top.path,
        name=spec.name or top.path.stem,
        description=spec.description,
        member_name=spec.member,
        solver_name=solver_name,
        solver_options=options,
        templates=templates,
        cases=tuple(planner.cases),
        swept=(
            *_differing([c.given for c in planner.cases]),
            *_differing([c.variables for c in planner.cases]),
        ),
        search=search,
        analyses=analyses,
        notes=tuple(dict.fromkeys([*notes, *doubts])),
        _planner=planner,
        included=included,
        files=source.files,
        doubts=tuple(doubts),
        measured=measured,
        calibration=calibration,
    )


def _dormant_keys(spec: StudyFile, added: list[str], own: set[str], top: Place) -> list[str]:
    """A study that was valid before a key was added keeps its meaning. So the key is in force only where the
    study sets it in a way that was then an error."""
    matrices = (spec, *spec.matrix)
    declared = {name for matrix in matrices for name in matrix.variables}
    named = {name for matrix in matrices for name in matrix.parameters}
    swept = _swept_names(spec)
    if spec.search:
        swept.add(spec.search.parameter)
    named |= set(spec.calibrate.parameters if spec.calibrate else ())
    in_force = named | (swept - own)
    if added and _has_boxes(spec, in_force - declared, top):
        in_force |= set(ShapeKeys.model_fields)
    return [key for key in added if key not in in_force - declared]


def _has_boxes(spec: StudyFile, in_force: set[str], top: Place) -> bool:
    """A study that sets a box's key, or gives no diameter, was an error while all tubes were round."""
    if in_force & {"section", "H"}:
        return any(
            matrix.parameters.get("section") != "circular"
            for matrix in (spec, *spec.matrix)
            if matrix.parameters or matrix.sweep
        )
    tables = [
        each for matrix in (spec, *spec.matrix) for each in matrix.sweep if isinstance(each, TableSweep)
    ]
    rounds = [each for each in tables if has_column(each, "D", top)]
    mixed = len(rounds) == 1 and mixes_shapes(rounds[0], top)
    return "D" not in in_force | _swept_names(spec) and (mixed or not rounds)


def _swept_names(spec: StudyFile) -> set[str]:
    sweeps = (each for matrix in (spec, *spec.matrix) for each in matrix.sweep)
    return {key for each in sweeps if isinstance(each, Axes) for key in each.axes}


def _formula_names(spec: StudyFile) -> Iterator[str]:
    """Every word in a text that can be a formula of the cases."""
    for matrix in (spec, *spec.matrix):
        values = [*matrix.parameters.values(), *matrix.variables.values()]
        for sweep in matrix.sweep:
            if isinstance(sweep, Axes):
                values += (value for axis in sweep.axes.values() if isinstance(axis, list) for value in axis)
            else:
                values += (value for row in sweep.rows or [] for value in row.values())
        for text in (value for value in values if isinstance(value, str)):
            yield from (quoted or word for quoted, word in re.findall(r"`([^`]+)`|([^\W\d]\w*)", text))


def _differing(rows: list[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(chain.from_iterable(rows))
    return [key for key in keys if any(row.get(key) != rows[0].get(key) for row in rows)]
