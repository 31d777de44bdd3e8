"""The three codes for both shapes, against fibre sums and the clauses worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fe_driver.design import aisc360, axial, predict
from fe_driver.design.shapes import Shape
from postproc.errors import InputError

BOX = {"H": 300, "B": 200, "t": 10, "corner_radius": 0, "fy": 355, "fc": 40}
AS, AC, IS, IC = 9600, 50_400, (200 * 300**3 - 180 * 280**3) / 12, 180 * 280**3 / 12


def fibres(shape, count=4000):
    """Heights, and the areas of steel and core at each."""
    y = (np.arange(count) + 0.5) / count * shape.H - shape.H / 2

    def width(a, b, r):
        into_corner = np.maximum(np.abs(y) - (a - r), 0)
        return np.where(np.abs(y) < a, 2 * (b - r + np.sqrt(np.maximum(r**2 - into_corner**2, 0))), 0)

    core = width(shape.H / 2 - shape.t, shape.B / 2 - shape.t, max(shape.r - shape.t, 0))
    return y, (width(shape.H / 2, shape.B / 2, shape.r) - core) * shape.H / count, core * shape.H / count


shapes = st.builds(
    lambda B, t, r: Shape.round(200.0, t) if r is None else Shape(200.0, B, t, r * t),
    st.floats(100, 400),
    st.integers(2, 12).map(float),
    st.sampled_from([0, 1.5, 3, None]),
)


@given(shapes, st.floats(-0.2, 0.9))
def test_section_properties_and_plastic_moments_match_fibres(shape, share):
    y, steel, core = fibres(shape)
    found = shape.steel_area, shape.core_area, shape.steel_inertia, shape.core_inertia
    assert found == pytest.approx((steel.sum(), core.sum(), steel @ y**2, core @ y**2), rel=1e-3)
    N = share * (350 * steel.sum() + 40 * core.sum() * (share > 0))
    forces = np.cumsum((700 * steel + 40 * core)[::-1]) - 350 * steel.sum()
    moments = np.cumsum(((700 * steel + 40 * core) * y)[::-1])
    assert shape.plastic_moment(350, 40, N) == pytest.approx(np.interp(N, forces, moments), rel=5e-3)


def test_eurocode_4_follows_curve_a():
    critical = math.pi**2 * (210_000 * IS + 0.6 * 22_000 * 4.8**0.3 * IC) / 8000**2
    squash = AS * 355 + AC * 40
    found = predict("column", BOX | {"L": 8000})
    assert found["ec4_slenderness"] == pytest.approx(math.sqrt(squash / critical))
    assert found["ec4_slenderness"] == pytest.approx(1.044, abs=1e-3)
    assert found["ec4_N_kN"] * 1e3 / squash == pytest.approx(
        0.6656 + 0.44 * (0.5960 - 0.6656), rel=2e-3
    )  # EN 1993


@pytest.mark.parametrize(("bottom", "beta", "fy", "alpha"), [(60, 1.1, 355, 0.9), (-30, 0.44, 460, 0.8)])
def test_eurocode_4s_second_order_moment_reaches_the_interaction_curve(bottom, beta, fy, alpha):
    N = predict("column", BOX | {"L": 6000, "e": 60, "e_bottom": bottom, "fy": fy})["ec4_N_kN"] * 1e3
    growth = 1 / (1 - N / (0.9 * math.pi**2 * (210_000 * IS + 0.5 * 22_000 * 4.8**0.3 * IC) / 6000**2))
    demand = N * (max(beta * growth, 1) * 60 + growth * 20)
    assert demand == pytest.approx(alpha * Shape(300, 200, 10).plastic_moment(fy, 40, N), rel=1e-4)


def test_eurocode_4s_confinement_fades_with_eccentricity():
    stub = {"D": 200, "t": 6, "fy": 355, "fc": 40, "L": 500}
    loads = predict("column", stub | {"e": [0, 5, 19.99, 20.01]})["ec4_N_kN"]
    assert loads[0] * 1e3 == pytest.approx(axial.eurocode4(200, 6, 500, 355, 40))
    assert loads[0] > loads[1] > loads[2] == pytest.approx(loads[3], rel=1e-3)


def test_aisc_takes_c3_of_2016_and_its_own_modulus():
    stiffness = 200_000 * IS + min(0.45 + 3 * 0.16, 0.9) * 0.043 * 2400**1.5 * math.sqrt(40) * IC
    squash = AS * 355 + 0.85 * AC * 40
    Pn = squash * 0.658 ** (squash * 8000**2 / (math.pi**2 * stiffness))
    assert predict("column", BOX | {"L": 8000})["aisc_N_kN"] * 1e3 == pytest.approx(Pn)
    thin = Shape.round(400, 5)
    C3 = (aisc360.euler_load(thin, 40, math.pi) - 2e5 * thin.steel_inertia) / thin.core_inertia / 31_975.3
    assert pytest.approx(0.45 + 3 * (1 - 0.975**2), rel=1e-4) == C3
    stub = {"D": 400, "t": 4, "fy": 355, "fc": 40}
    assert len(set(predict("stub_column", stub | {"Es": [190_000, 210_000]})["aisc_N_kN"])) == 1


@pytest.mark.parametrize(
    ("wall", "steel", "concrete"), [(2.26, 1, 0.85), (2.63, 1, 0.8125), (3, 1, 0.7), (4, 9 / 16, 0.7)]
)
def test_aiscs_section_strength_falls_with_the_walls_slenderness(wall, steel, concrete):
    shape = Shape(side := 2 + wall * 25, side, 1)  # sqrt(E / Fy) is 25
    expected = steel * shape.steel_area * 320 + concrete * shape.core_area * 40
    assert aisc360.section_strength(shape, 320, 40) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shape", "way", "top"),
    [(Shape.round(125, 1), 0.5, 320), (Shape(77, 77, 1), 1, 320), (Shape(102, 102, 1), 2, 180)],
    ids=["round", "noncompact", "slender"],
)
def test_aiscs_moment_goes_from_the_plastic_one_to_first_yield(shape, way, top):
    y, steel, core = fibres(shape, 40_000)
    wall = (shape.H - 1) / 2

    def stresses(axis):
        below = 320 / (axis + wall) if way > 1 else 320 / (wall - axis)
        tube = np.clip((y - axis) * np.where(y > axis, top / (wall - axis), below), -320, top)
        return tube * steel + 28 * np.maximum(y - axis, 0) / (wall - 0.5 - axis) * core

    first = stresses(brentq(lambda axis: stresses(axis).sum(), 0, wall - 1)) @ y
    plastic = shape.plastic_moment(320, 38 if shape.is_round else 34)
    assert aisc360.moment(shape, 320, 40) == pytest.approx(
        plastic - min(way, 1) * (plastic - first), rel=2e-3
    )


def test_aiscs_compact_beam_column_meets_h1_1():
    column = BOX | {"L": 6000}
    Pn, P = predict("column", column | {"e": [0, 80], "e_bottom": [0, 40]})["aisc_N_kN"]
    B1 = max(0.8 / (1 - P * 1e3 / aisc360.euler_load(Shape(300, 200, 10), 40, 6000)), 1)
    assert P / Pn + 8 / 9 * B1 * P * 0.08 / predict("bending_beam", BOX)["aisc_M_kNm"] == pytest.approx(1)


def test_gb_50936_by_hand():
    """D = 400, t = 8, f = 310 and a prism strength of 30.4: theta = 0.8675, B = 1.2302, C = -0.18856."""
    tube = {"D": 400, "t": 8, "fy": 310, "fc": 32, "fcu": 40}
    fsc = (1.212 + 1.2302 * 0.8675 - 0.18856 * 0.8675**2) * 30.4
    assert predict("stub_column", tube)["gb_N_kN"] == pytest.approx(fsc * math.pi * 40, rel=3e-3)
    Mu = (1.926 * 0.8675**0.5 - 0.483 * 0.8675) * math.pi * 2 * fsc
    assert predict("bending_beam", tube)["gb_M_kNm"] == pytest.approx(Mu, rel=3e-3)
    found = predict("column", tube | {"L": 4000, "e": [0, 96]})
    N0 = 0.9 * math.pi * 0.192**2 * 30_400 * (1 + 2 * 0.8675)
    assert found["gb_limit_N_kN"] == pytest.approx(N0 * (1 - 0.0226 * 6) / np.array([1, 1.925]), rel=3e-3)
    lam = 40 / math.pi / math.sqrt(1.3 * 783.0)
    q = lam**2 + 1 + 0.25 * lam
    Nu, N = found["gb_N_kN"]
    assert Nu == pytest.approx(
        (q - math.sqrt(q**2 - 4 * lam**2)) / (2 * lam**2) * fsc * math.pi * 40, rel=3e-3
    )
    assert N / Nu + N * 0.096 / (1.5 * Mu * (1 - 0.44 * N * lam**2 / (fsc * math.pi * 40))) == pytest.approx(
        1, rel=3e-3
    )


def test_a_box_in_shear():
    found = predict("shear_beam", BOX | {"a": 100, "fu": 450})
    assert found["ec4_V_kN"] == pytest.approx(0.6 * AS * 0.355 / math.sqrt(3))
    assert found["aisc_V_kN"] * 1e3 == pytest.approx(0.6 * 5600 * 355 + 1.5755 * AC * math.sqrt(40))
    assert math.isnan(found["zhao_V_kN"]) and "only for round tubes: Zhao" in found["design_notes"]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"fy": 600}, "AISC: fy is above 525"),
        ({"fc": 65}, "Eurocode 4: fc is outside 20 to 60"),
        ({"t": 2}, "AISC: so slender a wall is not permitted"),
        ({"t": 5}, "a side over t is above 52"),
        ({"L": 17_000}, "slenderness is above 2"),
        ({"fc": 20}, "fcu is outside 30 to 80"),
    ],
)
def test_a_value_beyond_a_codes_limits_says_so(changes, note):
    assert note in predict("column", BOX | {"L": 3000} | changes)["design_notes"]
    assert note not in predict("column", BOX | {"L": 3000})["design_notes"]


def test_one_table_may_mix_shapes_and_a_round_tubes_own_h_is_left_alone():
    both = predict(
        "stub_column", {"D": [200, None], "H": [1, 200], "t": 5, "fy": 300, "fc": 40, "fabrication": "welded"}
    )
    assert both["ec4_N_kN"][1] == pytest.approx(3.9 * 300 + 36.1 * 40)
    assert (
        both["lu_N_kN"][0]
        == predict("stub_column", {"D": 200, "H": "tall", "t": 5, "fy": 300, "fc": 40})["lu_N_kN"]
    )
    with pytest.raises(InputError, match="leaves no core"):
        predict("stub_column", BOX | {"t": 100})


def test_no_code_lets_an_end_in_double_curvature_pass_its_plastic_moment():
    box = {"H": [150], "B": [250], "t": [6], "L": [3000], "fy": [355], "fc": [40]}
    found = predict("column", box | {"e": [1e6], "e_bottom": [-1e6]})
    bent = predict("bending_beam", box)
    for code, moment in (("gb", "gb_M_kNm"), ("aisc", "aisc_M_kNm"), ("ec4", "ec4_plastic_M_kNm")):
        assert 0.85 < 1e3 * found[f"{code}_N_kN"][0] / bent[moment][0] < 1.01
