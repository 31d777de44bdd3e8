"""The rows that an analysis may use, and the values of its formulas in them."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from postproc.errors import InputError
from postproc.fitting.simulated import unpeaked_notes
from postproc.formula import Formula
from postproc.tables import Table, as_table
from postproc.tables.cells import is_missing
from postproc.tables.conditions import reasons_against

_UNFINISHED = ("partial", "failed", "pending")


def usable_rows(data: Any, where: str | None = None, include_all: bool = False) -> Table:
    """The table without its failed, partial, pending and flagged rows, and those where `where` is false.

    Its notes count them.

    Args:
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
        where: a condition that picks the rows.
        include_all: also use partial and flagged rows.
    """
    table = as_table(data)
    table = replace(table, notes=list(table.notes))
    if not include_all:
        table = _without(table, _faults(table))
    if where:
        table = _without(table, reasons_against(table, term(table, where)))
    table.notes.extend(note for note in unpeaked_notes(table) if note not in table.notes)
    return table


def term(table: Table, text: str) -> Formula:
    """A formula, or a header as it stands, such as `V (kN)`."""
    text = text.strip()
    return Formula(f"`{text}`" if text in table.cells and not text.isidentifier() else text)


class Sample:
    """The columns that some formulas use, in the rows that have them all."""

    def __init__(self, table: Table, formulas: Iterable[Formula], unknowns: Collection[str] = ()) -> None:
        self.formulas = list(formulas)
        names = list(
            dict.fromkeys(n for formula in self.formulas for n in formula.names if n not in unknowns)
        )
        found = table.match(names)
        headers = {name: found.get(name) or table.header(name) for name in names}
        if shared := [header for header, count in Counter(headers.values()).items() if count > 1]:
            self._refuse_lookalikes(table, [name for name in names if headers[name] == shared[0]])
        reasons = [
            next((f"no {name}" for name in names if is_missing(table.cells[headers[name]][row])), "")
            for row in range(len(table))
        ]
        self.table = _without(table, reasons)
        if not len(self.table):
            raise InputError(
                f"{table.source or 'The table'}: no rows are left to use. {' '.join(self.notes)}"
            )
        self.columns = {
            name: self.table.numbers(name) if table.is_numeric(name) else np.array(self.table.texts(name))
            for name in names
        }

    @property
    def notes(self) -> list[str]:
        return self.table.notes

    def values(self, formula: Formula) -> np.ndarray:
        """Numbers, truths or words, one for each row."""
        values = np.broadcast_to(formula(self.columns), len(self.table))
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            row = np.argmin(np.isfinite(values))
            raise InputError(
                f"{self.table.place(row)}: '{formula.text}' has no finite value here. Correct the row, "
                "or leave it out with a condition."
            )
        return values

    def numbers(self, formula: Formula) -> np.ndarray:
        values = self.values(formula)
        if values.dtype.kind == "U":
            raise InputError(f"{self.table.place(0)}: {formula.text} is '{values[0]}', but must be a number.")
        return values.astype(float)

    @staticmethod
    def _refuse_lookalikes(table: Table, names: list[str]) -> None:
        if len({name.casefold() for name in names}) < len(names):
            raise InputError(
                f"{table.source or 'The table'}: {' and '.join(names)} would be the same column. Add the "
                "missing column, or name it as a coefficient."
            )


def _faults(table: Table) -> list[str]:
    headers = table.match(["status", "flags"])
    blank = [""] * len(table)
    statuses = [s.lower() for s in table.texts(headers["status"])] if "status" in headers else blank
    flags = table.texts(headers["flags"]) if "flags" in headers else blank
    # In a table of tests, `status` may mean something else altogether.
    return [
        status if status in _UNFINISHED else "" if is_missing(flag) else "flagged"
        for status, flag in zip(statuses, flags, strict=True)
    ]


def _without(table: Table, reasons: list[str]) -> Table:
    kept = replace(table.select(not reason for reason in reasons), notes=list(table.notes))
    if counts := Counter(filter(None, reasons)):
        listed = ", ".join(f"{reason}: {count}" for reason, count in counts.items())
        kept.notes.append(f"Left out {counts.total()} of {len(table)} rows ({listed}).")
    return kept
