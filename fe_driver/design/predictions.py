"""The predictions that apply to each kind of member, as result columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_driver.design import columns as of
from fe_driver.design import flexure
from fe_driver.design.columns import Columns
from fe_driver.design.inputs import BOX_INPUTS, Inputs
from postproc.errors import InputError, suggestion
from postproc.tables import as_table

NOTES = "design_notes"
_BOTH = ("circular", "rectangular")


@dataclass(frozen=True)
class Equations:
    inputs: tuple[str, ...]
    evaluate: Callable[[Inputs], Columns]
    columns: Mapping[str, str]  # with their meanings
    comparisons: Mapping[str, tuple[str, ...]]  # a simulated column, and the columns that predict it
    sections: tuple[str, ...] = ("circular",)  # the shapes that they hold for
    added: tuple[str, ...] = ()  # columns that came after the first release: they give way to a study's own


NO_EQUATIONS = Equations((), lambda given: {}, {}, {}, sections=())


def predict(member: str, data: Any) -> dict[str, Any]:
    """Every equation that applies to `member`, by result column, and `design_notes`.

    `data` is a mapping of single values, which gives single values, or a mapping of columns, a DataFrame
    or a table, which give arrays. What does not apply or lacks an input is NaN. The notes say what was
    missing, what was assumed, and what lies outside an equation's range.

    Args:
        member: a member's name, as in a study file.
        data: a path, a campaign's folder, a DataFrame or a mapping of columns.
    """
    return evaluate(equations_for(member), data)


def evaluate(equations: Equations, data: Any) -> dict[str, Any]:
    """As `predict`, for any set of equations."""
    if isinstance(data, Mapping):  # a member's other parameters include tuples that are no columns
        data = {
            name: value
            for name, value in data.items()
            if name in equations.inputs or not isinstance(value, tuple)
        }
    given = Inputs(as_table(data), equations.inputs)
    with np.errstate(all="ignore"):
        values = equations.evaluate(given)
    columns = {name: values[name] for name in equations.columns} | {NOTES: np.array(given.notes(), object)}
    if isinstance(data, Mapping) and not any(map(np.ndim, data.values())):
        return {name: column.item() for name, column in columns.items()}
    return columns


def equations_for(member: str) -> Equations:
    """The equations that `predict` evaluates for a member, with their inputs and columns.

    Args:
        member: a member's name, as in a study file.
    """
    if member not in _EQUATIONS:
        raise InputError(f"There is no member '{member}'. {suggestion(member, _EQUATIONS)}")
    return _EQUATIONS[member]


_SECTION = ("D", "t", "fy", "fc", "fcu", "Es")
_PD = {"jiao_Pd_kN": "Jiao Eq. 7: diaphragm under an axial push"}
_SHEAR_CODES = {
    "aisc_V_kN": "AISC 360-22",
    "aashto_V_kN": "AASHTO",
    "ec4_V_kN": "Eurocode 4",
    "gb_unified_V_kN": "GB 50936, first form",
    "gb_limit_V_kN": "GB 50936, second form",
}
_MOMENTS = {
    **{f"{name}_M_kNm": meaning for name, meaning in flexure.METHODS.items()},
    "aisc_closed_form_M_kNm": "AISC closed form",
}
_GB_LOADS = {"gb_N_kN": "GB 50936, chapter 5", "gb_limit_N_kN": "GB 50936, chapter 6"}
_CODE_MOMENTS = {"aisc_M_kNm": "AISC 360-22, with local buckling", "gb_M_kNm": "GB 50936, chapter 5"}
_EQUATIONS = {
    "pier": Equations(
        (*_SECTION, "L", "fill_ratio", "n", "td", "wd", "fyd"),
        of.pier_columns,
        {
            "zenzai_P_kN": "Zenzai Eq. 7 or 8, as f selects (Eq. 9 if hollow)",
            "zenzai_position": "Zenzai Eq. 6: above_fill, or base (which includes both)",
            "zenzai_f": "Zenzai Eq. 5: discriminant",
            "zenzai_eq4_kN": "Zenzai Eq. 4: either position",
            "zenzai_eq7_kN": "Zenzai Eq. 7: buckle at the base",
            "zenzai_eq8_kN": "Zenzai Eq. 8: buckle above the fill",
            "zenzai_Pu_kN": "Zenzai Eq. 9: hollow pier at n = 0",
            "zenzai_Py_kN": "Zenzai Eq. 10: first yield at n = 0",
            "zenzai_R": "Zenzai Eq. 1: radius-thickness parameter",
            "zenzai_lambda": "Zenzai Eq. 2: slenderness",
            "jiao_T0": "Jiao Eq. 6: optimal fill ratio",
            "jiao_Ms_kNm": "Plastic moment of the hollow tube at n",
            "jiao_Msc_kNm": "Plastic moment of the filled tube at n",
            "jiao_Nv_kN": "Jiao Eq. 18: interface shear demand",
            **_PD,
            "jiao_Pc1_kN": "Jiao Eq. 9: diaphragm with bending",
        },
        {"peak_load_kN": ("zenzai_P_kN", "zenzai_eq4_kN")},
    ),
    "shear_beam": Equations(
        (*_SECTION, *BOX_INPUTS, "fu", "a", "P_over_P0", "rho", "fyb"),
        of.shear_beam_columns,
        {
            "zhao_V_kN": "Zhao Eq. 14",
            "zhao_steel_kN": "Zhao Eq. 14: steel term",
            "zhao_concrete_kN": "Zhao Eq. 14: concrete term",
            "zhao_alpha_c": "Zhao Eq. 17",
            "zhao_beta_c": "Zhao Eq. 18",
            **_SHEAR_CODES,
            "aisc_Kc": "AISC 360-22: the concrete's factor",
        },
        {
            "V_kN": ("zhao_V_kN", *_SHEAR_CODES),
            "Vst_kN": ("zhao_steel_kN",),
            "Vc_kN": ("zhao_concrete_kN",),
        },
        _BOTH,
    ),
    "stub_column": Equations(
        (*_SECTION, *BOX_INPUTS, "L", "Vf", "fill_ratio"),
        of.stub_column_columns,
        {
            "lu_N_kN": "Lu Eq. 20",
            "ec4_N_kN": "Eurocode 4",
            "aisc_N_kN": "AISC 360-22",
            "lu_DI": "Lu Eq. 21: ductility index",
            "lu_theta": "Lu Eq. 2: As fy / (Ac fc)",
            "lu_N0_kN": "Lu Eq. 8: As fy + Ac fc",
            "lu_Ns_kN": "Lu Eq. 9: As fy",
            **_GB_LOADS,
        },
        {"peak_load_kN": ("lu_N_kN", "ec4_N_kN", "aisc_N_kN", *_GB_LOADS), "DI": ("lu_DI",)},
        _BOTH,
        tuple(_GB_LOADS),
    ),
    "column": Equations(
        ("D", "t", "fy", "fc", "fcu", *BOX_INPUTS, "L", "e", "e_bottom", "fill_ratio"),
        of.column_columns,
        {
            "ec4_N_kN": "Eurocode 4",
            "aisc_N_kN": "AISC 360-22",
            **_GB_LOADS,
            "ec4_slenderness": "Eurocode 4: relative slenderness",
            "ec4_Npl_kN": "Eurocode 4: As fy + Ac fc",
            "ec4_plastic_M_kNm": "Eurocode 4: plastic moment without axial load",
        },
        {"peak_load_kN": ("ec4_N_kN", "aisc_N_kN", *_GB_LOADS)},
        _BOTH,
    ),
    "stub_stresses": Equations(
        ("D", "t", "fy", "fc", "fcu", "Nu"),
        of.stub_stresses_columns,
        {
            "lu_SI": "Lu Eq. 1: strength index",
            "lu_lambda": "Lu Eq. 16: gain over As fy",
            "lu_alpha": "Lu Eq. 4: hoop stress over fy",
            "lu_beta": "Lu Eq. 5: axial stress over fy",
            "lu_sigma_cc_MPa": "Lu Eq. 3: confined strength",
        },
        {},
    ),
    "push_out": Equations(
        ("D", "t", "fy", "td", "wd", "fyd"),
        lambda given: {"jiao_Pd_kN": of.diaphragm_columns(given)},
        _PD,
        {"peak_load_kN": ("jiao_Pd_kN",)},
    ),
    "bending_beam": Equations(
        (*_SECTION, *BOX_INPUTS, "fill_ratio"),
        of.bending_beam_columns,
        {**_MOMENTS, "hollow_plastic_M_kNm": "Plastic moment of the hollow tube", **_CODE_MOMENTS},
        {"peak_moment_kNm": (*_MOMENTS, *_CODE_MOMENTS)},
        _BOTH,
        tuple(_CODE_MOMENTS),
    ),
}
