"""Von Mises plasticity with tabulated isotropic hardening, in three, two and one dimensions.

A point's hardening state is its plastic strain and the straight piece of the curve that it is on: the
piece's stress at zero strain, its slope and the strain at its end. The table is read only at a corner.
"""

import math
from typing import Any

import numpy as np

from fe_driver.explicit.kernels.algebra import TINY, add_isotropic, mean_and_deviator, norm
from fe_driver.explicit.kernels.blocks import real_record
from fe_driver.explicit.kernels.compiler import inline, kernel
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    Record,
    any_lane,
    dot,
    join,
    maximum,
    minimum,
    split,
    sqrt,
    where,
)
from fe_driver.model import MOST_BACKS, Elastic, Steel

NEVER = 1e12  # a stress or strain that no run reaches
SHEAR_FACTOR = 5 / 6  # Reissner's, for a shell's transverse shear
STEEL = np.dtype(
    [
        *real_record("E", "nu", "G", "lame", "plane_lame", "hourglass").descr,
        ("first_piece", "i4"),
        ("backs", "i4"),
        ("C", "f4", (MOST_BACKS,)),
        ("gamma", "f4", (MOST_BACKS,)),
    ],
    align=True,
)


def constants(material: Steel | Elastic, hourglass: float, first_piece: int) -> tuple[Any, ...]:
    """A STEEL record."""
    E, nu = material.E, material.nu
    G = E / (2 * (1 + nu))
    backs = material.backstresses if isinstance(material, Steel) else ()
    C, gamma = np.array([*backs, *[(0, 0)] * (MOST_BACKS - len(backs))]).T
    return (
        E,
        nu,
        G,
        2 * G * nu / (1 - 2 * nu),
        2 * G * nu / (1 - nu),
        hourglass,
        first_piece,
        len(backs),
        C,
        gamma,
    )


def curve_pieces(material: Steel | Elastic) -> np.ndarray:
    """(pieces, 3): intercept, slope and last strain. The last piece is flat and endless."""
    strain, stress = np.array(material.hardening if isinstance(material, Steel) else [(0.0, NEVER)], float).T
    slope = np.append(np.diff(stress) / np.diff(strain), 0.0)
    return np.column_stack([stress - slope * strain, slope, np.append(strain[1:], NEVER)])


@inline
def yield_stress(hardening: Lanes) -> Lanes:
    strain, intercept, slope, _ = split(hardening)
    return intercept + slope * strain


@kernel
def _find_piece(strain: Lanes, pieces: np.ndarray, index: int) -> Lanes:
    piece = join(pieces[index, 0], pieces[index, 1], pieces[index, 2])
    for later in range(index + 1, len(pieces)):
        beyond = strain > split(piece)[2]
        if not any_lane(beyond):
            break
        piece = where(beyond, join(pieces[later, 0], pieces[later, 1], pieces[later, 2]), piece)
    return piece


@inline
def flow(
    hardening: Lanes, excess: Lanes, modulus: Lanes, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes]:
    """The new hardening state, and the plastic strain that removes an excess of equivalent stress."""
    strain, intercept, slope, end = split(hardening)
    step = maximum(excess, 0.0) / (modulus + slope)
    strain += step
    if any_lane(strain > end):
        intercept, slope, end = split(_find_piece(strain, pieces, steel.first_piece))
    return join(strain, intercept, slope, end), step


@inline
def return_solid(
    trial: Lanes, hardening: Lanes, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """Wilkins' radial return: the stress, the hardening state, and the equivalent stress."""
    mean, deviator = mean_and_deviator(trial)
    equivalent = math.sqrt(1.5) * norm(deviator)
    excess = equivalent - yield_stress(hardening)
    if not any_lane(excess > 0.0):
        return trial, hardening, equivalent
    hardening, _ = flow(hardening, excess, 3 * steel.G, steel, pieces)
    scale = minimum(yield_stress(hardening) / (equivalent + TINY), 1.0)
    return where(excess > 0.0, add_isotropic(scale * deviator, mean), trial), hardening, scale * equivalent


@inline
def return_shell(
    trial: Lanes, hardening: Lanes, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """Plane stress with transverse shear: the stress, the hardening state, and (equivalent / yield)**2.

    The stress is (xx + yy)/2, (xx - yy)/2, xy, xz, yz, in which the return of Simo and Taylor (1986) scales
    each component. Steps are small, so one Newton step is taken and the rest removed radially.
    """
    strength = yield_stress(hardening)
    weighted = trial * join(1.0, 3.0, 3.0, 3.0, 3.0)
    square = dot(weighted, trial)
    yielding = square > strength * strength
    if not any_lane(yielding):
        return trial, hardening, square / (strength * strength)
    biaxial, shear, transverse = steel.G + steel.plane_lame, 3 * steel.G, 3 * SHEAR_FACTOR * steel.G
    moduli = join(biaxial, shear, shear, transverse, transverse)
    modulus = (dot(weighted, moduli * trial) + TINY * shear) / (square + TINY)
    hardening, step = flow(hardening, sqrt(square) - strength, modulus, steel, pieces)
    strength = yield_stress(hardening)
    stress = trial * (strength / (strength + moduli * step))
    usage = dot(stress * join(1.0, 3.0, 3.0, 3.0, 3.0), stress) / (strength * strength)
    return where(yielding, stress * (1.0 / sqrt(usage)), trial), hardening, minimum(usage, 1.0)


@inline
def return_bar(trial: Lanes, hardening: Lanes, steel: Record, pieces: np.ndarray) -> tuple[Lanes, Lanes]:
    hardening, _ = flow(hardening, abs(trial) - yield_stress(hardening), steel.E, steel, pieces)
    strength = yield_stress(hardening)
    return minimum(maximum(trial, -strength), strength), hardening


@inline
def hourglass_limit(strength: Lanes, usage: Lanes) -> Lanes:
    """The bending stress that a rectangle can add to its mean stress: M / Mp = 1 - (N / Np)**2.

    A small reserve keeps hourglass modes in check where the whole element flows.
    """
    return strength * (0.03 + 1.47 * (1.0 - usage))
