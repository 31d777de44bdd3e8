"""The same cases solved two ways: on a finer mesh, or by another solver."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fe_driver.campaign.driver import matching, run_cases
from fe_driver.study import Case, Study, load_study
from fe_driver.study.columns import OURS_PREFIX
from postproc.errors import InputError

TOTAL_TOLERANCE, SHARE_TOLERANCE, SOLVER_TOLERANCE = 0.03, 0.10, 0.10


def chosen_cases(study: Study, patterns: Sequence[str]) -> list[Case]:
    """The first case, unless some are named."""
    names = [case.name for case in study.cases]
    chosen = matching(names, patterns, "--case") or {names[0]}
    return [case for case in study.cases if case.name in chosen]


def converge(
    path: Path, patterns: Sequence[str], factor: float, solver: str | None, out: Path | None, **running: Any
) -> pd.DataFrame:
    if not 1.2 <= factor <= 4:
        raise InputError(f"--factor {factor:g}: give 1.2 to 4. A smaller step may leave the mesh as it is.")
    study = load_study(path, solver)
    pairs = [(case, _refined(case, factor)) for case in chosen_cases(study, patterns)]
    folder = out or path.with_suffix(".converge.results")
    tolerances = (TOTAL_TOLERANCE, SHARE_TOLERANCE)
    return _side_by_side(study, pairs, ("as_given", "refined"), tolerances, folder, running)


def compare_solvers(
    path: Path, patterns: Sequence[str], solver: str, out: Path | None, **running: Any
) -> pd.DataFrame:
    """Only totals are judged: the solvers' concrete laws differ, and with them the shares."""
    if solver == "builtin":
        raise InputError("--solver builtin: name the solver to compare the built-in one with.")
    built_in, other = load_study(path, "builtin"), load_study(path, solver)
    pairs = list(zip(chosen_cases(built_in, patterns), chosen_cases(other, patterns), strict=True))
    folder = out or path.with_suffix(f".{solver}.results")
    return _side_by_side(other, pairs, ("builtin", solver), (SOLVER_TOLERANCE, None), folder, running)


def _refined(case: Case, factor: float) -> Case:
    if not isinstance(case.member.values().get("refinement"), int | float):
        raise InputError("The deck has no value named `refinement`. Sweep its mesh in the study instead.")
    given = {key: value for key, value in case.given.items() if key != "mesh_size" or case.deck}
    return dataclasses.replace(
        case, given=given | {"refinement": factor * case.member.values()["refinement"]}
    )


def _side_by_side(
    study: Study,
    pairs: list[tuple[Case, Case]],
    labels: tuple[str, str],
    tolerances: tuple[float, float | None],
    folder: Path,
    running: dict[str, Any],
) -> pd.DataFrame:
    """A row for each force of each case. `verdict` is empty where there is nothing to judge."""
    renamed = [
        dataclasses.replace(case, name=f"{pair[0].name} {label}")
        for pair in pairs
        for case, label in zip(pair, labels, strict=True)
    ]
    table = run_cases(
        renamed, folder, name=study.name, templates=study.templates, included=study.included, **running
    ).table
    results = table.set_index("case").to_dict("index")
    rows = []
    for case, _ in pairs:
        both = [results[f"{case.name} {label}"] for label in labels]
        states = [_state(row) for row in both]
        found = [("status", *states, None, "ok" if states == ["done", "done"] else "differs")]
        found += [
            _change(
                name, column.role, [row.get(OURS_PREFIX + name, row.get(name)) for row in both], tolerances
            )
            for name, column in case.member.columns.items()
            if column.role != "other"
        ]
        rows += [(case.name, *row) for row in found]
    return pd.DataFrame(rows, columns=["case", "measure", *labels, "change", "verdict"])


def _state(row: dict[str, Any]) -> str:
    reasons = " ".join(text for text in (row["flags"], row["message"]) if isinstance(text, str) and text)
    return f"{row['status']}: {reasons}" if row["status"] != "done" or row["flagged"] else "done"


def _change(
    name: str, role: str, values: list[Any], tolerances: tuple[float, float | None]
) -> tuple[Any, ...]:
    before, after = values
    if pd.isna(before) or pd.isna(after):
        return name, before, after, None, ""
    if role == "class":
        return name, before, after, None, "ok" if before == after else "differs"
    change = (after - before) / abs(before) if before else (math.inf if after else 0.0)
    tolerance = tolerances[1] if role == "share" else tolerances[0]
    verdict = "" if tolerance is None else "ok" if abs(change) <= tolerance else "differs"
    return name, float(f"{before:.5g}"), float(f"{after:.5g}"), round(change, 4), verdict
