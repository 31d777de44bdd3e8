"""One case of each paper's study, against the table that the docs publish."""

from pathlib import Path

import pandas as pd
import pytest

from fe_driver.explicit import solve
from fe_driver.study import load_study

ROOT = Path(__file__).parents[2]
CASES = {
    "zhao2023_tests": "specimen-14",
    "zhao2023_parameters": "P_over_P0=0.2",
    "lu2015_stubs": "C60-4-1.2",
    "zenzai2022_matrix": "C-009-020-fill0.4-n0.3",
    "zenzai2022_tests": "C-2D-S",
    "wang2015_piers": "SC34-66-00",
    "jiao2024_fill": "n2-q235-200-4-33-40-(0-95)",
    "jiao2024_diaphragms": "q235-w30-t6-188",
    "lee2016_bending": "Dt20-fy315-fc27",
}


def test_every_papers_study_is_watched():
    assert {path.stem for path in (ROOT / "studies").glob("*20??_*.toml")} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_the_published_table_still_holds(name):
    study = load_study(ROOT / "studies" / f"{name}.toml")
    table = pd.read_csv(ROOT / "docs" / "validation" / f"{name}.csv", index_col="case")
    assert list(table.index) == [case.name for case in study.cases]
    published, case = table.loc[CASES[name]], study.cases[table.index.get_loc(CASES[name])]
    if study.search:
        case = study.case_at(case, published["least_fill_ratio"])
    model = case.member.build()
    found = case.member.measure(model, solve(model)).values
    load = next(iter(case.member.columns))
    assert found[load] == pytest.approx(published[load], rel=0.02)
    # Two cycles may carry all but the same load with other shares, and round-off picks the peak.
    for share in () if found.get("cycles_completed") else {"Vst_kN", "Vc_kN"} & found.keys():
        assert found[share] == pytest.approx(published[share], abs=0.02 * published[load])
    if "buckling_position" in found:
        assert found["buckling_position"] == published["buckling_position"]
        assert found["buckling_z_mm"] == pytest.approx(published["buckling_z_mm"], abs=0.02 * case.member.L)
