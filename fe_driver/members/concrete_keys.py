"""The keys that describe a member's concrete, and the material that they give."""

from dataclasses import replace
from typing import Any, Literal

from fe_driver.members import laws
from fe_driver.members.base import Member, ParameterError, parameter
from fe_driver.members.fitted import FITTED
from fe_driver.model import Cdpm2, CurveConcrete

# The keys that only CDPM2 reads, with their names in it. As a column, As would be taken for the steel's area.
CDPM2_KEYS = {
    **{key: key for key in ("qh0", "Hp", "Ah", "Bh", "Ch", "Dh", "Df", "ecc", "wf1_ratio", "ft1_ratio")},
    "Asoft": "As",
}
_USUAL = {key: getattr(Cdpm2, name) for key, name in CDPM2_KEYS.items()}


def _constant(description: str, **limits: Any) -> Any:
    return parameter(f"CDPM2: {description}", None, added=True, **limits)


class ConcreteKeys(Member):
    fc: float = parameter("cylinder strength of the concrete (default: 0.8 fcu)", None, "MPa", gt=0)
    fcu: float = parameter("cube strength of the concrete (default: fc / 0.8)", None, "MPa", "input", gt=0)
    Ec: float = parameter("modulus of the concrete (default: 4700 sqrt(fc))", None, "MPa", gt=0)
    nu_c: float = parameter(
        "Poisson's ratio of the concrete", laws.CONCRETE_POISSON, added=True, ge=0, le=0.3
    )
    ft: float = parameter("tensile strength of the concrete (default: by its law)", None, "MPa", gt=0)
    Gf: float = parameter("fracture energy (default: 0.073 fc^0.18)", None, "N/mm", ge=0.005, le=20)
    efc: float = parameter("CDPM2: strain that sets the softening in compression", None, ge=1e-6, le=0.1)
    softening: Literal["bilinear", "linear", "exponential"] = parameter("CDPM2's law in tension", "bilinear")
    concrete_law: Literal["cdpm2", "han", "han_round", "popovics"] = parameter(
        "default: the solver's first choice", None
    )
    qh0: float = _constant("stress over strength at first yield", ge=0.1, le=0.9)
    Hp: float = _constant("hardening of the effective stress beyond the peak", ge=1e-4, le=0.5)
    Ah: float = _constant("ductility up to the peak, under high pressure", gt=0, le=1)
    Bh: float = _constant("the same in uniaxial compression", gt=0, le=0.1)
    Ch: float = _constant("pressure over fc that sets the passage from Bh to Ah", ge=0.1, le=20)
    Dh: float = _constant("ductility up to the peak in tension", ge=1e-8, le=0.01)
    Asoft: float = _constant("As, how much pressure slows the softening", ge=1, le=100)
    Df: float = _constant("lateral over axial plastic strain in uniaxial compression", gt=0.5, le=2)
    ecc: float = _constant("eccentricity (default: for a biaxial strength of 1.16 fc)", gt=0.5, le=1)
    wf1_ratio: float = _constant("opening at the bilinear law's knee over the last", gt=0, lt=1)
    ft1_ratio: float = _constant("stress at that knee over ft", gt=0, lt=1)

    def resolve_concrete(self, depth: float) -> None:
        if not self.fc and not self.fcu:
            raise ParameterError("fc", "it is missing. Give fc, or the cube strength fcu.")
        self.fc = self.fc or laws.CYLINDER_PER_CUBE * self.fcu
        self.fcu = self.fcu or self.fc / laws.CYLINDER_PER_CUBE
        if not 0.6 <= self.fc / self.fcu <= 1:
            raise ParameterError(
                "fcu", f"{self.fcu:g} MPa does not go with fc = {self.fc:g}. Give one of them."
            )
        self.Ec = self.Ec or laws.concrete_modulus(self.fc)
        if self.concrete_law == "cdpm2":
            self._fill_in(FITTED.cdpm2_keys(self.fc, depth))
        self.ft = self.ft or laws.concrete_tensile_strength(self.fcu)
        self.Gf = self.Gf or laws.fracture_energy(self.fc)
        if not 0.01 * self.fc <= self.ft <= 0.25 * self.fc:
            raise ParameterError(
                "ft", f"{self.ft:g} MPa must lie between 1% and 25% of fc = {self.fc:g} MPa."
            )
        if self.concrete_law == "cdpm2":
            self._resolve_cdpm2()

    def _fill_in(self, usual: dict[str, float]) -> None:
        values = vars(self)
        for key, value in usual.items():
            values[key] = values[key] or value

    def _resolve_cdpm2(self) -> None:
        self._fill_in(_USUAL | {"ecc": Cdpm2(1.0, 0.0, self.fc, self.ft, 1.0, 1.0).eccentricity})
        if not self.Ah > self.Bh > self.Dh:
            raise ParameterError(
                "Bh", f"CDPM2 needs Ah > Bh > Dh, but they are {self.Ah:g}, {self.Bh:g} and {self.Dh:g}."
            )
        if self.ft1_ratio + self.wf1_ratio > 1:
            raise ParameterError("ft1_ratio", "with wf1_ratio it must add up to 1 at most. Reduce one.")

    def concrete_for(self, steel_over_core: float) -> Cdpm2 | CurveConcrete:
        """`steel_over_core` is the tube's squash load over the core's area, in MPa."""
        if self.concrete_law == "cdpm2":
            constants = {name: getattr(self, key) for key, name in CDPM2_KEYS.items()}
            return Cdpm2(self.Ec, self.nu_c, self.fc, self.ft, self.Gf, self.efc, self.softening, **constants)
        if self.concrete_law == "popovics":
            curve = laws.popovics_concrete(self.Ec, self.fc, self.ft, self.Gf)
        else:
            confinement = steel_over_core / (self.fc * 0.642 / 0.833)  # over fck, as Jiao et al. (2024)
            round_tube = self.concrete_law == "han_round"
            curve = laws.han_concrete(self.Ec, self.fc, self.ft, self.Gf, confinement, round_tube)
        return replace(curve, nu=self.nu_c)
