"""The columns that a study adds to its results: values of reference cases, and formulas."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from fe_driver.study.analyses import Analyses
from fe_driver.study.spec import Reference
from postproc.errors import InputError
from postproc.formula import Formula
from postproc.tables import as_table

if TYPE_CHECKING:
    import pandas as pd


def add_columns(analyses: Analyses, table: "pd.DataFrame") -> "pd.DataFrame":
    """The table with the study's [references] and [columns]. A cell that lacks a value is empty."""
    return columns_and_problems(analyses, table)[0]


def columns_and_problems(analyses: Analyses, table: "pd.DataFrame") -> tuple["pd.DataFrame", list[str]]:
    table, problems = table.copy(), []
    definitions: dict[str, Reference | str] = {**analyses.references, **analyses.columns}
    for name, definition in definitions.items():
        try:
            if isinstance(definition, str):
                table[name] = _formula_values(definition, table)
            else:
                table[name] = _reference_values(definition, table)
                if lacking := table[name].isna().sum():
                    problems.append(
                        f"{name} is empty in {lacking} of {len(table)} rows: their reference case is "
                        "missing, unsolved or flagged."
                    )
        except InputError as error:
            table[name] = np.nan
            problems.append(f"{name} is empty. {error}")
    return table, problems


def _formula_values(text: str, table: "pd.DataFrame") -> "pd.Series":
    import pandas as pd

    formula = Formula(text)
    operands = table.reindex(columns=list(formula.names))
    if respelt := [name for name in formula.names if name not in table]:
        cells = as_table(table)
        for name in cells.match(respelt):
            operands[name] = cells.numbers(name) if cells.is_numeric(name) else cells.texts(name)
    operands = operands[(operands.notna() & operands.astype(object).ne("")).all(axis=1)]
    if not len(operands):
        return pd.Series(np.nan, operands.index)
    values = formula({key: np.array(operands[key].tolist()) for key in formula.names})
    column = pd.Series(values, operands.index).replace([np.inf, -np.inf], np.nan)
    return column.astype("boolean") if column.dtype == bool else column


def _reference_values(reference: Reference, table: "pd.DataFrame") -> list[Any]:
    rows = table.reindex(columns=list({"case", "status", "flags", reference.column, *reference.same}))
    shared = rows[list(dict.fromkeys(reference.same))]
    keys = dict(zip(rows.index, map(tuple, shared.to_numpy(object)), strict=True))
    chosen = _formula_values(reference.where, table)
    candidates = defaultdict(list)
    for index in chosen.index[chosen.fillna(False).astype(bool)].intersection(shared.dropna().index):
        candidates[keys[index]].append(rows.loc[index])
    found = {}
    for key, (row, *rivals) in candidates.items():
        if rivals:
            raise InputError(
                f"'{row['case']}' and '{rivals[0]['case']}' are references for the same cases. "
                "Narrow `where`, or add what tells them apart to `same`."
            )
        if row["status"] == "done" and not (isinstance(row["flags"], str) and row["flags"]):
            found[key] = row[reference.column]
    return [found.get(key, np.nan) for key in keys.values()]
