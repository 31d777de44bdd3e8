"""`where`: the rows of a table that meet a condition. Sweeps, comparisons and fits all ask here."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

from postproc.errors import InputError
from postproc.formula import Formula
from postproc.tables.cells import is_missing
from postproc.tables.table import Table


class _Gap(Exception):
    """The row has no value in a column that the condition needs."""


def reasons_against(
    table: Table, condition: Formula, units: Mapping[str, str | None] | None = None
) -> list[str]:
    """For each row, why it is left out, or "". A cell is read only if the outcome depends on it.

    `units` are those of some of the names; the others are as in `Table.numbers`.
    """
    found, words = table.match(condition.names), _compared_with_words(condition)
    headers = {name: found.get(name) or table.header(name) for name in condition.names}
    readers: dict[str, Callable[[int], Any]] = {
        name: table.number_reader(name, (units or {}).get(name))
        if name not in words and table.is_numeric(name)
        else table.texts(name).__getitem__
        for name in condition.names
    }

    def reason(row: int) -> str:
        def value(name: str) -> Any:
            if is_missing(table.cells[headers[name]][row]):
                raise _Gap(name)
            return readers[name](row)

        try:
            outcome = condition.lazily(value)
        except _Gap as gap:
            return f"no {gap}"
        except InputError as error:
            place = table.place(row)
            raise InputError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None
        if isinstance(outcome, str):
            raise InputError(f"{table.place(row)}: {condition.text} is '{outcome}', but must be a number.")
        return "" if outcome else f"not {condition.text}"

    return [reason(row) for row in range(len(table))]


def _compared_with_words(condition: Formula) -> set[str]:
    """In specimen == '007' the specimen is text, however much it looks like a number."""
    names = set()
    for node in ast.walk(condition.tree):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            parts = [part for side in sides for part in getattr(side, "elts", [side])]
            if any(isinstance(part, ast.Constant) and isinstance(part.value, str) for part in parts):
                names |= {part.id for part in parts if isinstance(part, ast.Name)}
    return names
