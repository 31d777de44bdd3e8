"""A campaign's cases as the report sees them."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import pandas as pd

from fe_driver.campaign.reader import About, Campaign, about
from fe_driver.members import Member, member_class
from fe_driver.members.outputs import Layout
from fe_driver.members.own_deck import OwnDeckMember, shares_of
from fe_driver.report.text import file_stems, label, short
from fe_driver.study.case_names import shown
from fe_driver.study.columns import OURS_PREFIX
from postproc.errors import InputError
from postproc.labels import figure_label, setting, typeset
from postproc.request import TOTALS

Row = dict[str, Any]


def standing(row: Row) -> str:
    """failed, pending, partial, flagged or done. Only the last is a plain result."""
    return "flagged" if row["status"] == "done" and row["flagged"] else row["status"]


@dataclass
class Cases:
    campaign: Campaign
    unreadable: dict[str, str] = field(default_factory=dict)  # why a solved case's curves are missing
    chosen: Collection[str] | None = None  # if not all the cases are wanted
    style: dict[str, Any] = field(default_factory=dict)  # matplotlib's settings, on top of the study's

    def __post_init__(self) -> None:
        if len(self.about.members) != 1:
            raise InputError(f"{self.campaign.path} holds several kinds of member, and a report shows one.")

    @cached_property
    def about(self) -> About:
        return about(self.campaign)

    @property
    def member_name(self) -> str:
        return self.about.members[0]

    @property
    def member(self) -> type[Member]:
        return member_class(self.member_name, self.about.deck)

    @cached_property
    def layout(self) -> Layout:
        """Of the user's own deck, the shares shown are those of shear if it carries any to speak of."""
        member = self.member
        if issubclass(member, OwnDeckMember) and member.request.tube and member.request.load not in TOTALS:
            shear, axial = (self.solved[name].abs().sum() for name in ("V_kN", "N_kN"))
            if not member.request.load_is_moment and shear > 0.05 * axial:
                return Layout(shares_of(member.request, "V"))
        return member.layout

    @cached_property
    def table(self) -> pd.DataFrame:
        table = self.campaign.table
        return table if self.chosen is None else table[table["case"].isin(self.chosen)]

    @cached_property
    def rows(self) -> list[Row]:
        return self.table.to_dict("records")

    @cached_property
    def parameters(self) -> list[Row]:
        """Each row's keys under the member's own names."""
        keys = {key: OURS_PREFIX + key if key in self.about.own_names else key for key in self.member.units()}
        return [{key: row[name] for key, name in keys.items() if name in row} for row in self.rows]

    @cached_property
    def solved(self) -> pd.DataFrame:
        return self.table[self.table["status"].isin(("done", "partial"))]

    @cached_property
    def solved_rows(self) -> list[Row]:
        return self.solved.to_dict("records")

    @cached_property
    def stems(self) -> dict[str, str]:
        return file_stems(self.table["case"])

    @cached_property
    def units(self) -> dict[str, str]:
        return {key: unit for key, unit in self.member.units().items() if key not in self.about.own_names}

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Of the member's result columns."""
        columns = self.member.columns.items()
        return {name: column.meaning for name, column in columns if name not in self.about.own_names}

    @property
    def load(self) -> str:
        return next(iter(self.member.columns))

    @property
    def response(self) -> str:
        """The column that the study is about."""
        return f"least_{self.about.search.parameter}" if self.about.search else self.load

    @cached_property
    def swept(self) -> list[str]:
        searched = self.about.search.parameter if self.about.search else ""
        names = [name for name in self.about.swept or self.units if name in self.table and name != searched]
        return [name for name in names if self.table[name].nunique(dropna=False) > 1]

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        return self._read(self.campaign.curve)

    @cached_property
    def shares(self) -> dict[str, pd.DataFrame]:
        return self._read(self.campaign.shares)

    @cached_property
    def measured_curves(self) -> dict[str, pd.DataFrame]:
        return self._read(self.campaign.measured_curve, self.about.tested)

    def matching(self, patterns: Iterable[str]) -> list[str]:
        """The solved cases with these names, in which * and ? are wildcards."""
        solved, found = list(self.solved["case"]), []
        for pattern in patterns:
            names = (
                [pattern] if pattern in solved else [name for name in solved if fnmatchcase(name, pattern)]
            )
            if not names:
                raise InputError(
                    f"No solved case matches '{pattern}'. results.csv lists them; '*' takes all."
                )
            found += names
        return list(dict.fromkeys(found))

    def label(self, column: str) -> str:
        searched = column.removeprefix("least_") if self.about.search else column
        return label(column, self.units.get(searched, ""))

    def axis(self, column: str) -> str:
        """The same for a figure: with symbols, or in the user's words."""
        searched = column.removeprefix("least_") if self.about.search else column
        if searched != column and column not in self.look[0]:
            return typeset("least ", self.axis(searched))
        return figure_label(column, self.units.get(column, ""))

    def setting(self, column: str, value: Any) -> str:
        return setting(column, short(value, 18), self.units.get(column, ""))

    def legend(self, row: Row) -> str:
        """A case's name for a figure. What its sweeps set is written with symbols and units."""
        name = row["case"]
        parts: list[str] = []
        for key in reversed(self._named_keys(row)):
            name = name.replace(f"{key}={shown(row[key])}", "")
            parts[:0] = [", ", self.setting(key, row[key])]
        own = short(re.sub("__+", "_", name).strip("_") if parts else name)
        return typeset(own, *parts[not own :], "" if standing(row) == "done" else f" ({standing(row)})")

    def _named_keys(self, row: Row) -> list[str]:
        name = f"_{row['case']}_"
        places = {
            key: name.find(f"_{key}={shown(row[key])}_")
            for key in (*self.units, *self.about.own_names)
            if key in row
        }
        found: list[str] = []
        for key in sorted(places, key=len, reverse=True):  # the t of D_over_t=40 is not the wall
            if places[key] >= 0 and not any(
                f"_{other}".endswith(f"_{key}") and row[other] == row[key] for other in found
            ):
                found.append(key)
        return sorted(found, key=places.__getitem__)

    @property
    def look(self) -> tuple[dict[str, str], dict[str, Any]]:
        """The user's labels and style."""
        analyses = self.about.analyses
        return (analyses.labels, analyses.style | self.style) if analyses else ({}, self.style)

    def _read(
        self, reader: Callable[[str], pd.DataFrame], among: Collection[str] | None = None
    ) -> dict[str, pd.DataFrame]:
        tables, names = {}, self.solved["case"]
        for name in names if among is None else names[names.isin(among)]:
            try:
                tables[name] = reader(name)
            except InputError as error:
                self.unreadable[name] = str(error).replace(str(self.campaign.path), ".")
        return {name: table for name, table in tables.items() if len(table)}
