"""Each member's equations, evaluated on checked inputs, with the remarks that they earn."""

from typing import Any

import numpy as np

from fe_driver.design import aisc360, axial, eurocode4, filling, flexure, gb50936, pier, shear
from fe_driver.design.inputs import STEEL_MODULUS, Inputs
from fe_driver.design.section import confinement_factor, core_area, steel_area
from fe_driver.design.shapes import Shape

Columns = dict[str, np.ndarray]
_KN, _KNM = 1e3, 1e6


def shear_beam_columns(given: Inputs) -> Columns:
    D, t, a, fy, fu, fc = map(given.needed, ("D", "t", "a", "fy", "fu", "fc"))
    shape, axial_share, rho = given.shape, given.assumed("P_over_P0", 0), given.assumed("rho", 0)
    fyb = given.assumed("fyb", 420, where=rho * axial_share > 0)
    P = axial_share * shear.squash_load(D, t, fy, fc, rho * core_area(D, t), fyb)
    given.round_only("Zhao", "AASHTO", "GB 50936's second form")
    _check_codes(given, fy, fc)
    given.check_range("Zhao", shear.ZHAO_RANGE)
    given.remark(
        abs(D / t * fy / aisc360.STEEL_MODULUS / 0.15 - 1) < 0.05,
        "AISC",
        "Kc jumps between 9 and 1 near this D/t",
    )
    alpha, beta = (
        np.where(given.is_box, np.nan, each)
        for each in (shear.steel_factor(fy, fu), shear.concrete_factor(axial_share, rho))
    )
    return {
        "zhao_V_kN": shear.zhao(D, t, fy, fu, fc, axial_share, rho) / _KN,
        "zhao_steel_kN": alpha * shear.steel_base_strength(D, t, fy) / _KN,
        "zhao_concrete_kN": beta * shear.concrete_base_strength(D, t, fc) / _KN,
        "zhao_alpha_c": alpha,
        "zhao_beta_c": beta,
        "aisc_V_kN": aisc360.shear(shape, fy, fc, a) / _KN,
        "aisc_Kc": aisc360.shear_factor(shape, fy, a),
        "aashto_V_kN": shear.aashto(D, t, fy, fc) / _KN,
        "ec4_V_kN": eurocode4.shear(shape, fy) / _KN,
        "gb_unified_V_kN": gb50936.shear(shape, fy) / _KN,
        "gb_limit_V_kN": shear.gb50936_limit(D, t, fy, fc, a, P) / _KN,
    }


def _check_codes(given: Inputs, fy: np.ndarray, fc: np.ndarray, L: Any = np.nan, bent: Any = False) -> None:
    filled = ~np.isnan(fc)
    given.check_scope("Eurocode 4", eurocode4.beyond_scope(given.shape, fy, fc, L), filled)
    given.check_scope("AISC", aisc360.beyond_scope(given.shape, fy, fc, bent), filled)
    given.check_scope("GB 50936", gb50936.beyond_scope(given.shape, fy, given.cube_strength()), filled)


def _core_strength(given: Inputs) -> np.ndarray:
    """fc where the tube is full, and NaN elsewhere."""
    full = given.assumed("fill_ratio", 1, where=False) == 1
    given.remark(~full, "not full", "the equations of filled tubes do not apply")
    return np.where(full, given.needed("fc", full), np.nan)


def stub_column_columns(given: Inputs) -> Columns:
    D, t, fy = map(given.needed, ("D", "t", "fy"))
    shape, fc = given.shape, _core_strength(given)
    L, fcu = (
        given.assumed("L", 3 * shape.H, "3 H" if given.is_box.all() else "3 D"),
        given.cube_strength() + 0 * fc,
    )
    Es, Vf = given.assumed("Es", STEEL_MODULUS), given.assumed("Vf", 0)
    theta, full = confinement_factor(D, t, fy, fc), ~np.isnan(fc)
    given.derived({"theta": theta})
    given.check_range("Lu's load", axial.PLAIN_RANGE, full)
    given.check_range("Lu's fibre terms and DI", axial.FIBRE_RANGE, full)
    given.remark(full & (Vf > 0), "Lu", "fc is taken as that of the plain mix")
    given.round_only("Lu", "GB 50936's chapter 6")
    _check_codes(given, fy, fc)
    weaker = Shape(np.minimum(shape.H, shape.B), np.maximum(shape.H, shape.B), t, shape.r)
    slender = eurocode4.slenderness(weaker, fy, fc, L) > 0.2
    of_box = eurocode4.squash_load(shape, fy, fc)
    eurocode = np.asarray(np.where(given.is_box, of_box, axial.eurocode4(D, t, L, fy, fc, Es)))
    given.remark(slender, "Eurocode 4", "member buckling is not included")
    return {
        "lu_N_kN": axial.lu(D, t, fy, fc, Vf) / _KN,
        "lu_DI": axial.ductility_index(theta, Vf),
        "lu_theta": theta,
        "lu_N0_kN": axial.nominal_load(D, t, fy, fc) / _KN,
        "lu_Ns_kN": steel_area(D, t) * fy / _KN,
        "ec4_N_kN": eurocode / _KN,
        "aisc_N_kN": aisc360.axial(weaker, fy, fc, L) / _KN,
        "gb_N_kN": gb50936.section_strength(shape, fy, fcu) / _KN,
        "gb_limit_N_kN": gb50936.round_column(shape, fy, fcu, L) / _KN,
    }


def column_columns(given: Inputs) -> Columns:
    shape, fy, L, fc = given.shape, given.needed("fy"), given.needed("L"), _core_strength(given)
    top, fcu = given.assumed("e", 0), given.cube_strength() + 0 * fc
    bottom = given.assumed("e_bottom", top, "e", where=top != 0)
    larger, smaller = (np.where(abs(top) >= abs(bottom), *pair) for pair in ((top, bottom), (bottom, top)))
    load = L, abs(larger), np.where(larger == 0, 1, smaller / larger)
    given.round_only("GB 50936's chapter 6")
    _check_codes(given, fy, fc, L)
    given.check_scope("AISC", aisc360.beyond_scope(shape, fy, fc, bent=True), (larger != 0) & ~np.isnan(fc))
    given.remark(shape.B < shape.H, "all codes", "buckling in the plane of B is not checked")
    return {
        "ec4_N_kN": eurocode4.column(shape, fy, fc, *load) / _KN,
        "aisc_N_kN": aisc360.column(shape, fy, fc, *load) / _KN,
        "gb_N_kN": gb50936.column(shape, fy, fcu, *load) / _KN,
        "gb_limit_N_kN": gb50936.round_column(shape, fy, fcu, *load) / _KN,
        "ec4_slenderness": eurocode4.slenderness(shape, fy, fc, L),
        "ec4_Npl_kN": eurocode4.squash_load(shape, fy, fc) / _KN,
        "ec4_plastic_M_kNm": shape.plastic_moment(fy, fc) / _KNM,
    }


def stub_stresses_columns(given: Inputs) -> Columns:
    D, t, fy, fc, Nu = map(given.needed, ("D", "t", "fy", "fc", "Nu"))
    gain = axial.strength_gain(D, t, fy, fc, Nu)
    alpha, beta = axial.stress_ratios(D, t, gain)
    given.remark(np.isnan(alpha) & ~np.isnan(gain), "Lu", "no yielded tube in hoop tension gives this Nu")
    return {
        "lu_SI": Nu / axial.nominal_load(D, t, fy, fc),
        "lu_lambda": gain,
        "lu_alpha": alpha,
        "lu_beta": beta,
        "lu_sigma_cc_MPa": axial.confined_strength(D, t, fy, fc, alpha),
    }


def bending_beam_columns(given: Inputs) -> Columns:
    D, t, fy = map(given.needed, ("D", "t", "fy"))
    fc, Es = _core_strength(given), given.assumed("Es", STEEL_MODULUS)
    given.check_range("Lee and Kang's charts", flexure.CHARTED_RANGE, ~np.isnan(fc))
    given.remark(fc > 90, "Eurocode", "no stress block above 90 MPa")
    shape = given.shape
    given.remark(
        ~(aisc360.bending_class(shape, fy) == 0) & ~np.isnan(shape.H + fy),
        "not compact",
        "only aisc_M_kNm covers local buckling",
    )
    given.round_only("strain compatibility", "AISC's closed form")
    _check_codes(given, fy, fc, bent=True)
    return {
        **{
            f"{name}_M_kNm": flexure.moment(name, D, t, fy, fc, Es=Es) / _KNM
            for name in ("aci", "ec4_strain")
        },
        "aisc_plastic_M_kNm": shape.plastic_moment(fy, aisc360.concrete_stress(shape, fc)) / _KNM,
        "ec4_plastic_M_kNm": shape.plastic_moment(fy, fc) / _KNM,
        "aisc_M_kNm": aisc360.moment(shape, fy, fc) / _KNM,
        "gb_M_kNm": gb50936.moment(shape, fy, given.cube_strength() + 0 * fc) / _KNM,
        "aisc_closed_form_M_kNm": flexure.aisc_closed_form(D, t, fy, fc) / _KNM,
        "hollow_plastic_M_kNm": shape.plastic_moment(fy, 0) / _KNM,
    }


def diaphragm_columns(given: Inputs, where: Any = True) -> np.ndarray:
    """Pd in kN."""
    D, t, td = given.needed("D"), given.needed("t"), given.needed("td", where)
    present = (td > 0) & where
    fyd = given.assumed("fyd", given.needed("fy", False), "fy", present)
    given.needed("fyd", present)
    wd = given.needed("wd", False)
    given.derived({"Di": D - 2 * t})
    given.check_range("Jiao's diaphragms", filling.DIAPHRAGM_RANGE, present)
    narrow = (wd > 0) & (wd < filling.LEAST_RING_WIDTH * (D - 2 * t) * (1 - 1e-9))
    given.remark(present & narrow, "Jiao", "a ring narrower than 0.1 Di carries less than Eq. 7")
    return np.where(present, filling.diaphragm_capacity(D, t, td, fyd) / _KN, np.nan)


def pier_columns(given: Inputs) -> Columns:
    D, t, L, fy, T = map(given.needed, ("D", "t", "L", "fy", "fill_ratio"))
    hollow, filled = T == 0, T > 0
    fc, Es, n = given.needed("fc", ~hollow), given.assumed("Es", STEEL_MODULUS), given.assumed("n", 0)
    R, lam = pier.radius_thickness_parameter(D, t, fy, Es), pier.slenderness(D, t, L, fy, Es)
    given.derived({"R": R, "lambda": lam})
    given.check_range("Zenzai", pier.ZENZAI_RANGE, filled)
    given.check_range("Zenzai's Pu", pier.HOLLOW_RANGE)
    given.check_range("Jiao", filling.COLUMN_RANGE, ~hollow)
    Py = pier.yield_load(D, t, L, fy) / _KN
    Pu = pier.hollow_capacity(Py, R, lam)
    point = (R, lam, np.where(filled, T, np.nan), n)
    f = pier.discriminant(*point)
    given.remark(abs(f) < 0.2, "Zenzai", "f is near 0, where the estimate jumps between Eqs. 7 and 8")
    ratios = {
        "zenzai_P_kN": np.where(hollow, 1 - abs(n), pier.ratio(*point)),
        "zenzai_eq4_kN": pier.ratio_either(*point),
        "zenzai_eq7_kN": pier.ratio_base(*point),
        "zenzai_eq8_kN": pier.ratio_above_fill(*point),
    }
    for name, ratio in ratios.items():
        given.remark(ratio <= 0, "no positive load", name)
    Ms, Msc = filling.section_moments(D, t, fy, fc, n)
    given.remark(abs(n) > 1, "n", "the hollow tube cannot carry this axial load")
    Pd = diaphragm_columns(given, ~hollow)
    return {
        **{name: np.where(ratio > 0, ratio * Pu, np.nan) for name, ratio in ratios.items()},
        "zenzai_position": np.select([f > 0, (f <= 0) | hollow], ["above_fill", "base"], "").astype(object),
        "zenzai_f": f,
        "zenzai_Pu_kN": Pu,
        "zenzai_Py_kN": Py,
        "zenzai_R": R,
        "zenzai_lambda": lam,
        "jiao_T0": filling.optimal_fill(Ms, Msc),
        "jiao_Ms_kNm": Ms / _KNM,
        "jiao_Msc_kNm": Msc / _KNM,
        "jiao_Nv_kN": filling.shear_demand(D, t, fy, fc, n) / _KN,
        "jiao_Pd_kN": Pd,
        "jiao_Pc1_kN": filling.BENDING_REDUCTION * Pd,
    }
