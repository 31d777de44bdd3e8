"""Material laws: from a test report's values to material data. docs/members.md has the sources."""

import dataclasses
import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from fe_driver.members.many import case_by_case
from fe_driver.model import PROOF_STRAIN, Bond, Cdpm2, Curve, CurveConcrete, Steel

STEEL_POISSON, CONCRETE_POISSON = 0.3, 0.2
CYLINDER_PER_CUBE = 0.8  # Lu et al. (2015)
PLATEAU_YIELD_STRAINS, STRAIN_AT_FU = 10, 0.1  # Zhao et al. (2023)
# Where a two-stage curve is sampled: plastic strain over 0.2%, then the share of the rise from fy to fu.
_FIRST_STAGE = np.array([0.002, 0.01, 0.03, 0.08, 0.16, 0.3, 0.5, 0.73, 1])
_SECOND_STAGE = np.linspace(0, 1, 15)[1:]


@case_by_case
@lru_cache(maxsize=1024)
def usual_tensile_strength(fy: float) -> float:
    """The ratio fu / fy falls as the grade rises (Tao, Wang and Yu 2013)."""
    return fy * float(np.interp(fy, (200, 400, 800), (1.6, 1.2, 1.05)))


def perfectly_plastic(E: float, fy: float) -> Steel:
    return Steel(E, STEEL_POISSON, ((0.0, fy),))


def plateau_hardening(E: float, fy: float, fu: float, hardening_ratio: float) -> Steel:
    """The coupon curve of Zhao et al. (2023): a plateau, a straight rise to fu, and fu until necking."""
    plateau_end = PLATEAU_YIELD_STRAINS * fy / E
    rise_end = plateau_end + (fu - fy) / (hardening_ratio * E)
    curve = [(fy / E, fy), (plateau_end, fy)]
    if rise_end > 1.001 * plateau_end:
        curve.append((rise_end, fu))
    if rise_end < 0.99 * STRAIN_AT_FU:
        curve.append((STRAIN_AT_FU, fu))
    return from_coupon(E, curve)


def cold_formed(E: float, fy: float, fu: float, exponent: float) -> Steel:
    """The two-stage curve with the constants of Gardner and Yun (2018). `fy` is the 0.2% proof stress."""
    return _two_stage(E, fy, fu, exponent, 1 + 3.3 * fy / fu, 0.6 * (1 - fy / fu))


def stainless(E: float, fy: float, fu: float, exponent: float) -> Steel:
    """The two-stage Ramberg-Osgood curve of Rasmussen (2003). `fy` is the 0.2% proof stress."""
    return _two_stage(E, fy, fu, exponent, 1 + 3.5 * fy / fu, 1 - fy / fu)


def _two_stage(E: float, fy: float, fu: float, n: float, m: float, last_strain: float) -> Steel:
    stress = fy * _FIRST_STAGE ** (1 / n)
    strain = stress / E + PROOF_STRAIN * _FIRST_STAGE
    curve = list(zip(strain, stress, strict=True))
    if fu > 1.001 * fy:
        tangent = E / (1 + PROOF_STRAIN * n * E / fy)
        rise = _SECOND_STAGE * (fu - fy)
        curve += zip(strain[-1] + rise / tangent + last_strain * _SECOND_STAGE**m, fy + rise, strict=True)
    return from_coupon(E, curve)


def from_coupon(E: float, curve: Iterable[tuple[float, float]]) -> Steel:
    """Engineering (strain, stress) from the yield point on, as true plastic strain and true stress."""
    strain, stress = np.array(list(curve), float).T
    true_stress = stress * (1 + strain)
    plastic = np.log1p(strain) - true_stress / E
    return Steel(E, STEEL_POISSON, _pairs(plastic - plastic[0], true_stress))


def combined(E: float, fy: float, backstresses: Curve, voce_terms: Curve) -> Steel:
    """Chaboche's back stresses, and an elastic range of fy + sum(Q (1 - exp(-b p))) as a table."""
    rates = [rate for _, rate in voce_terms]
    strain = (
        np.append(0, np.geomspace(0.1 / max(rates), min(6 / min(rates), 3.0), 36)) if rates else np.zeros(1)
    )
    size = fy + sum(-Q * np.expm1(-rate * strain) for Q, rate in voce_terms) + 0 * strain
    return Steel(E, STEEL_POISSON, _pairs(strain, size), backstresses=backstresses)


def usual_cyclic_constants(fy: float, fu: float) -> tuple[Curve, Curve]:
    """Back stresses and Voce terms: those of an S355 plate (Hartloper et al. 2021) in proportion to fy.
    The two quick terms make the plateau, and the two slow ones are scaled so that a pull reaches fu."""
    grade, strain = fy / 338.8, np.linspace(0.005, 0.4, 80)
    quick = fy + grade * (26_242 / 199.04 * -np.expm1(-199.04 * strain) + 133.75 * np.expm1(-229.25 * strain))
    slow = 2445.3 / 11.66 * -np.expm1(-11.66 * strain) - 134.34 * np.expm1(-14.71 * strain)
    share = max(float(((fu * np.exp(strain) - quick) / slow).min()), 0.01)
    return ((26_242 * grade, 199.04), (2445.3 * share, 11.66)), (
        (134.34 * share, 14.71),
        (-133.75 * grade, 229.25),
    )


def corner_strength(fy: float, fu: float, bend: float) -> float:
    """Of a cold-formed corner whose inner radius is `bend` walls (Abdel-Rahman and Sivakumaran 1997)."""
    ratio = min(fu / fy, 2.0)
    gain = (3.69 * ratio - 0.819 * ratio**2 - 1.79) / bend ** (0.192 * ratio - 0.068)
    return max(min(fy * (1 + 0.6 * (gain - 1)), fu), fy)


def cold_worked(steel: Steel, strength: float) -> Steel:
    """It yields at `strength`, and stays there until its own curve is higher."""
    strain, stress = np.array(steel.hardening).T
    if len(strain) == 1 and steel.backstresses and not any(gamma for _, gamma in steel.backstresses):
        return dataclasses.replace(steel, hardening=((0.0, strength),))  # it stays linear, for CalculiX
    if steel.backstresses:  # the elastic range gives way as the back stresses grow
        places = strain if len(strain) > 1 else np.append(0, np.geomspace(1e-4, 1, 36))
        places = np.union1d(places, (places[1:] + places[:-1]) / 2)
        size = np.interp(places, strain, stress)
        lack = np.maximum(strength - steel.first_loading(places), 0)
        return dataclasses.replace(steel, hardening=_pairs(places, size + lack))
    higher = stress > 1.001 * strength
    if not higher.any():
        return dataclasses.replace(steel, hardening=((0.0, strength),))
    meeting = [(float(np.interp(strength, stress, strain)), strength)] if stress[0] < strength else []
    return dataclasses.replace(
        steel,
        hardening=(
            (0.0, strength),
            *meeting,
            *_pairs(strain[higher & (strain > 0)], stress[higher & (strain > 0)]),
        ),
    )


@case_by_case
def concrete_modulus(fc: float) -> float:
    """ACI 318, as used by Jiao et al. (2024)."""
    return 4700 * math.sqrt(fc)


def concrete_tensile_strength(fcu: float) -> float:
    """Jiao et al. (2024), Eq. 3."""
    return 0.375 * fcu**0.55


def fracture_energy(fc: float) -> float:
    """Zhao et al. (2023), Eq. 10, in N/mm."""
    return 0.073 * fc**0.18


def han_peak_strain(fc: float, confinement: float) -> float:
    return (1300 + 12.5 * fc + 800 * confinement**0.2) * 1e-6


def han_stress_ratio(x: np.ndarray, fc: float, confinement: float) -> np.ndarray:
    """Stress / fc at x = strain / peak strain: Han's curve as Jiao et al. (2024) use it, their Eq. 2."""
    steepness = fc**0.1 / (1.2 * math.sqrt(1 + confinement))
    beyond = np.maximum(x, 1.0)
    falling = beyond / (steepness * (beyond - 1) ** (1.6 + 1.5 / beyond) + beyond)
    return np.where(x <= 1, 2 * x - x**2, falling)


def han_round_stress_ratio(x: np.ndarray, fc: float, confinement: float) -> np.ndarray:
    """The same for Han's curve for round tubes, which falls far more slowly."""
    steepness = max(0.12, 0.5 * math.sqrt(fc) * 2.36e-5 ** (0.25 + (confinement - 0.5) ** 7))
    return np.where(x <= 1, 2 * x - x**2, x / (steepness * (x - 1) ** 2 + x))


def popovics_stress_ratio(x: np.ndarray, shape: float) -> np.ndarray:
    """Stress / fc at x = strain / peak strain (Popovics 1973)."""
    return shape * x / (shape - 1 + x**shape)


_CURVE_POINTS = np.array([0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1, 1.2, 1.5, 2, 2.5, 3, 4, 6, 9, 14, 20])
_LEAST_RESIDUAL = 0.02  # of fc: implicit solvers need some strength left


def han_concrete(
    E: float, fc: float, ft: float, Gf: float, confinement: float, round_tube: bool = False
) -> CurveConcrete:
    ratios = (han_round_stress_ratio if round_tube else han_stress_ratio)(_CURVE_POINTS, fc, confinement)
    peak_strain = max(han_peak_strain(fc, confinement), 1.1 * fc / E)
    return _curve_concrete(E, fc, ft, Gf, peak_strain, ratios)


def popovics_concrete(E: float, fc: float, ft: float, Gf: float) -> CurveConcrete:
    peak_strain = max(0.000937 * fc**0.25, 1.1 * fc / E)
    shape = E / (E - fc / peak_strain)  # so that the curve starts at the modulus E
    return _curve_concrete(E, fc, ft, Gf, peak_strain, popovics_stress_ratio(_CURVE_POINTS, shape))


def _curve_concrete(
    E: float, fc: float, ft: float, Gf: float, peak_strain: float, ratios: np.ndarray
) -> CurveConcrete:
    stress = fc * np.maximum(ratios, _LEAST_RESIDUAL)
    inelastic = _CURVE_POINTS * peak_strain - stress / E
    # Where the curve is stiffer than E, the concrete stays elastic.
    start = int(np.argmin(inelastic))
    compression = _pairs(inelastic[start:] - inelastic[start], stress[start:])
    return CurveConcrete(E, CONCRETE_POISSON, fc, ft, Gf, compression)


def ribbed_bar_bond(fc: float, diameter: float, perimeter: float) -> Bond:
    """fib Model Code 2010, Table 6.1-1: pull-out in good bond conditions, since a tube prevents splitting.

    The last slip is the clear distance between ribs, taken as 0.6 diameters.
    """
    strength = 2.5 * math.sqrt(fc)
    return Bond(strength, 0.4 * strength, 1.0, 2.0, max(0.6 * diameter, 3.0), 0.4, perimeter)


@dataclasses.dataclass(frozen=True)
class Fibres:
    """Hooked steel fibres, mixed in at random."""

    volume: float  # a fraction
    length: float
    diameter: float

    @property
    def index(self) -> float:
        return self.volume * self.length / self.diameter

    @property
    def strength_gain(self) -> float:
        """In compression, in MPa (Ou et al. 2012)."""
        return 2.35 * self.index

    def toughness_gain(self) -> float:
        """The area under the falling branch of the compression curve of Ou et al. (2012), relative to the
        plain mix's, up to the strain of 0.015 at which they take their toughness."""
        areas = []
        for index in (self.index, 0.0):
            peak_strain = 0.002 + 0.0007 * index
            strain = np.linspace(peak_strain, 0.015, 200)
            ratio = popovics_stress_ratio(strain / peak_strain, 0.71 * index**2 - 2.0 * index + 3.05)
            areas.append(np.trapezoid(ratio, strain))
        return float(areas[0] / areas[1])

    def bridging_stress(self, fc: float) -> float:
        """Across a fresh crack, by the variable engagement model of Voo and Foster (2003)."""
        return 0.5 * self.index * 0.8 * math.sqrt(fc)

    def fracture_energy(self, fc: float) -> float:
        """The work of pulling them out: the bridging stress falls as (1 - 2 w / length)^2."""
        return self.bridging_stress(fc) * self.length / 6

    def added_to(self, plain: Cdpm2) -> Cdpm2:
        """The matrix cracks as before, down to the bridging stress; the fibres then give a long tail."""
        knee_opening = plain.wf1_ratio * plain.wf
        knee_stress = min(0.9, max(plain.ft1_ratio, self.bridging_stress(plain.fc) / plain.ft))
        energy = plain.Gf + self.fracture_energy(plain.fc)
        last_opening = (2 * energy / plain.ft - knee_opening) / knee_stress
        return dataclasses.replace(
            plain,
            fc=plain.fc + self.strength_gain,
            Gf=energy,
            efc=plain.efc * self.toughness_gain(),
            wf1_ratio=knee_opening / last_opening,
            ft1_ratio=knee_stress,
        )


def _pairs(first: np.ndarray, second: np.ndarray) -> Curve:
    return tuple(zip(first.tolist(), second.tolist(), strict=True))
