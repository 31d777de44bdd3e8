"""A campaign's cases as the report sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fe_driver.campaign.reader import About, Campaign, about
from fe_driver.members import Member, member_class
from fe_driver.members.outputs import Layout
from fe_driver.members.own_deck import OwnDeckMember, shares_of
from fe_driver.report.text import file_stems, label, short
from fe_driver.study.columns import OURS_PREFIX
from postproc.errors import InputError
from postproc.request import TOTALS

Row = dict[str, Any]


def standing(row: Row) -> str:
    """failed, pending, partial, flagged or done. Only the last is a plain result."""
    return "flagged" if row["status"] == "done" and row["flagged"] else row["status"]


def case_label(row: Row) -> str:
    """For a legend or a tick."""
    name = short(row["case"])
    return name if standing(row) == "done" else f"{name} ({standing(row)})"


@dataclass
class Cases:
    campaign: Campaign
    unreadable: dict[str, str] = field(default_factory=dict)  # why a solved case's curves are missing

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

    @property
    def table(self) -> pd.DataFrame:
        return self.campaign.table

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

    def label(self, column: str) -> str:
        searched = column.removeprefix("least_") if self.about.search else column
        return label(column, self.units.get(searched, ""))

    def _read(self, reader: Callable[[str], pd.DataFrame]) -> dict[str, pd.DataFrame]:
        tables = {}
        for name in self.solved["case"]:
            try:
                tables[name] = reader(name)
            except InputError as error:
                self.unreadable[name] = str(error).replace(str(self.campaign.path), ".")
        return {name: table for name, table in tables.items() if len(table)}
