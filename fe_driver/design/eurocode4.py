"""Filled tubes by EN 1994-1-1, 6.7.3, without partial factors. `fc` stands for fck."""

import math

import numpy as np

from fe_driver.design.section import Values
from fe_driver.design.shapes import Shape, largest

STEEL_MODULUS = 210_000
CURVE_A, MEMBER_BOW = 0.21, 1 / 300


def _euler(shape: Shape, fc: Values, L: Values, concrete_share: float) -> Values:
    Ecm = 22000 * ((fc + 8) / 10) ** 0.3
    return (
        math.pi**2 * (STEEL_MODULUS * shape.steel_inertia + concrete_share * Ecm * shape.core_inertia) / L**2
    )


def squash_load(shape: Shape, fy: Values, fc: Values) -> Values:
    return shape.steel_area * fy + shape.core_area * fc


def slenderness(shape: Shape, fy: Values, fc: Values, L: Values) -> Values:
    return np.sqrt(squash_load(shape, fy, fc) / _euler(shape, fc, L, 0.6))


def column(shape: Shape, fy: Values, fc: Values, L: Values, e: Values = 0, ratio: Values = 1) -> Values:
    """The strength under an eccentricity e >= 0 at one end and `ratio` times that at the other."""
    lam = slenderness(shape, fy, fc, L)
    confined = np.where(shape.is_round & (lam <= 0.5), np.maximum(1 - 10 * e / shape.H, 0), 0)
    steel = fy * (1 - confined * (1 - np.minimum(0.25 * (3 + 2 * lam), 1)))
    concrete = fc + confined * np.maximum(4.9 - 18.5 * lam + 17 * lam**2, 0) * shape.t / shape.H * fy
    phi = (1 + CURVE_A * (lam - 0.2) + lam**2) / 2
    buckling = np.minimum(1 / (phi + np.sqrt(phi**2 - lam**2)), 1) * squash_load(shape, steel, concrete)

    critical, beta = 0.9 * _euler(shape, fc, L, 0.5), np.maximum(0.66 + 0.44 * ratio, 0.44)

    def fails(height: Values) -> Values:
        N, M = shape.plastic_forces(steel, concrete, height)
        growth = 1 / np.maximum(1 - N / critical, 1e-9)
        return (
            N * (np.maximum(beta * growth, 1) * e + growth * MEMBER_BOW * L)
            > np.where(fy < 420, 0.9, 0.8) * M
        )

    bending = shape.plastic_forces(steel, concrete, largest(fails, -shape.H / 2, shape.H / 2))[0]
    return np.where(e == 0, buckling, np.minimum(buckling, bending))[()]


def shear(shape: Shape, fy: Values) -> Values:
    """By the tube alone."""
    return (
        np.where(shape.is_round, 2 / math.pi, shape.H / (shape.H + shape.B))
        * shape.steel_area
        * fy
        / math.sqrt(3)
    )


def beyond_scope(shape: Shape, fy: Values, fc: Values, L: Values = np.nan) -> dict[str, Values]:
    """Where each limit is passed."""
    wall, share = np.maximum(shape.H, shape.B) / shape.t, shape.steel_area * fy / squash_load(shape, fy, fc)
    return {
        "D/t is above 90 (235/fy)": shape.is_round & (wall > 90 * 235 / fy),
        "a side over t is above 52 sqrt(235/fy)": ~shape.is_round & (wall > 52 * np.sqrt(235 / fy)),
        "fy is outside 235 to 460": (fy < 235) | (fy > 460),
        "fc is outside 20 to 60": (fc < 20) | (fc > 60),
        "the steel's share of the squash load is outside 0.2 to 0.9": (share < 0.2) | (share > 0.9),
        "H/B is outside 0.2 to 5": (shape.H < 0.2 * shape.B) | (shape.H > 5 * shape.B),
        "the relative slenderness is above 2": slenderness(shape, fy, fc, L) > 2,
    }
