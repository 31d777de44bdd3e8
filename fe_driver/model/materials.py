"""Material data, in N, mm, MPa and tonnes."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Curve = tuple[tuple[float, float], ...]
STEEL_DENSITY = 7.85e-9
CONCRETE_DENSITY = 2.4e-9
PROOF_STRAIN = 0.002
MOST_BACKS = 3  # as in LS-DYNA's MAT_153


@dataclass(frozen=True)
class Elastic:
    E: float
    nu: float
    density: float = STEEL_DENSITY


@dataclass(frozen=True)
class Steel:
    """Von Mises plasticity with isotropic hardening, and with back stresses kinematic hardening too."""

    E: float
    nu: float
    hardening: Curve  # (true plastic strain, true stress), from strain 0; flat beyond the last point
    density: float = STEEL_DENSITY
    backstresses: Curve = ()  # Chaboche's (C, gamma). With them, `hardening` is the size of the elastic range

    @property
    def proof_stress(self) -> float:
        """A rounded curve leaves the elastic line far below this."""
        return float(self.first_loading(PROOF_STRAIN))

    def first_loading(self, plastic_strain: Any) -> Any:
        """The true stress in a monotonic pull."""
        stress = np.interp(plastic_strain, *np.array(self.hardening).T)
        for C, gamma in self.backstresses:
            stress = stress + C * (-np.expm1(-gamma * plastic_strain) / gamma if gamma else plastic_strain)
        return stress


@dataclass(frozen=True)
class Cdpm2:
    """The damage-plasticity model of Grassl et al. (2013), in the names and defaults of LS-DYNA's MAT_273."""

    E: float
    nu: float
    fc: float
    ft: float
    Gf: float  # tensile fracture energy, N/mm
    efc: float  # strain that sets the rate of compressive softening
    softening: Literal["linear", "bilinear", "exponential"] = "bilinear"
    wf1_ratio: float = 0.15  # the knee of the bilinear law: opening / wf,
    ft1_ratio: float = 0.3  # and stress / ft
    qh0: float = 0.3
    Hp: float = 0.01
    Ah: float = 0.08
    Bh: float = 0.003
    Ch: float = 2.0
    Dh: float = 1e-6
    As: float = 15.0
    Df: float = 0.85
    density: float = CONCRETE_DENSITY
    ecc: float = 0.0  # the eccentricity, or 0 for the usual one
    cyclic: bool = False  # its cracks will close again, and must not create energy in doing so

    @property
    def wf(self) -> float:
        """The crack opening that makes the area under the softening law equal to Gf."""
        area = {"linear": 0.5, "bilinear": (self.wf1_ratio + self.ft1_ratio) / 2, "exponential": 1.0}
        return self.Gf / (self.ft * area[self.softening])

    @property
    def eccentricity(self) -> float:
        """The shape of the deviatoric section. The usual one gives a biaxial strength of 1.16 fc."""
        if self.ecc:
            return self.ecc
        fb = 1.16 * self.fc
        k = self.ft * (fb**2 - self.fc**2) / (fb * (self.fc**2 - self.ft**2))
        return (1 + k) / (2 - k)


@dataclass(frozen=True)
class CurveConcrete:
    """Concrete given by a uniaxial curve, which each solver puts on its own yield surface."""

    E: float
    nu: float
    fc: float
    ft: float
    Gf: float
    # (strain - stress / E, stress), both positive, from 0 through the peak and down.
    compression: Curve
    density: float = CONCRETE_DENSITY


@dataclass(frozen=True)
class Bond:
    """Bond stress against a bar's slip, in the form of the fib Model Code 2010, 6.1.1: it rises as a power
    of the slip up to `s1`, holds to `s2`, and falls straight to `residual` at `s3`."""

    strength: float
    residual: float
    s1: float
    s2: float
    s3: float
    exponent: float
    perimeter: float  # of one bar of the model

    @property
    def elastic_slip(self) -> float:
        """The power law starts infinitely steep, so solvers follow its chord up to here."""
        return 0.01 * self.s1

    @property
    def stiffness(self) -> float:
        """Of that chord, in MPa/mm."""
        return self.strength * (self.elastic_slip / self.s1) ** self.exponent / self.elastic_slip


Material = Elastic | Steel | Cdpm2 | CurveConcrete
