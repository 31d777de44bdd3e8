"""Columns and boxes against closed forms, CalculiX and statics."""

import math
import shutil

import numpy as np
import pytest

from fe_driver.explicit import solve
from fe_driver.members import get_member
from fe_driver.members.base import ParameterError
from fe_driver.model import RY, Z
from fe_driver.solvers import get_solver
from postproc.measures.energy import energy_flags, energy_ratios
from postproc.measures.section_forces import section_forces
from tests.explicit.rigs import run_adapter

E = 206_000
ELASTIC = {"fy": 2000, "steel_law": "perfectly_plastic", "fill_ratio": 0}
ROUND = {"D": 100, "t": 4}, math.pi / 64 * (100**4 - 92**4)
BOX = {"H": 100, "B": 150, "t": 6, "fabrication": "welded"}, (150 * 100**3 - 138 * 88**3) / 12


def made(name, values, solver="builtin"):
    return get_member(name).create(values, get_solver(solver).capabilities)


def solved(name, **values):
    member = made(name, values)
    model = member.build()
    result = solve(model)
    measures = member.measure(model, result)
    assert measures.flags + energy_flags(energy_ratios(result)) == []
    return measures, model, result


@pytest.mark.parametrize(("section", "inertia"), [ROUND, BOX], ids=["round", "box"])
def test_a_nearly_straight_elastic_column_carries_eulers_load(section, inertia):
    found, *_ = solved("column", **section, **ELASTIC, L=5000, bow=0.5, stroke=20)
    assert found.values["peak_load_kN"] * 1e3 == pytest.approx(math.pi**2 * E * inertia / 5000**2, rel=0.02)


@pytest.mark.parametrize(("section", "inertia"), [ROUND, BOX], ids=["round", "box"])
def test_an_eccentric_elastic_column_follows_the_secant_formula(section, inertia):
    values = solved("column", **section, **ELASTIC, L=4000, e=50, bow=0, stroke=8)[0].values
    load = values["peak_load_kN"] * 1e3
    secant = 1 / math.cos(2000 * math.sqrt(load / (E * inertia)))
    assert secant > 1.8
    assert values["deflection_at_peak_mm"] == pytest.approx(50 * (secant - 1), rel=0.02)
    assert values["moment_at_peak_kNm"] * 1e6 == pytest.approx(load * 50 * secant, rel=0.02)


def test_unequal_end_moments_give_the_elastic_deflection():
    section, inertia = ROUND
    values = solved("column", **section, **ELASTIC, L=4000, e=-20, e_bottom=60, bow=0, stroke=4)[0].values
    angle, place = 4000 * math.sqrt(values["peak_load_kN"] * 1e3 / (E * inertia)), np.linspace(0, 1, 401)
    lever = (60 * np.sin(angle * (1 - place)) - 20 * np.sin(angle * place)) / math.sin(angle)
    assert values["deflection_at_peak_mm"] == pytest.approx((lever - 60 + 80 * place).max(), rel=0.02)
    assert values["moment_at_peak_kNm"] == pytest.approx(values["peak_load_kN"] * lever.max() / 1e3, rel=0.02)


def test_the_walls_of_a_square_tube_buckle_at_the_plates_stress():
    """Koiter's law for a plate: the load over the critical one is a / (a + a0) + c (a**2 + 2 a a0)."""
    values = {"H": 101, "t": 1, "L": 700, "fabrication": "welded", "imperfection": 0.05, "stroke": 0.38}
    model = made("stub_column", values | ELASTIC).build()
    result = solve(model, rate=0.3)
    crest = np.linalg.norm(model.points - (50, 0, 350), axis=1).argmin()
    bulge, head = np.abs(result.displacement[:, crest, 0]), result.bodies["head"]
    stress = -np.interp(result.time, head.time, head.force[:, Z]) / 100
    used = bulge > 0.1
    terms = np.column_stack([bulge / (bulge + 0.05), bulge**2 + 0.1 * bulge])[used]
    critical = np.linalg.lstsq(terms, stress[used])[0][0]
    assert used.sum() > 10
    assert critical == pytest.approx(4 * math.pi**2 * E / (12 * 0.91) / 100**2, rel=0.05)


@pytest.mark.parametrize(("radius", "modulus"), [(0, 352_000), (20, 330_880)])
def test_a_hollow_box_reaches_its_plastic_moment(radius, modulus):
    """The rounded one is the hot-rolled tables' formula for Wpl, with radii of 20 and 10 mm."""
    box = {"H": 200, "B": 100, "t": 10, "corner_radius": radius}
    found, *_ = solved("bending_beam", **box, fy=300, steel_law="perfectly_plastic", fill_ratio=0)
    assert found.values["peak_moment_kNm"] * 1e6 == pytest.approx(300 * modulus, rel=0.03)


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_a_hollow_slender_box_agrees_with_calculix(tmp_path):
    values = {"H": 100, "t": 4, "L": 2500, "e": 10, "fy": 350, "fill_ratio": 0, "stroke": 7}
    ours = solved("column", **values)[0].values
    member = made("column", values | {"refinement": 0.75}, "calculix")
    run_adapter("calculix", model := member.build(), tmp_path)
    theirs = member.measure(model, get_solver("calculix").read(tmp_path, model)).values
    assert ours["peak_passed"] and theirs["peak_passed"]
    assert ours["peak_load_kN"] == pytest.approx(theirs["peak_load_kN"], rel=0.05)


@pytest.fixture(scope="module")
def box_column():
    values = {"H": 150, "t": 3, "L": 1500, "e": 40, "fy": 350, "fc": 40}
    return values, *solved("column", **values)


def test_the_second_order_moment_is_that_of_the_stresses(box_column):
    _, found, model, result = box_column
    frame = np.abs(found.shares.displacement_mm - found.values["displacement_at_peak_mm"]).argmin()
    forces = sum(section_forces(result, model.cuts[0].point, (0, 0, 1)).values())[frame]
    middle = np.linalg.norm(model.points - (0, 75, 750), axis=1).argmin()
    centre = model.points[middle, 0] + result.displacement[frame, middle, 0]
    assert 2 * (forces[RY] + centre * forces[Z]) / 1e6 == pytest.approx(
        found.values["moment_at_peak_kNm"], rel=0.02
    )
    assert found.values["Nst_kN"] + found.values["Nc_kN"] == pytest.approx(found.values["peak_load_kN"])


def test_the_compressed_flange_buckles_at_mid_height(box_column):
    values = box_column[1].values
    assert values["peak_passed"] and values["buckling_face"] == "compression_flange"
    assert values["buckling_z_mm"] == pytest.approx(750, abs=20)


def test_the_whole_column_with_its_load_on_the_other_side_is_its_half(box_column):
    values, half, *_ = box_column
    whole = solved("column", **values | {"e": -40, "e_bottom": -39.999})[0]
    for column in ("peak_load_kN", "moment_at_peak_kNm", "Nc_kN"):
        assert whole.values[column] == pytest.approx(half.values[column], rel=0.02)


def test_a_perfectly_straight_slender_column_is_flagged():
    member = made("column", {**ROUND[0], **ELASTIC, "L": 3000, "bow": 0, "stroke": 3, "refinement": 0.5})
    assert "straight" in member.measure(model := member.build(), solve(model)).flags[-1]


@pytest.mark.parametrize(
    ("changes", "key", "cure"),
    [
        ({"e": 400}, "e", "-3 H to 3 H"),
        ({"L": 2.5}, "L", "2.5 m"),
        ({"bow": 1000}, "bow", "L / 500"),
        ({"B": 4}, "B", "20 in"),
        ({"B": 600}, "B", "5 H"),
        ({"corner_radius": 3}, "corner_radius", "outer radius"),
        ({"D": 100, "section": "rectangular"}, "D", "Leave it out"),
        ({"D": 100, "H": None, "fabrication": "welded"}, "fabrication", "circular"),
        ({"section": "square"}, "section", "rectangular"),
        ({"fabrication": "welded", "corner_strength": 400}, "corner_strength", "corner_radius"),
    ],
)
def test_bad_values_name_the_key_and_the_cure(changes, key, cure):
    values = {"H": 100, "t": 4, "L": 2000, "fy": 350, "fc": 40} | changes
    with pytest.raises(ParameterError) as refusal:
        made("column", {name: value for name, value in values.items() if value is not None})
    assert (refusal.value.key, cure in refusal.value.problem) == (key, True)
