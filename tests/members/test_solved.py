"""Each member on the built-in solver, against tests and closed forms."""

import functools
import math

import numpy as np
import pytest

from fe_driver.explicit import solve
from fe_driver.members import get_member
from fe_driver.solvers import get_solver


@functools.cache
def solved(name, **changes):
    kind = get_member(name)
    member = kind.create(kind.example | changes, get_solver("builtin").capabilities)
    model = member.build()
    result = solve(model)
    measures = member.measure(model, result)
    assert set(measures.values) == set(kind.columns)
    assert measures.values["equilibrium_error"] < 0.02
    assert not measures.flags
    return measures, member.response(model, result)


def values(name, **changes):
    return solved(name, **changes)[0].values


def test_the_pier_buckles_first_at_its_base_near_zenzais_load():
    found = values("pier")
    assert found["peak_load_kN"] == pytest.approx(1177, rel=0.1)
    assert found["first_buckle"] == "base"
    assert found["Vst_kN"] + found["Vc_kN"] == pytest.approx(found["peak_load_kN"], rel=0.02)
    assert found["Nst_kN"] + found["Nc_kN"] == pytest.approx(0.1 * 308 * math.pi * 12 * 888 / 1e3, rel=0.05)


def test_more_axial_load_buckles_the_pier_above_its_fill():
    measures, _ = solved("pier", n=0.4)
    assert measures.values["buckling_position"] == "above_fill"
    assert 1540 < measures.values["buckling_z_mm"] < 1540 + 250
    assert measures.curve["load_kN"].iloc[-1] < 0.8 * measures.values["peak_load_kN"]


def test_an_elastic_hollow_pier_has_the_stiffness_and_moment_of_beam_theory():
    measures, push = solved("pier", fill_ratio=0, n=0, stroke=5)
    inertia, area = math.pi * (900**4 - 876**4) / 64, math.pi * 12 * 888
    flexibility = 3850**3 / (3 * 206000 * inertia) + 3850 / (0.53 * area * 206000 / 2.6)
    assert measures.values["peak_load_kN"] * 1e3 == pytest.approx(5 / flexibility, rel=0.03)
    arm = (3850 - push.specimen.cuts["mid_fill"]) / 1e3
    assert push.section("mid_fill")["tube"][-1, 4] == pytest.approx(push.frame_load[-1] * arm, rel=0.01)
    assert (measures.values["buckling_position"], measures.values["Vc_kN"]) == ("none", 0)


def test_a_full_model_gives_the_half_models_forces():
    half, full = (values("pier", n=0.4, refinement=0.5, symmetry=choice) for choice in (True, False))
    for column in ("peak_load_kN", "Nc_kN", "diaphragm_force_kN"):
        assert full[column] == pytest.approx(half[column], rel=0.02)


def test_a_ring_diaphragm_loads_the_concrete_less_than_a_solid_one():
    solid, ring = (values("pier", refinement=0.5, td=6, wd=width) for width in (0, 90))
    assert 0.2 < ring["diaphragm_force_kN"] / solid["diaphragm_force_kN"] < 1.02


def test_the_shear_beam_carries_specimen_14s_load():
    found = values("shear_beam")
    assert found["V_kN"] == pytest.approx(3657, rel=0.1)
    assert found["V_peak_kN"] == pytest.approx(3657, rel=0.1)
    assert (found["alpha_c"] * 1146.9, found["beta_c"] * 247.2) == pytest.approx(
        (found["Vst_kN"], found["Vc_kN"]), rel=1e-3
    )


def test_the_shares_match_the_reaction_and_the_solvers_own_sections():
    measures, test = solved("shear_beam", refinement=0.5, rho=0.02, rib=True, P_over_P0=0.2)
    shares = measures.shares[["Vst_kN", "Vc_kN", "Vb_kN"]].to_numpy()
    reaction = test.body("support")[1][:, 0]
    assert np.abs(shares.sum(axis=1) - reaction).max() < 0.02 * reaction.max()
    for part in ("tube", "concrete", "bars"):
        own = test.result.sections["mid_span"][part]
        expected = np.interp(test.result.time[test.frames], own.time, own.values[:, 0]) * 2e-3
        assert np.abs(test.section("mid_span")[part][:, 0] - expected).max() < 0.03 * np.abs(expected).max()
    assert abs(test.body("support")[1][-1, 2]) < 1e-6 and abs(test.body("load")[1][-1, 2]) < 1e-6
    axial = test.section("mid_span")["total"][:, 2]
    assert axial[-1] == pytest.approx(axial[0], abs=0.02 * reaction.max())  # the cradles add no thrust


def test_the_stub_carries_lus_load_and_its_tube_is_at_yield():
    assert values("stub_column")["max_load_kN"] == pytest.approx(1068, rel=0.07)
    assert values("stub_column")["hoop_stress_ratio"] == pytest.approx(-0.40, abs=0.1)
    found = values("stub_column", steel_law="perfectly_plastic", refinement=0.5)
    alpha, beta = found["hoop_stress_ratio"], found["axial_stress_ratio"]
    assert alpha < 0 < beta
    assert alpha**2 - alpha * beta + beta**2 == pytest.approx(1, rel=0.05)
    assert found["Nst_kN"] == pytest.approx(beta * 306 * math.pi * 3 * 126 / 1e3, rel=0.04)


def test_ductility_is_empty_with_a_reason_or_read_off_the_curve():
    ductile, _ = solved("stub_column", t=8, refinement=0.5)
    assert (ductile.values["DI"], ductile.values["energy_kNmm"]) == (None, None)
    assert any("85%" in warning for warning in ductile.warnings)
    assert ductile.values["max_load_kN"] == ductile.curve["load_kN"].max() > ductile.values["peak_load_kN"]
    brittle, _ = solved("stub_column")
    found = brittle.values
    load = np.interp(found["DI"] * found["displacement_at_peak_mm"], *brittle.curve.to_numpy().T)
    assert load == pytest.approx(0.85 * found["peak_load_kN"], rel=1e-3)


def test_fibres_keep_more_of_the_load():
    plain, fibres = (values("stub_column", refinement=0.5, **mix) for mix in ({}, {"Vf": 0.012}))
    assert fibres["residual_ratio"] > plain["residual_ratio"] + 0.05


def test_the_ring_shears_off_at_its_plastic_capacity():
    found = values("push_out", steel_law="perfectly_plastic")
    assert found["failure"] == "ring"
    assert found["peak_load_kN"] == pytest.approx(math.pi * 188 * 6 * 235 / math.sqrt(3) / 1e3, rel=0.03)


def test_a_wide_core_is_paced_by_the_whole_of_it():
    found = values("push_out", D=300, t=9, steel_law="perfectly_plastic")
    assert found["peak_load_kN"] == pytest.approx(math.pi * 282 * 6 * 235 / math.sqrt(3) / 1e3, rel=0.03)


def test_only_a_hardening_ring_is_called_an_upper_bound():
    hardening, _ = solved("push_out")
    plastic, _ = solved("push_out", steel_law="perfectly_plastic")
    assert hardening.values["peak_load_kN"] > 1.1 * plastic.values["peak_load_kN"]
    assert "upper bound" in hardening.warnings[0]
    assert not plastic.warnings


def test_a_strong_narrow_ring_crushes_weak_concrete():
    found = values("push_out", steel_law="perfectly_plastic", fyd=690, td=12, wd=8, fcu=20, refinement=0.75)
    assert found["failure"] == "concrete"
    assert found["peak_load_kN"] < 0.5 * math.pi * 188 * 12 * 690 / math.sqrt(3) / 1e3


def test_a_hollow_compact_beam_reaches_its_plastic_moment():
    found = values("bending_beam", t=25, fill_ratio=0, steel_law="perfectly_plastic")
    assert found["peak_moment_kNm"] == pytest.approx(315 * (500**3 - 450**3) / 6e6, rel=0.03)
    assert found["neutral_axis_mm"] == pytest.approx(225, rel=0.02)


def test_concrete_lifts_the_neutral_axis_and_takes_a_share():
    found = values("bending_beam", refinement=0.5)
    assert 100 < found["neutral_axis_mm"] < 220
    assert found["Mst_kNm"] + found["Mc_kNm"] == pytest.approx(found["moment_at_strain_kNm"], rel=0.03)
