"""From rows with formulas to checked, named cases."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fe_driver.members import Member
from fe_driver.members.base import ParameterError
from fe_driver.members.tube import UNUSED_EFC
from fe_driver.solvers import get_solver
from fe_driver.study.case import Case
from fe_driver.study.case_names import Names, default_name
from fe_driver.study.matrix import Layout
from fe_driver.study.search import Search
from fe_driver.study.source import Place
from fe_driver.study.sweeps import Point
from fe_driver.study.values import resolve
from postproc.errors import InputError
from postproc.formula import Formula

Constraints = Iterable[tuple[Formula, Place]]


@dataclass
class Planner:
    blank: Case  # what all the cases share; its name serves a study of one case
    top: Place
    most_elements: int
    search: Search | None
    variables: Sequence[str]
    has_plateau: bool = False  # whether any case sets hardening_ratio, so that all must have its law
    cases: list[Case] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # each case's resolved parameters
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._member = self.blank.member_class
        self._capabilities = get_solver(self.blank.solver_name).capabilities
        defaults = self._member.defaults()
        self.parameters = {key: default for key, default in defaults.items() if key not in self.variables}
        self._names = Names()
        self._seen: set[tuple[Any, ...]] = set()
        self._recipes: dict[str, tuple[Point, ...]] = {}  # for a search, which resolves a case again

    def add(self, layout: Layout) -> None:
        for points in layout.combinations():
            values: dict[str, Any] = {}
            try:
                values = self._resolve(points, self.search.high if self.search else None)
                self._add_case(layout, points, values)
            except ParameterError as error:
                raise self._explain(error, points, values) from None

    def least_values(self, keys: Iterable[str]) -> dict[str, Any]:
        places = {key: list(self.parameters).index(key) for key in keys if key in self.parameters}
        return {
            key: min(filter(None, (row[at] for row in self.rows)), default=None) for key, at in places.items()
        }

    def case_at(self, case: Case, value: float) -> Case:
        assert self.search is not None
        points = self._recipes[case.name]
        try:
            values = self._resolve(points, value)
            self._check_size(self._create(values), values)
            return self._case(f"{case.name}_{self.search.parameter}={value:.12g}", values)
        except ParameterError as error:
            raise self._explain(
                error, points, {}, f"{case.name} at {self.search.parameter} = {value:g}"
            ) from None

    def _resolve(self, points: Iterable[Point], searched: float | None) -> dict[str, Any]:
        row = dict.fromkeys(self.variables)
        for point in points:
            row.update(point.values)
        if self.search:
            row[self.search.parameter] = searched
        if self.has_plateau and not row.keys() & {"steel_law", "steel_table", "hardening_ratio"}:
            row["hardening_ratio"] = self.parameters["hardening_ratio"]
        if (
            "efc" in row
            or self.blank.deck
            or not any("efc" in getattr(value, "names", ()) for value in row.values())
        ):
            return resolve(row, self.parameters)
        # Released studies use the default of efc in formulas, and it now follows from other keys.
        draft = self._create(resolve(row, self.parameters | {"efc": UNUSED_EFC}))
        return resolve(row, self.parameters | {"efc": draft.values()["efc"]})

    def _add_case(self, layout: Layout, points: tuple[Point, ...], values: dict[str, Any]) -> None:
        # Constraints on given values come first: they may be there to drop cases that cannot be built.
        early = [item for item in layout.constraints if all(name in values for name in item[0].names)]
        if not _meets(early, values):
            self.counts["dropped"] += 1
            return
        resolved = self._create(values)
        parameters = self._given(resolved.values())
        everything = values | parameters
        if not _meets((item for item in layout.constraints if item not in early), everything):
            self.counts["dropped"] += 1
            return
        row = tuple(parameters.values())
        labels = [point.label for point in points if point.distinct]
        identity = (row, *(values[name] for name in self.variables), *labels)
        if identity in self._seen:
            self.counts["repeated"] += 1
            return
        self._seen.add(identity)
        self._check_size(resolved, values)
        case = self._case(self._name(layout, points, everything), values)
        self.cases.append(case)
        self.rows.append(row)
        if self.search:
            self._recipes[case.name] = points
            # Zero may be allowed, as "none", where the next step is too small to build.
            for value in (self.search.low, min(self.search.low + self.search.tolerance, self.search.high)):
                self.case_at(case, value)

    def _create(self, values: Mapping[str, Any]) -> Member:
        return self._member.create(self._given(values), self._capabilities)

    def _check_size(self, member: Member, values: Mapping[str, Any]) -> None:
        if (count := member.element_count()) > self.most_elements:
            raise ParameterError(
                "mesh_size" if "mesh_size" in values else "refinement",
                f"the mesh would have {count:,} elements, over the limit of {self.most_elements:,}. "
                "Make it coarser, or raise elements under [limits].",
            )

    def _given(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key in self.parameters}

    def _case(self, name: str, values: Mapping[str, Any]) -> Case:
        variables = {key: values[key] for key in self.variables}
        case = replace(self.blank, name=name, given=self._given(values), variables=variables)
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
        written = {
            key: getattr(value, "text", value) for point in points for key, value in point.values.items()
        }
        name = name or default_name(points, written | dict(values))
        if place.path != self.top.path:
            name += f" of {self.top.path}"
        return place.error(error.problem + (f" (case {name})" if name else ""))


def _meets(constraints: Constraints, values: Mapping[str, Any]) -> bool:
    for condition, place in constraints:
        try:
            if not condition(values):
                return False
        except InputError as error:
            raise place.error(str(error)) from None
    return True
