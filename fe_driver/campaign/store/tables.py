"""Rows as a table with the same columns and types, however far the campaign has come."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fe_driver.campaign.store.folder import Entry
from fe_driver.campaign.store.rows import Row
from fe_driver.design.predictions import NO_EQUATIONS, NOTES, evaluate
from fe_driver.members import DECK, get_member
from fe_driver.study.columns import BOOKKEEPING, OURS_PREFIX
from postproc.measures import energy
from postproc.storage import atomic_path
from postproc.tables import write_csv


def make_table(rows: Sequence[Row], entries: Sequence[Entry]) -> pd.DataFrame:
    """`entries` are the cases of the rows, in their order."""
    table = pd.DataFrame(rows)
    members = pd.Series([entry.member for entry in entries])
    columns = ["case", "status"]
    columns += dict.fromkeys(name for entry in entries for name in entry.parameters)
    columns += dict.fromkeys(name for entry in entries for name in entry.variables)
    columns += [
        name
        for entry in {entry.member: entry for entry in entries}.values()
        for name in entry.member_class.columns
    ]
    columns += [name for name in table if name not in BOOKKEEPING and name not in energy.COLUMNS]
    added = {name for entry in entries[:1] for name in entry.member_class.equations.added}
    parameters = pd.DataFrame([_parameters(row, entry) for row, entry in zip(rows, entries, strict=True)])
    predictions = pd.concat(
        _predictions(str(member), str(section), group)
        for (member, section), group in parameters.groupby([members, "section"])
    ).sort_index()
    predictions = predictions.rename(
        columns={name: OURS_PREFIX + name for name in entries[0].variables if name in added}
    )
    table = table.join(predictions[[name for name in predictions if name not in columns]])
    columns += [*predictions, *energy.COLUMNS, *BOOKKEEPING]
    table = table.reindex(columns=list(dict.fromkeys(columns)))
    for name in table:
        table[name] = _typed(table[name], BOOKKEEPING.get(str(name)))
    return table


def _parameters(row: Row, entry: Entry) -> dict[str, Any]:
    """From the row, where a search has put the value that it found."""
    if entry.deck:
        return {"section": ""}
    ours = {
        name: row.get(OURS_PREFIX + name if name in entry.variables else name) for name in entry.parameters
    }
    return {"section": "circular"} | ours  # folders of the first release have no such key


def _predictions(member: str, section: str, parameters: pd.DataFrame) -> pd.DataFrame:
    equations = NO_EQUATIONS if member == DECK else get_member(member).equations
    if section in equations.sections:
        columns = evaluate(equations, parameters.dropna(axis=1, how="all"))
    else:
        note = (
            f"the equations are only for round tubes, and this one is {section}" if equations.columns else ""
        )
        columns = dict.fromkeys(equations.columns, float("nan")) | {NOTES: note}
    return pd.DataFrame(columns, index=parameters.index)


def _typed(column: pd.Series, kind: str | None) -> pd.Series:
    if kind == "text":
        return column.astype(object).where(column.notna(), "")
    if kind == "bool":
        return column.eq(True)
    if kind or column.isna().all():
        return column.astype(kind or "float")
    if column.dtype == object and pd.api.types.infer_dtype(column) == "boolean":
        return column.astype("boolean")
    return column


def save_table(table: pd.DataFrame, stem: Path) -> None:
    write_csv(table, stem.with_suffix(".csv"))
    # A Parquet column has one type, so one that mixes numbers and words is kept as text.
    mixed = [name for name in table if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer")]
    uniform = table.assign(**{str(name): table[name].map(str, na_action="ignore") for name in mixed})
    with atomic_path(stem.with_suffix(".parquet")) as temporary:
        uniform.to_parquet(temporary, index=False)
