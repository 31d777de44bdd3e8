"""Solid filled tubes by GB 50936-2014, with measured strengths in place of design ones.

Chapter 5 covers round and square tubes. Here an oblong takes the square's constants with its own depth.
"""

import math

import numpy as np

from fe_driver.design.section import Values
from fe_driver.design.shapes import Shape, largest


def prism_strength(fcu: Values) -> Values:
    """From the cube strength, as in GB 50010."""
    return fcu * np.interp(fcu, (50, 80), (0.76, 0.82))


def _theta(shape: Shape, fy: Values, fcu: Values) -> Values:
    return shape.steel_area * fy / (shape.core_area * prism_strength(fcu))


def section_stress(shape: Shape, fy: Values, fcu: Values) -> Values:
    """fsc, 5.1.2. NaN beyond the top of its parabola, where more steel would carry less."""
    fc, theta = prism_strength(fcu), _theta(shape, fy, fcu)
    B = np.where(shape.is_round, 0.176 * fy / 213 + 0.974, 0.131 * fy / 213 + 0.723)
    C = np.where(shape.is_round, 0.031 - 0.104 * fc / 14.4, 0.026 - 0.070 * fc / 14.4)
    return np.where(B + 2 * C * theta > 0, (1.212 + B * theta + C * theta**2) * fc, np.nan)[()]


def section_strength(shape: Shape, fy: Values, fcu: Values) -> Values:
    return section_stress(shape, fy, fcu) * (shape.steel_area + shape.core_area)


def moment(shape: Shape, fy: Values, fcu: Values) -> Values:
    """Mu, 5.1.6, on the circle of equal area."""
    theta, radius = _theta(shape, fy, fcu), np.sqrt((shape.steel_area + shape.core_area) / math.pi)
    modulus = math.pi * radius**3 / 4 * np.sqrt(shape.H / shape.B)
    return (1.926 * np.sqrt(theta) - 0.483 * theta) * modulus * section_stress(shape, fy, fcu)


def column(shape: Shape, fy: Values, fcu: Values, L: Values, e: Values = 0, ratio: Values = 1) -> Values:
    """5.1.10 and 5.3.1. `ratio` is the other end's eccentricity over e."""
    N0, Mu = section_strength(shape, fy, fcu), moment(shape, fy, fcu)
    modulus = 1.3 * np.interp(fy, (235, 345, 390, 420), (918.9, 719.6, 657.5, 626.9))  # over fsc
    gyration = np.sqrt((shape.steel_inertia + shape.core_inertia) / (shape.steel_area + shape.core_area))
    lam = L / gyration / math.pi / np.sqrt(modulus)
    q = lam**2 + 1 + 0.25 * lam
    Nu, euler = N0 * 2 / (q + np.sqrt(q**2 - 4 * lam**2)), N0 / lam**2 / 1.1

    def holds(n: Values) -> Values:
        # The clause sets no floor, but the end section carries the whole end moment.
        m = np.maximum((0.65 + 0.35 * ratio) / (1 - 0.4 * n * Nu / euler), 1) * n * Nu * e / Mu
        return np.where(n >= 0.255, n + m / 1.5, m - n / 2.17) <= 1

    return np.where(e == 0, Nu, Nu * largest(holds, 0.0, 1.0) + 0 * e)[()]


def round_column(
    shape: Shape, fy: Values, fcu: Values, L: Values, e: Values = 0, ratio: Values = 1
) -> Values:
    """6.1, by limit equilibrium. NaN for other shapes."""
    theta, alpha = _theta(shape, fy, fcu), np.where(fcu <= 50, 2.0, 1.8)
    gain = np.where(theta <= 1 / (alpha - 1) ** 2, alpha * theta, np.sqrt(theta) + theta)
    beyond = np.maximum(np.where(e == 0, 1, 0.5 + 0.3 * ratio + 0.2 * ratio**2) * L / shape.H - 4, 0)
    for_length = 1 - np.where(beyond > 26, 0.115 * np.sqrt(beyond), 0.0226 * beyond)
    offset = e / (shape.H / 2 - shape.t)
    for_offset = 1 / np.where(
        offset <= 1.55, 1 + 1.85 * offset, 3.92 - 5.16 * for_length + for_length * offset / 0.3
    )
    strength = 0.9 * shape.core_area * prism_strength(fcu) * (1 + gain) * for_length * for_offset
    return np.where(shape.is_round & (for_length > 0), strength, np.nan)[()]


def shear(shape: Shape, fy: Values) -> Values:
    """Vu, 5.1.4."""
    return 0.71 * 1.547 * fy * shape.steel_area


def beyond_scope(shape: Shape, fy: Values, fcu: Values) -> dict[str, Values]:
    """Where each limit is passed."""
    wall, theta = np.maximum(shape.H, shape.B) / shape.t, _theta(shape, fy, fcu)
    return {
        "D/t is above 135 (235/fy)": shape.is_round & (wall > 135 * 235 / fy),
        "a side over t is above 60 sqrt(235/fy)": ~shape.is_round & (wall > 60 * np.sqrt(235 / fy)),
        "an oblong is taken as a square": abs(shape.H / shape.B - 1) > 0.02,
        "fy is outside 235 to 420": (fy < 235) | (fy > 420),
        "fcu is outside 30 to 80": (fcu < 30) | (fcu > 80),
        "theta is outside 0.5 to 2": (theta < 0.5) | (theta > 2),
        "fsc would fall with more steel": ~np.isnan(theta) & np.isnan(section_stress(shape, fy, fcu)),
    }
