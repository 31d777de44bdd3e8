"""The published tests that the model is calibrated and validated on, and their solves."""

import json
import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd

from fe_driver.explicit import Diverged, solve
from fe_driver.members.base import ParameterError
from fe_driver.members.fitted import Fitted
from fe_driver.study import load_study
from fe_driver.study.case import Case
from postproc.measures.energy import energy_flags, energy_ratios
from postproc.storage import atomic_path

STUDIES = Path(__file__).parents[1] / "studies"
KEYS = ("D", "H", "B", "fabrication", "t", "fy", "fu", "fc", "L", "e", "e_bottom")
# The refinement and rate that are fine enough to tell how a result moves with a constant.
COARSE = {"stub_column": (0.5, 3.0), "bending_beam": (0.5, 3.0), "shear_beam": (0.8, 1.0)}


@dataclass(frozen=True)
class Specimen:
    group: str
    series: str  # one laboratory's campaign
    case: Case
    column: str
    tested: float

    def with_constants(self, fitted: Fitted) -> "Specimen":
        member = self.case.member
        fu = {"fu": fitted.tensile_strength(member.fy, member.t)}
        given = {
            **fu,
            **fitted.cdpm2_keys(member.fc, min(member.depth, member.shape.width)),
            **self.case.given,
        }
        return replace(self, case=replace(self.case, given=given))

    def coarse(self) -> "Specimen":
        refinement, rate = COARSE[self.case.member_name]
        given = {**self.case.given, "refinement": refinement}
        return replace(self, case=replace(self.case, given=given, solver_options={"rate": rate}))


def specimens(tests: Path) -> list[Specimen]:
    """`tests` is the folder with circular_stubs.csv and circular_beams.csv."""
    found = [
        *_database(tests / "circular_stubs.csv", "stubs", "stub_column", "max_load_kN", "P_test_kN"),
        *_database(tests / "circular_beams.csv", "beams", "bending_beam", "peak_moment_kNm", "M_test_kNm"),
    ]
    for case in load_study(STUDIES / "zhao2023_tests.toml").cases:
        found.append(Specimen("shear", "Zhao et al. 2023", case, "V_kN", case.variables["V_exp_kN"]))
    for case in load_study(STUDIES / "lu2015_stubs.toml").cases:
        if case.variables["source"] == "Lu":
            found.append(Specimen("Lu", "Lu et al. 2015", case, "max_load_kN", case.variables["N_exp_kN"]))
    return found


def later_specimens(tests: Path) -> list[Specimen]:
    """The tests that the materials were not fitted to: columns, and rectangular tubes."""
    tables = (
        ("circular_columns", "columns", "column", "peak_load_kN", "P_test_kN"),
        ("rectangular_stubs", "rectangular stubs", "stub_column", "max_load_kN", "P_test_kN"),
        ("rectangular_columns", "rectangular columns", "column", "peak_load_kN", "P_test_kN"),
        ("rectangular_beams", "rectangular beams", "bending_beam", "peak_moment_kNm", "M_test_kNm"),
    )
    return [one for name, *rest in tables for one in _database(tests / f"{name}.csv", *rest)]


def _database(path: Path, group: str, member: str, column: str, tested: str) -> list[Specimen]:
    found = []
    for row in pd.read_csv(path).to_dict("records"):
        given = {key: row[key] for key in KEYS if pd.notna(row.get(key))}
        case = Case(row["case"], member, "builtin", given)
        try:
            case.member.element_count()
        except ParameterError as error:
            print(f"Left out {case.name}: {error}")
            continue
        found.append(Specimen(group, row["source"], case, column, row[tested]))
    return found


def results(cases: Sequence[Case], runs: Path) -> list[Mapping[str, Any]]:
    """Each case's result columns and `flags`. They are kept in `runs`, and solved only once.

    The variable JOBS limits the number of processes.
    """
    runs.mkdir(parents=True, exist_ok=True)
    missing = {case.key: case for case in cases if not (runs / f"{case.key}.json").exists()}
    largest_first = sorted(missing.values(), key=lambda case: -case.member.element_count())
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(int(os.environ.get("JOBS", 0)) or None, mp_context=get_context("spawn")) as pool:
        list(pool.map(_solve, map(replace, largest_first), [runs] * len(missing)))
    return [json.loads((runs / f"{case.key}.json").read_text()) for case in cases]


def _solve(case: Case, runs: Path) -> None:
    start = time.process_time()
    model = case.member.build(mesh_cache=runs / "meshes")
    try:
        result = solve(model, **case.solver_options)
    except Diverged:
        result = solve(model, cautious=True, **case.solver_options)
    measures, ratios = case.member.measure(model, result), energy_ratios(result)
    values = measures.values | ratios | {"flags": measures.flags + energy_flags(ratios)}
    values |= {"warnings": list(result.warnings), "seconds": time.process_time() - start}
    with atomic_path(runs / f"{case.key}.json") as temporary:
        temporary.write_text(json.dumps(values))
