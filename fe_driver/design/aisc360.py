"""Filled tubes by ANSI/AISC 360-22, chapter I: nominal strengths, for concrete of 2400 kg/m3."""

import math

import numpy as np

from fe_driver.design.section import Values
from fe_driver.design.shapes import Shape, largest

STEEL_MODULUS = 200_000
# A wall's slenderness up to which it is compact, noncompact and permitted: Tables I1.1a and I1.1b.
_FLAT, _WEB = (2.26, 3.0, 5.0), (3.0, 5.7, 5.7)  # times sqrt(E / Fy)
_ROUND_AXIAL, _ROUND_BENDING = (0.15, 0.19, 0.31), (0.09, 0.31, 0.31)  # times E / Fy


def _flat(shape: Shape, side: Values) -> Values:
    return side - 2 * np.maximum(shape.r, shape.t)


def _class(
    shape: Shape, fy: Values, side: Values, flat: tuple[float, ...], tube: tuple[float, ...]
) -> Values:
    """Up to 0 for a compact wall, 1 for a noncompact one and 2 for a slender one. NaN if not permitted."""
    wall = (
        np.where(
            shape.is_round, shape.H * fy / STEEL_MODULUS, _flat(shape, side) * np.sqrt(fy / STEEL_MODULUS)
        )
        / shape.t
    )
    compact, noncompact, permitted = (
        np.where(shape.is_round, *pair) for pair in zip(tube, flat, strict=True)
    )
    between = np.maximum(wall - compact, 0) / (noncompact - compact)
    return np.select([wall <= noncompact, wall <= permitted], [between, 2.0], np.nan)


def axial_class(shape: Shape, fy: Values) -> Values:
    return _class(shape, fy, np.maximum(shape.H, shape.B), _FLAT, _ROUND_AXIAL)


def bending_class(shape: Shape, fy: Values) -> Values:
    flange, web = (
        _class(shape, fy, side, flat, _ROUND_BENDING) for side, flat in ((shape.B, _FLAT), (shape.H, _WEB))
    )
    return np.maximum(flange, web)


def concrete_stress(shape: Shape, fc: Values) -> Values:
    return np.where(shape.is_round, 0.95, 0.85) * fc


def _buckling_stress(shape: Shape, fy: Values, side: Values) -> Values:
    of_tube = 0.72 * fy / (shape.H / shape.t * fy / STEEL_MODULUS) ** 0.2
    return np.where(
        shape.is_round, of_tube, 9 * STEEL_MODULUS * (shape.t / np.maximum(_flat(shape, side), 1e-9)) ** 2
    )


def section_strength(shape: Shape, fy: Values, fc: Values) -> Values:
    """Pno, I2.2b."""
    kind, steel, core = axial_class(shape, fy), shape.steel_area, shape.core_area
    plastic, yielding = steel * fy + core * concrete_stress(shape, fc), steel * fy + 0.7 * core * fc
    slender = steel * _buckling_stress(shape, fy, np.maximum(shape.H, shape.B)) + 0.7 * core * fc
    return np.where(kind > 1, slender, plastic - (plastic - yielding) * kind**2)


def euler_load(shape: Shape, fc: Values, L: Values) -> Values:
    C3 = np.minimum(0.45 + 3 * shape.steel_area / (shape.steel_area + shape.core_area), 0.9)
    Ec = 0.043 * 2400**1.5 * np.sqrt(fc)
    return math.pi**2 * (STEEL_MODULUS * shape.steel_inertia + C3 * Ec * shape.core_inertia) / L**2


def _column_curve(section: Values, euler: Values) -> Values:
    return np.where(section > 2.25 * euler, 0.877 * euler, section * 0.658 ** (section / euler))


def _bare_tube(shape: Shape, fy: Values, L: Values) -> Values:
    """E3, on the effective area of E7."""
    area = shape.steel_area
    stress = _column_curve(fy, math.pi**2 * STEEL_MODULUS * shape.steel_inertia / (area * L**2))
    lost = 0.0
    for flat in (np.maximum(_flat(shape, side), 1e-9) for side in (shape.H, shape.B)):
        root = 1.38 * 1.40 * shape.t / flat * np.sqrt(STEEL_MODULUS / stress)
        lost += 2 * flat * shape.t * np.where(root < 1.38, 1 - (1 - 0.2 * root) * root, 0)
    of_tube = np.minimum(0.038 * STEEL_MODULUS * shape.t / (fy * shape.H) + 2 / 3, 1) * area
    return stress * np.where(shape.is_round, of_tube, area - lost)


def axial(shape: Shape, fy: Values, fc: Values, L: Values) -> Values:
    """Pn, I2.2b."""
    filled = _column_curve(section_strength(shape, fy, fc), euler_load(shape, fc, L))
    return np.maximum(filled, _bare_tube(shape, fy, L))[()]


def moment(shape: Shape, fy: Values, fc: Values) -> Values:
    """Mn, I3.4b."""
    kind, plastic = bending_class(shape, fy), shape.plastic_moment(fy, concrete_stress(shape, fc))
    top = np.where(kind > 1, _buckling_stress(shape, fy, shape.B), fy)
    height = largest(
        lambda h: _first_yield(shape, fy, fc, top, kind > 1, h)[0] > 0,
        0 * plastic - shape.H / 4,
        shape.H / 2 - shape.t,
    )
    first = _first_yield(shape, fy, fc, top, kind > 1, height)[1]
    return (plastic - (plastic - first) * np.minimum(kind, 1))[()]


def _first_yield(shape: Shape, fy: Values, fc: Values, top: Values, slender: Values, axis: Values) -> Values:
    """N and M with the top wall at `top`, and the concrete rising to 0.7 fc. The tension side
    yields as far below the axis as that is above it, or if slender only at the bottom wall."""
    wall = (shape.H - shape.t) / 2
    levels = wall, axis, np.where(slender, -wall, 2 * axis - wall)
    steel, cores = zip(*(shape.above(level + 0 * axis) for level in levels), strict=True)
    above, compressed, elastic, core = map(np.array, (*steel, cores[1]))
    whole = np.array([shape.steel_area + 0 * axis, 0 * axis])

    def triangle(moments: np.ndarray, slope: Values) -> np.ndarray:
        return slope * (moments[1:] - axis * moments[:2])

    return (
        top * above[:2]
        + triangle(compressed - above, top / (wall - axis))
        + triangle(elastic - compressed, fy / (axis - levels[2]))
        - fy * (whole - elastic[:2])
        + triangle(core, 0.7 * fc / (shape.H / 2 - shape.t - axis))
    )


def column(shape: Shape, fy: Values, fc: Values, L: Values, e: Values = 0, ratio: Values = 1) -> Values:
    """I5, with B1 of appendix 8 on the effective stiffness. The other end has `ratio` times e."""
    Pn, Mn, euler = axial(shape, fy, fc, L), moment(shape, fy, fc), euler_load(shape, fc, L)
    compact = np.maximum(axial_class(shape, fy), bending_class(shape, fy)) == 0
    c = shape.steel_area * fy / (shape.core_area * fc)
    strong = np.maximum(np.where(shape.is_round, 1.10 * c**-0.08, 1.06 * c**-0.11), 1)
    weak = np.minimum(np.where(shape.is_round, 0.95 * c**-0.32, 0.90 * c**-0.36), 1.67)
    # H1.1 is the same two lines, through (0.9, 0.2).
    cp = np.where(compact, 0.2, np.where(shape.is_round, 0.27, 0.17) * c**-0.4)
    cm = np.where(compact, 0.9, np.where(c >= 0.5, strong, weak))

    def holds(p: Values) -> Values:
        m = np.maximum((0.6 + 0.4 * ratio) / np.maximum(1 - p * Pn / euler, 1e-9), 1) * p * Pn * e / Mn
        return np.where(p >= cp, p + m * (1 - cp) / cm, p * (1 - cm) / cp + m) <= 1

    return np.where(e == 0, Pn, Pn * largest(holds, 0.0, 1.0) + 0 * (Mn + e))[()]


def shear_factor(shape: Shape, fy: Values, a: Values) -> Values:
    """Kc of I4.2 for the shear span a. The clause does not say which limit is that of a compact wall: this
    takes the one in compression, as Zhao et al. (2023) do."""
    stocky = np.interp(a / shape.H, (0.5, 0.7), (1, 0)) * np.where(shape.is_round, 8, 9)
    return 1 + stocky * (axial_class(shape, fy) == 0) + 0 * fy * shape.t


def shear(shape: Shape, fy: Values, fc: Values, a: Values) -> Values:
    area = np.where(shape.is_round, 2 / math.pi * shape.steel_area, 2 * shape.t * _flat(shape, shape.H))
    return 0.6 * area * fy + 0.15755 * shear_factor(shape, fy, a) * shape.core_area * np.sqrt(fc)


def beyond_scope(shape: Shape, fy: Values, fc: Values, bent: Values = False) -> dict[str, Values]:
    """Where each limit is passed."""
    known = ~np.isnan(shape.steel_area * fy)
    too_thin = known & np.isnan(axial_class(shape, fy)) & (shape.is_round | np.logical_not(bent))
    return {
        "D/t above 0.31 Es/fy is not permitted": shape.is_round & too_thin,
        "so slender a wall is not permitted": ~shape.is_round
        & known
        & (too_thin | (bent & np.isnan(bending_class(shape, fy)))),
        "fy is above 525": fy > 525,
        "fc is outside 21 to 69": (fc < 21) | (fc > 69),
        "the steel is under 1% of the section": 99 * shape.steel_area < shape.core_area,
    }
