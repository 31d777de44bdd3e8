"""What an analysis must say, and a safety factor include, when its rows are simulations."""

import re
from collections.abc import Iterable

from postproc import accuracy
from postproc.accuracy import ModelError
from postproc.tables import Table

_TESTED = re.compile(r"test|exp(?!o)|meas|obs", re.IGNORECASE)
_KEYS = ("D", "H", "B", "t", "fy", "fc", "L", "e", "e_bottom")


def unpeaked_notes(table: Table) -> list[str]:
    if "peak_passed" not in table.cells:
        return []
    count = sum(text.lower() == "false" for text in table.texts("peak_passed"))
    note = (
        f"In {count} of {len(table)} rows the load had not peaked, so a peak there is only the largest load "
        "reached. The condition `peak_passed` leaves them out."
    )
    return [note] if count else []


def model_error_of(table: Table, observed: Iterable[str]) -> ModelError | None:
    """None unless the table is a campaign's, and no observed column is named like a test's."""
    if {"time_at_peak", "last_time"} & set(table.cells) and "equilibrium_error" not in table.cells:
        return None  # the user's own deck, of whose error our tests say nothing
    if not {"equilibrium_error", "solver"} & set(table.cells) or any(map(_TESTED.search, observed)):
        return None
    keys = [key for key in _KEYS if key in table.cells and table.is_numeric(key)]
    columns = {key: table.numbers(key).tolist() for key in keys}
    rows = [dict(zip(columns, row, strict=True)) for row in set(zip(*columns.values(), strict=True))]
    group = accuracy.group_of(accuracy.member_with(table.cells), rows)
    if not accuracy.is_validated(group):
        found = accuracy.assumed_error()
        basis = f"{found.basis}, assumed to hold for this member, which no test has checked"
        return ModelError(found.mean, found.cov, found.count, basis)
    return accuracy.model_error(group, rows)
