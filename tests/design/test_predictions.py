import math

import pandas as pd
import pytest

from fe_driver.design import equations_for, predict
from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.solvers import get_solver
from postproc.errors import InputError

PIER = {"D": 900, "t": 12, "L": 3850, "fy": 308, "fc": 22, "fill_ratio": 0.4, "n": 0.1}
STUB = {"D": 129, "t": 3, "fy": 306, "fcu": 53.7}
BEAM = {"D": 508, "t": 6.35, "fy": 382, "fu": 492, "fc": 59, "a": 127}


@pytest.mark.parametrize("name", MEMBER_NAMES)
def test_every_member_gets_all_its_predictions(name):
    kind, equations = get_member(name), equations_for(name)
    values = kind.create(kind.example, get_solver("builtin").capabilities).values()
    one, many = predict(name, values), predict(name, pd.DataFrame([values, values]))
    assert one == {column: found[1] for column, found in many.items()}  # so none is NaN
    assert "assumed" not in one["design_notes"]
    assert not one.keys() & {*values, *kind.columns}
    assert equations.comparisons.keys() <= kind.columns.keys()


@pytest.mark.parametrize(
    ("member", "values", "columns", "figures"),
    [
        (
            "shear_beam",
            BEAM,
            "zhao_V_kN aisc_V_kN aashto_V_kN ec4_V_kN gb_unified_V_kN gb_limit_V_kN aisc_Kc",
            "3207.2 1693.4 2159.9 1405.1 4198.9 3539.6 1",  # not compact at AISC's Es
        ),
        ("stub_column", STUB | {"Es": 2e5}, "lu_N_kN lu_DI lu_theta aisc_N_kN", "1073.7 2.114 0.712 842.2"),
        ("stub_column", STUB | {"Es": 2.1e5, "Vf": 0.012}, "lu_N_kN ec4_N_kN", "1156.6 1037.7"),
        (
            "stub_stresses",
            STUB | {"Nu": 1070.07e3},
            "lu_lambda lu_alpha lu_beta lu_sigma_cc_MPa",
            "0.540 -0.401 0.737 67.5",
        ),
        ("push_out", {"D": 200, "t": 6, "td": 6, "fy": 235}, "jiao_Pd_kN", "480.8"),
        (
            "pier",
            {"D": 200, "t": 6, "L": 800, "fy": 235, "fc": 32, "n": 0.2, "td": 6},
            "jiao_T0 jiao_Ms_kNm jiao_Msc_kNm jiao_Nv_kN jiao_Pc1_kN",
            "0.253 50.49 67.62 305.1 240.4",
        ),
        (
            "bending_beam",
            {"D": 500, "t": 10, "fy": 315, "fc": 27, "Es": 2e5},
            "aisc_closed_form_M_kNm aci_M_kNm aisc_plastic_M_kNm ec4_strain_M_kNm ec4_plastic_M_kNm",
            "897.4 858.4 884.7 873.8 888.5",
        ),
    ],
)
def test_columns_carry_the_check_values(member, values, columns, figures, printed):
    found = predict(member, values)
    printed([found[name] for name in columns.split()], figures)


def test_pier_switches_position_between_n_02_and_03():
    found = predict("pier", PIER | {"n": [0.1, 0.2, 0.3]})
    assert list(found["zenzai_position"]) == ["base", "base", "above_fill"]
    # The check values use the nominal R of 0.09, and the true one is 0.0926.
    assert found["zenzai_P_kN"][[0, 2]] == pytest.approx([1177.1, 1098.6], rel=0.011)
    assert ["near 0" in note for note in found["design_notes"]] == [False, False, True]


def test_a_negative_estimate_is_no_load():
    found = predict("pier", PIER | {"fill_ratio": 0.05, "n": 0.9})
    assert math.isnan(found["zenzai_P_kN"])
    assert "no positive load: zenzai_P_kN" in found["design_notes"]


def test_hollow_members_get_no_prediction_for_filled_ones():
    pier = predict("pier", PIER | {"fill_ratio": 0, "fc": None})
    assert pier["zenzai_P_kN"] == pytest.approx(0.9 * pier["zenzai_Pu_kN"])
    assert math.isnan(pier["zenzai_eq7_kN"])
    stub = predict("stub_column", STUB | {"fill_ratio": 0})
    assert math.isnan(stub["lu_N_kN"])
    assert "do not apply" in stub["design_notes"]


def test_notes_name_what_is_outside_missing_or_assumed():
    notes = predict("shear_beam", BEAM | {"a": [127, 508, 127], "fu": [492, 492, None]})["design_notes"]
    assert ["Zhao: a/D 1 (0.075 to 0.5)" in note for note in notes] == [False, True, False]
    assert ["not given: fu" in note for note in notes] == [False, False, True]
    assert "rho = 0" in notes[0]
    assert predict("pier", PIER | {"D": None})["design_notes"].startswith("not given: D, td;")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"fc": 8500}, "fc = 8500 .*Bare numbers are MPa"),
        ({"rho": 2}, "fraction"),
        ({"t": 300}, "no core"),
        ({"D": [508, -1]}, "Row 2: D = -1"),
        ({"fu": 300}, "below fy"),
        ({"Es": 200}, "Es = 200"),
    ],
)
def test_impossible_values_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        predict("shear_beam", BEAM | change)


@pytest.mark.parametrize(("name", "ksi"), [("fy", 55), ("fc", 8), ("fcu", 8), ("fyb", 60), ("Es", 29_000)])
def test_a_stress_in_ksi_is_pointed_out(name, ksi):
    assert f"(is it in ksi?): {name}" in predict("shear_beam", BEAM | {name: ksi})["design_notes"]
