"""Von Mises plasticity with the back stresses of Armstrong and Frederick, summed after Chaboche (1986).

Each follows d(back) = (C n - gamma back) dp, with n the stress less the back stresses over the yield stress.
`backs` is a table of (layers * MOST_BACKS, components, WIDTH). Steps are small, so the return takes one
Newton step, as in `steel`.
"""

import math

import numpy as np

from fe_driver.explicit.kernels.algebra import (
    TINY,
    add_isotropic,
    clamp,
    contract,
    mean_and_deviator,
    norm,
    turning,
)
from fe_driver.explicit.kernels.compiler import inline
from fe_driver.explicit.kernels.lanes import (
    Lanes,
    Record,
    any_lane,
    dot,
    join,
    load_layer,
    maximum,
    minimum,
    sqrt,
    store_layer,
    where,
)
from fe_driver.explicit.materials.steel import SHEAR_FACTOR, flow, yield_stress


@inline
def _sums(backs: np.ndarray, first: int, steel: Record) -> tuple[Lanes, Lanes, float]:
    """Of the back stresses, of gamma times each, and of C."""
    total, stiffness = load_layer(backs, first), steel.C[0]
    recall = steel.gamma[0] * total
    for index in range(1, steel.backs):
        back = load_layer(backs, first + index)
        total, recall, stiffness = (
            total + back,
            recall + steel.gamma[index] * back,
            stiffness + steel.C[index],
        )
    return total, recall, stiffness


@inline
def _advance(backs: np.ndarray, first: int, steel: Record, direction: Lanes, step: Lanes) -> Lanes:
    """Returns their new sum."""
    total = 0.0 * direction
    for index in range(steel.backs):
        back = load_layer(backs, first + index)
        back = (back + steel.C[index] * step * direction) / (1.0 + steel.gamma[index] * step)
        store_layer(backs, first + index, back)
        total += back
    return total


@inline
def return_solid(
    trial: Lanes, spin: Lanes, hardening: Lanes, backs: np.ndarray, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """As `steel.return_solid`. The back stresses turn with the material."""
    for index in range(steel.backs):
        back = load_layer(backs, index)
        store_layer(backs, index, back + turning(back, spin))
    total, recall, stiffness = _sums(backs, 0, steel)
    mean, shifted = mean_and_deviator(trial - total)
    equivalent = math.sqrt(1.5) * norm(shifted)
    excess = equivalent - yield_stress(hardening)
    if not any_lane(excess > 0.0):
        return trial, hardening, equivalent
    kinematic = stiffness - 1.5 * contract(shifted, recall) / (equivalent + TINY)
    hardening, step = flow(hardening, excess, 3 * steel.G + kinematic, steel, pieces)
    shifted += step * recall
    direction = shifted * (1.0 / (math.sqrt(1.5) * norm(shifted) + TINY))
    strength = yield_stress(hardening)
    stress = add_isotropic(strength * direction + _advance(backs, 0, steel, direction, step), mean)
    return where(excess > 0.0, stress, trial), hardening, minimum(equivalent, strength)


@inline
def return_shell(
    trial: Lanes, hardening: Lanes, backs: np.ndarray, first: int, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """As `steel.return_shell`, whose components the back stresses have too."""
    total, recall, stiffness = _sums(backs, first, steel)
    strength, shifted = yield_stress(hardening), trial - total
    weighted = shifted * join(1.0, 3.0, 3.0, 3.0, 3.0)
    square = dot(weighted, shifted)
    yielding = square > strength * strength
    if not any_lane(yielding):
        return trial, hardening, square / (strength * strength)
    biaxial, shear, transverse = steel.G + steel.plane_lame, 3 * steel.G, 3 * SHEAR_FACTOR * steel.G
    moduli, equivalent = join(biaxial, shear, shear, transverse, transverse) + stiffness, sqrt(square) + TINY
    modulus = (dot(weighted, moduli * shifted) + TINY * shear) / (square + TINY) - dot(
        weighted, recall
    ) / equivalent
    hardening, step = flow(hardening, equivalent - strength, modulus, steel, pieces)
    strength = yield_stress(hardening)
    shifted = (shifted + step * recall) / (strength + moduli * step)
    usage = dot(shifted * join(1.0, 3.0, 3.0, 3.0, 3.0), shifted)
    direction = shifted * (1.0 / sqrt(maximum(usage, 1e-12)))
    stress = strength * direction + _advance(backs, first, steel, direction, step)
    return where(yielding, stress, trial), hardening, minimum(usage, 1.0)


@inline
def return_bar(
    trial: Lanes, hardening: Lanes, backs: np.ndarray, steel: Record, pieces: np.ndarray
) -> tuple[Lanes, Lanes]:
    total, recall, stiffness = _sums(backs, 0, steel)
    shifted = trial - total
    direction = shifted / (abs(shifted) + TINY)
    modulus = steel.E + stiffness - direction * recall
    hardening, step = flow(hardening, abs(shifted) - yield_stress(hardening), modulus, steel, pieces)
    return clamp(shifted, yield_stress(hardening)) + _advance(backs, 0, steel, direction, step), hardening
