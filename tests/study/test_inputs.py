"""Studies from Python, and the files that a study names: curves, coupons, histories and tables of boxes."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import fe_driver
from fe_driver.campaign.driver import run_study
from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.members.base import ParameterError
from fe_driver.resources import resource_folder
from fe_driver.solvers import get_solver
from fe_driver.study import load_study
from fe_driver.study.spec import Limits
from postproc.errors import InputError

STUB = {"member": "stub_column", "parameters": {"D": 100, "t": 4, "L": 300, "fy": 350, "fc": 40}}
CURVE = [[0, 0], [0.5, 400.5], [1.25, 700.25], [3, 650]]
COUPON = [[0, 0], [0.0017, 350.2], [0.02, 355.5], [0.15, 480]]
WAYS = {
    "plain": lambda text: text.encode(),
    "european": lambda text: (
        text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig")
    ),
    "unicode_text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "titled": lambda text: f"Pr\u00fcfung 3\nSampled at 10 Hz\n\n{text}\n\n".encode("cp1252"),
}


def saved(path, header, rows, way="plain"):
    path.write_bytes(WAYS[way]("\n".join([header, *(",".join(map(str, row)) for row in rows)])))
    return path


def measured(path, **more):
    return np.array(*load_study(STUB | {"measured": {"file": path, **more}}).measured.values()).T


@pytest.mark.parametrize("way", WAYS)
def test_curves_are_the_same_however_they_are_saved(tmp_path, way):
    assert measured(saved(tmp_path / "a.csv", "Displacement (mm),Load (kN)", CURVE, way)).tolist() == CURVE
    coupon = saved(tmp_path / "b.csv", "strain,stress (MPa)", COUPON, way)
    assert load_study(STUB, overrides={"steel_table": coupon}).cases[0].given["steel_table"] == tuple(
        map(tuple, COUPON)
    )


def test_a_curve_in_a_workbook_in_other_units_and_signs(tmp_path):
    x, y = np.transpose(CURVE)
    pd.DataFrame({"time (s)": range(4), "Force (N)": -1e3 * y, "Axial strain (%)": -x / 3}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    assert measured(tmp_path / "a.xlsx") == pytest.approx(np.array(CURVE))


def test_a_curve_with_two_loads_must_be_told_which(tmp_path):
    path = saved(tmp_path / "a.csv", "disp,load A,load B", [[*row, 2 * row[1]] for row in CURVE])
    with pytest.raises(InputError, match='y = "its header"'):
        measured(path)
    assert measured(path, y="load B")[-1, 1] == 1300


def test_each_case_names_its_own_curve_or_none(tmp_path):
    path = saved(tmp_path / "a.csv", "u,P", CURVE)
    study = load_study(STUB | {"measured": {"file": "curve"}}, cases={"t": [3, 4], "curve": [path, None]})
    assert [bool(case.measured) for case in study.cases] == [True, False]
    assert any("states no unit" in note for note in study.notes)


def test_a_history_from_a_file(load, tmp_path):
    saved(tmp_path / "h.csv", "step,displacement (in)", enumerate([0, 0.5, 1, 0, -1, 2]))
    member = load(history='"h.csv"', fill_ratio=0, backstresses="[[2000, 0]]").cases[0].member
    assert member.loading == "cyclic" and member.history == pytest.approx((25.4, -25.4, 50.8))


def test_the_shipped_comparison_takes_boxes_and_every_code():
    study = load_study(resource_folder("studies") / "compare_tests.toml")
    assert [each.predicted for each in study.analyses.compare][:3] == [
        "peak_load_kN",
        "ec4_N_kN",
        "aisc_N_kN",
    ]
    boxes = {
        "H (in)": [8, 6],
        "B": 100,
        "fabrication": ["welded", "cold_formed"],
        "t": 5,
        "L": 900,
        "fy": 350,
        "fc": 40,
    }
    for member in ("column", "stub_column"):
        table = load_study({"member": member}, cases=boxes).plan()
        assert list(table.H) == [203.2, 152.4] and list(table.corner_radius) == [0, 10]


def test_overrides_replace_values_and_sweeps():
    study = STUB | {"sweep": [{"kind": "grid", "fy": np.array([300, 400]), "Es": [2e5, 2.1e5]}]}
    assert list(fe_driver.plan(study, overrides={"fy": 333, "fc": "5 ksi"}).fy) == [333, 333]
    assert list(fe_driver.plan(study, overrides={"fy": [310], "Es": 2e5}).fy) == [310]
    assert load_study(study, overrides={"solver_options.rate": 0.5}).solver_options == {"rate": 0.5}
    assert len(study["sweep"][0]) == 3 and study["parameters"]["fc"] == 40
    with pytest.raises(InputError, match="a table sets it"):
        fe_driver.plan(STUB, cases={"t": [3, 5]}, overrides={"t": 4})
    with pytest.warns(UserWarning, match='member = "column"'):
        fe_driver.plan(STUB, overrides={"L": 900})


def test_many_cases_keep_their_values_and_repeats_go():
    walls = np.linspace(2, 8, 2100).tolist()
    table = fe_driver.plan(STUB | {"sweep": [{"kind": "grid", "t": [*walls, walls[5], walls[-1]]}]})
    assert list(table.t) == walls and set(table.D) == {100} and table.fu.is_monotonic_increasing


@pytest.mark.parametrize("name", MEMBER_NAMES)
def test_no_mesh_at_the_usual_refinement_nears_the_limit_that_planning_then_skips(name):
    member, counted = get_member(name), []
    for shape in ({"D": 1000}, {"H": 1000, "B": 1000}, {"H": 1000, "B": 5000}, {"H": 5000, "B": 1000}):
        for length in (3e5, 6e4, 1e4, 3e3):
            keys = {
                "t": max(shape.values()) / 999,
                "fy": 300,
                "fc": 40,
                "L": length,
                "a": length / 2,
                "td": 20,
                "symmetry": False,
            }
            given = {key: value for key, value in (shape | keys).items() if key in member.units()}
            with suppress(ParameterError):
                counted.append(member.create(given, get_solver("builtin").capabilities).element_count())
    assert 0 < max(counted) < Limits().elements


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"calibrate": {"parameters": {"fc": [20, 60]}}}, r"\[measured\]"),
        ({"surrogate": {}}, "inputs"),
        ({"surrogate": {"solves": 9}, "sweep": [{"kind": "grid", "t": [3, 4]}]}, "sobol"),
        ({"figures": {"labels": {"fc": "$\\oops$"}}}, "cannot be drawn"),
        ({"figures": {"style": {"font.sise": 9}}}, "font.sise"),
        ({"figures": {"style": "gplot"}}, "ggplot"),
    ],
)
def test_later_tables_are_checked_before_any_solve(more, words):
    with pytest.raises(InputError, match=words):
        load_study(STUB | more)


def test_a_curve_in_another_direction_is_not_taken(tmp_path):
    rows = [[9 * x, x / 300, y] for x, y in CURVE]
    path = saved(tmp_path / "a.csv", "Lateral deflection (mm),Axial strain,Load (kN)", rows)
    assert measured(path) == pytest.approx(np.array(CURVE))
    with pytest.raises(InputError, match='x = "its header"'):
        measured(saved(tmp_path / "b.csv", "Lateral deflection (mm),Load (kN)", CURVE))


def test_a_transducer_that_was_not_zeroed(load, tmp_path):
    path = saved(tmp_path / "a.csv", "Position (mm),Load (kN)", [[12 - x, y] for x, y in CURVE])
    assert measured(path) == pytest.approx(np.array(CURVE))
    saved(tmp_path / "h.csv", "step,displacement", enumerate(75 + 50 * np.sin(np.arange(200) / 10)))
    with pytest.raises(InputError, match="starts at 75 mm"):
        load(history='"h.csv"', fill_ratio=0)


def test_a_history_is_lateral_and_may_list_only_its_turns(load, tmp_path):
    saved(tmp_path / "h.csv", "Axial displacement,Top displacement", enumerate([10, -10, 20]))
    assert load(history='"h.csv"', fill_ratio=0, backstresses="[[2000, 0]]").cases[0].member.history == (
        10,
        -10,
        20,
    )
    saved(tmp_path / "h.csv", "Axial displacement,LVDT1", enumerate([10, -10, 20]))
    with pytest.raises(InputError, match="one lateral column"):
        load(history='"h.csv"', fill_ratio=0)


def test_a_columns_test_may_be_drawn_against_its_deflection(tmp_path):
    study = {"member": "column", "parameters": STUB["parameters"] | {"L": 1500, "e": 30, "refinement": 0.4}}

    def run(**more):
        return run_study(
            load_study(study | more, cases={"case": [1], "fc": [40]}), tmp_path / "out", workers=1, quiet=True
        )

    own = run().curve(1)[["deflection_mm", "load_kN"]].to_numpy()
    campaign = run(measured={"file": saved(tmp_path / "a.csv", "Mid-height deflection (mm),Load (kN)", own)})
    assert list(campaign.measured_curve(1)) == ["deflection_mm", "load_kN"]
    assert campaign.table.loc[0, ["stiffness_error", "curve_error"]].abs().max() < 1e-6
    far = saved(tmp_path / "b.csv", "Shortening (mm),Load (kN)", [[900, 5], [901, 6], [902, 7]])
    assert "does not overlap" in run(measured={"file": far}).table.warnings[0]
