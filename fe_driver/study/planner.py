"""From rows with formulas to checked, named cases."""

import gc
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import compress, islice
from typing import Any

from fe_driver.members import Member
from fe_driver.members.base import ParameterError
from fe_driver.members.tube import UNUSED_EFC
from fe_driver.solvers import get_solver
from fe_driver.study.batches import Row, resolve_together
from fe_driver.study.case import Case
from fe_driver.study.case_names import Names, default_name
from fe_driver.study.matrix import Layout
from fe_driver.study.rows import Rows
from fe_driver.study.search import Search
from fe_driver.study.source import Place
from fe_driver.study.spec import Limits
from fe_driver.study.sweeps import Point
from fe_driver.study.unsupported import not_supported
from fe_driver.study.values import resolve
from postproc.errors import InputError
from postproc.formula import Formula

Constraints = Iterable[tuple[Formula, Place]]
_USUAL_LIMIT = Limits().elements
_BATCH = 4096  # cases


@dataclass
class Planner:
    blank: Case  # what all the cases share; its name serves a study of one case
    top: Place
    most_elements: int
    search: Search | None
    variables: Sequence[str]
    has_plateau: bool = False  # whether any case sets hardening_ratio, so that all must have its law
    starts: Mapping[str, float] = field(default_factory=dict)  # of what a search or a calibration will vary
    keeps_recipes: bool = False  # whether `case_with` will be called
    cases: list[Case] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._member = self.blank.member_class
        self._capabilities = get_solver(self.blank.solver_name).capabilities
        defaults = self._member.defaults()
        self.parameters = {key: default for key, default in defaults.items() if key not in self.variables}
        self._is_parameter = [key in self.parameters for key in defaults]
        self._keys = {key: place for place, key in enumerate(defaults)}  # in a member's `ordered_values`
        self._places = {key: place for place, key in enumerate(self.parameters)}
        self.rows = Rows(list(self.parameters))  # each case's resolved parameters
        self._names = Names()
        self._seen: dict[int, int] = {}  # by the hash of a case's identity: its index
        self._labels: list[tuple[str | None, ...]] = []
        self._recipes: dict[str, tuple[Layout, tuple[Point, ...]]] = {}

    def add(self, layout: Layout) -> None:
        combinations = layout.combinations()
        with _collector_paused():
            while batch := list(islice(combinations, _BATCH)):
                for points, (values, found) in zip(batch, self._worked_out(layout, batch), strict=True):
                    try:
                        values = values or self._resolve(points, self.starts, layout.uses_efc)
                        self._add_case(layout, points, values, found)
                    except ParameterError as error:
                        raise self._explain(_with_columns(error, layout), points, values) from None

    def _worked_out(
        self, layout: Layout, batch: list[tuple[Point, ...]]
    ) -> Iterable[tuple[dict[str, Any], Row | None]]:
        """Each case's values and its member's, where they can be found together. Errors wait their turn."""
        if not self.blank.deck:
            with suppress(ParameterError):
                values = [self._resolve(points, self.starts, layout.uses_efc) for points in batch]
                found = resolve_together(self._member, self._capabilities, list(map(self._given, values)))
                return zip(values, found, strict=True)
        return [({}, None)] * len(batch)

    def least_values(self, keys: Iterable[str]) -> dict[str, Any]:
        given = (key for key in keys if key in self.parameters)
        return {key: min(filter(None, self.rows.column(key)), default=None) for key in given}

    def case_at(self, case: Case, value: float) -> Case:
        assert self.search is not None
        key = self.search.parameter
        return self.case_with(case, {key: value}, f"{case.name}_{key}={value:.12g}")

    def case_with(
        self, case: Case, changes: Mapping[str, float], name: str, constrained: bool = False
    ) -> Case:
        """A planned case with other values, and its formulas worked out again. Raises InputError."""
        layout, points = self._recipes[case.name]
        try:
            values = self._resolve(points, {**self.starts, **changes}, layout.uses_efc)
            member = self._create(self._given(values))
            if constrained and not _meets(layout.constraints, values | self._given(member.values())):
                raise self.top.at("constraints").error(f"they drop the case {name}.")
            if self._may_be_too_large(member.ordered_values()):
                self._check_size(member, values)
            return replace(
                self._case(name, self._given(values), values),
                flags=case.flags,
                warnings=case.warnings,
                measured=case.measured,
                measured_along=case.measured_along,
            )
        except ParameterError as error:
            at = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
            raise self._explain(error, points, {}, f"{case.name} at {at}") from None

    def _resolve(
        self, points: Iterable[Point], changes: Mapping[str, float], uses_efc: bool
    ) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(self.variables)
        for point in points:
            row.update(point.values)
        row.update(changes)
        if self.has_plateau and not row.keys() & {"steel_law", "steel_table", "hardening_ratio"}:
            row["hardening_ratio"] = self.parameters["hardening_ratio"]
        if not uses_efc or "efc" in row or self.blank.deck:
            return resolve(row, self.parameters)
        # Released studies use the default of efc in formulas, and it now follows from other keys.
        draft = self._create(self._given(resolve(row, self.parameters | {"efc": UNUSED_EFC})))
        return resolve(row, self.parameters | {"efc": draft.values()["efc"]})

    def _add_case(
        self, layout: Layout, points: tuple[Point, ...], values: dict[str, Any], found: Row | None
    ) -> None:
        # Constraints on given values come first: they may be there to drop cases that cannot be built.
        early: list[tuple[Formula, Place]] = []
        late: list[tuple[Formula, Place]] = []
        for item in layout.constraints:
            (early if all(map(values.__contains__, item[0].names)) else late).append(item)
        if not _meets(early, values):
            self.counts["dropped"] += 1
            return
        given = self._given(values)
        member = None
        if found is None:
            member = self._create(given)
            found = member.ordered_values()
        row = found if len(found) == len(self._places) else tuple(compress(found, self._is_parameter))
        if late or layout.pattern:
            everything = values | dict(zip(self.parameters, row, strict=True))
        else:
            everything = values | {key: row[self._places[key]] for key in given}
        if not _meets(late, everything):
            self.counts["dropped"] += 1
            return
        if self._is_repeat(row, values, tuple([point.label for point in points if point.distinct])):
            self.counts["repeated"] += 1
            return
        if self._may_be_too_large(found):
            self._check_size(member or self._create(given), values)
        case = self._case(self._name(layout, points, everything), given, values)
        self.cases.append(case)
        self.rows.append(row)
        if self.keeps_recipes:
            self._recipes[case.name] = layout, points
        if self.search:
            # Zero may be allowed, as "none", where the next step is too small to build.
            for value in (self.search.low, min(self.search.low + self.search.tolerance, self.search.high)):
                self.case_at(case, value)

    def _is_repeat(
        self, row: tuple[Any, ...], values: Mapping[str, Any], labels: tuple[str | None, ...]
    ) -> bool:
        """Otherwise it is noted as the next case."""
        own = tuple([values[name] for name in self.variables])
        slot = hash((row, own, labels))
        while (index := self._seen.get(slot)) is not None:
            if (self.rows[index], tuple(self.cases[index].variables.values()), self._labels[index]) == (
                row,
                own,
                labels,
            ):
                return True
            slot += 1
        self._seen[slot] = len(self.cases)
        self._labels.append(labels)
        return False

    def _create(self, given: Mapping[str, Any]) -> Member:
        return self._member.create(given, self._capabilities)

    def _may_be_too_large(self, found: Row) -> bool:
        """Counting costs more than all the rest, and no member's ordinary mesh comes near the usual limit."""
        return (
            bool(self.blank.deck) or self.most_elements < _USUAL_LIMIT or found[self._keys["refinement"]] > 1
        )

    def _check_size(self, member: Member, values: Mapping[str, Any]) -> None:
        if (count := member.element_count()) > self.most_elements:
            raise ParameterError(
                "mesh_size" if "mesh_size" in values else "refinement",
                f"the mesh would have {count:,} elements, over the limit of {self.most_elements:,}. "
                "Make it coarser, or raise elements under [limits].",
            )

    def _given(self, values: dict[str, Any]) -> dict[str, Any]:
        return (
            {key: value for key, value in values.items() if key in self.parameters}
            if self.variables
            else values
        )

    def _case(self, name: str, given: Mapping[str, Any], values: Mapping[str, Any]) -> Case:
        blank = self.blank
        variables = {key: values[key] for key in self.variables} if self.variables else blank.variables
        rest = (blank.solver_options, blank.templates_digest, blank.deck)
        case = Case(name, blank.member_name, blank.solver_name, given, variables, *rest)
        try:
            _ = case.deck and case.deck_digests  # a fault in filling the user's deck shows now
        except InputError as error:
            raise InputError(f"{error} (case {name})") from None
        return case

    def _name(self, layout: Layout, points: Sequence[Point], values: Mapping[str, Any]) -> str:
        if layout.pattern is None:
            return self._names.claim(default_name(points, values) or self.blank.name)
        name = layout.pattern.name(values)
        if not name.strip() or not self._names.is_free(name):
            problem = f"two cases are named '{name}'" if name.strip() else "a case's name is empty"
            raise layout.pattern.place.error(f"{problem}. Add a field that tells the cases apart.")
        return self._names.claim(name)

    def _explain(
        self, error: ParameterError, points: Sequence[Point], values: Mapping[str, Any], name: str = ""
    ) -> InputError:
        origins = (point.place for point in reversed(points) if error.key in point.values)
        table_rows = (point.place for point in points if point.place.line)
        place = (next(origins, None) or next(table_rows, self.top.at("parameters"))).at(error.key)
        if self.search and error.key == self.search.parameter:
            place = self.top.at("search", "between")
        elif error.key in self.starts:
            place = self.top.at("calibrate", "parameters", error.key)
        written = {
            key: getattr(value, "text", value) for point in points for key, value in point.values.items()
        }
        name = name or default_name(points, written | dict(values))
        if place.path != self.top.path:
            name += f" of {self.top.path}"
        lacking = not_supported(str(written.get("section", ""))) if error.key == "section" else ""
        return place.error((lacking or error.problem) + (f" (case {name})" if name else ""))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Cases hold no cycles, and the collector would walk through all of them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _with_columns(error: ParameterError, layout: Layout) -> ParameterError:
    """A key that is missing may be in a table, under a header that we do not know."""
    unused = [name for factor in layout.factors for name in factor.carried]
    if not (unused and error.problem.startswith("it is missing")):
        return error
    cure = f'If it is one of the columns {", ".join(unused)}, write columns = {{{error.key} = "its header"}}.'
    return ParameterError(error.key, f"{error.problem} {cure}")


def _meets(constraints: Constraints, values: Mapping[str, Any]) -> bool:
    for condition, place in constraints:
        try:
            if not condition(values):
                return False
        except InputError as error:
            raise place.error(str(error)) from None
    return True
