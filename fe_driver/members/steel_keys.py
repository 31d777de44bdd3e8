"""The keys that describe a member's steel, and the material that they give."""

from typing import Literal

import numpy as np

from fe_driver.members import coupon, laws
from fe_driver.members.base import Member, ParameterError, parameter
from fe_driver.members.fitted import FITTED
from fe_driver.model import MOST_BACKS, Curve, Steel
from postproc.errors import InputError

# Each two-stage law, and its usual exponent: for flat cold-formed coupons, and for austenitic grades.
TWO_STAGE = {"rounded": (laws.cold_formed, 7.6), "ramberg_osgood": (laws.stainless, 7.0)}
UsualLaw = Literal["rounded", "plateau_hardening", "combined"]
FU_TOLERANCE = 0.02  # between a stated fu and a measured curve's


class SteelKeys(Member):
    fy: float = parameter("yield strength of the tube", unit="MPa", gt=0)
    fu: float = parameter("tensile strength of the tube (default: usual for fy and t)", None, "MPa", gt=0)
    Es: float = parameter("modulus of the steel", 206_000.0, "MPa", gt=0)
    steel_law: Literal[
        "plateau_hardening", "perfectly_plastic", "rounded", "ramberg_osgood", "table", "combined"
    ] = parameter(
        "stress-strain law of the tube (default: the member's, or the one whose keys are given)", None
    )
    hardening_ratio: float = parameter("hardening modulus over Es", 0.01, ge=1e-4, le=0.2)
    steel_exponent: float = parameter(
        "Ramberg-Osgood's n, for the laws rounded and ramberg_osgood", None, added=True, ge=3, le=100
    )
    steel_table: tuple[tuple[float, float], ...] = parameter(
        "engineering [strain, stress] pairs of a coupon test, or the name of a CSV file with them", ()
    )
    backstresses: tuple[tuple[float, float], ...] = parameter(
        "[C, gamma] of up to three, in MPa, for the law combined (default: from fy and fu)", (), added=True
    )
    voce_terms: tuple[tuple[float, float], ...] = parameter(
        "[Q, b] of each term of its isotropic part, in MPa; a negative Q softens", (), added=True
    )

    def resolve_steel(self, wall: float, usual: UsualLaw) -> None:
        usual = "plateau_hardening" if "hardening_ratio" in self.model_fields_set else usual
        usual = "combined" if self.backstresses else usual
        self.steel_law = self.steel_law or ("table" if self.steel_table else usual)
        if (self.steel_law == "table") != bool(self.steel_table):
            raise ParameterError("steel_table", 'it goes with steel_law = "table". Give both, or neither.')
        if self.steel_law in TWO_STAGE:
            self.steel_exponent = self.steel_exponent or TWO_STAGE[self.steel_law][1]
        elif self.steel_exponent:
            raise ParameterError("steel_exponent", 'it goes with steel_law = "rounded" or "ramberg_osgood".')
        if self.steel_table:
            self._resolve_table()
        if self.steel_law == "perfectly_plastic":
            self.fu = self.fu or self.fy
        if self.steel_law == "ramberg_osgood" and not self.fu:
            raise ParameterError("fu", "stainless grades differ too much for a default. Give fu.")
        self.fu = self.fu or FITTED.tensile_strength(self.fy, wall)
        if self.fu < self.fy and not self.steel_table:
            raise ParameterError("fu", f"{self.fu:g} MPa is below fy = {self.fy:g} MPa. Raise fu.")
        if self.steel_law == "combined":
            self._resolve_combined()
        elif self.backstresses or self.voce_terms:
            raise ParameterError(
                "backstresses" if self.backstresses else "voce_terms", 'it goes with steel_law = "combined".'
            )

    def _resolve_combined(self) -> None:
        if self.voce_terms and not self.backstresses:
            raise ParameterError("backstresses", "voce_terms go with them. Give both, or neither.")
        if not self.backstresses:
            self.backstresses, self.voce_terms = laws.usual_cyclic_constants(self.fy, self.fu)
        if len(self.backstresses) > MOST_BACKS or not all(
            0 < C <= self.Es and gamma >= 0 for C, gamma in self.backstresses
        ):
            raise ParameterError(
                "backstresses",
                "give up to three [C, gamma], with C in MPa up to Es, and gamma >= 0.",
            )
        if any(rate <= 0 for _, rate in self.voce_terms):
            raise ParameterError("voce_terms", "give pairs [Q, b], with a positive b.")
        strain, size = np.array(self.steel().hardening).T
        if size.min() < 0.1 * self.fy or (np.diff(size) < -0.4 * self.Es * np.diff(strain)).any():
            raise ParameterError("voce_terms", "a negative Q shrinks the elastic range too far or too fast.")
        linear = not self.voce_terms and not any(gamma for _, gamma in self.backstresses)
        if self._solver.back_stresses == "none" or (self._solver.back_stresses == "linear" and not linear):
            raise ParameterError(
                "steel_law",
                "this solver has only linear kinematic hardening. Give backstresses = [[C, 0]] alone, "
                'or an isotropic law such as "plateau_hardening", or use another solver.',
            )

    def _resolve_table(self) -> None:
        beyond_yield = ((self.fy / self.Es, self.fy), *self.steel_table)
        if not coupon.is_clean(self.Es, beyond_yield) or self.steel_table[-1][0] > 1:
            try:
                self.steel_table = coupon.cleaned(self.Es, self.fy, self.steel_table)
            except InputError as error:
                raise ParameterError("steel_table", str(error)) from None
        largest = self.steel_table[-1][1]
        if self.fu and abs(self.fu / largest - 1) > FU_TOLERANCE:
            raise ParameterError("fu", f"it differs from steel_table's {largest:.4g} MPa. Leave it out.")
        self.fu = largest

    def _coupon(self) -> Curve:
        """From the elastic limit on. A cleaned table starts at the origin."""
        if self.steel_table[0][1] == 0:
            return self.steel_table[1:]
        return ((self.fy / self.Es, self.fy), *self.steel_table)

    def steel(self, fy: float | None = None) -> Steel:
        """The tube's steel, or that of a plate of another grade."""
        if (fy and fy != self.fy) or self.steel_law == "perfectly_plastic":
            return self.hot_rolled_steel(fy or self.fy)
        if self.steel_law == "combined":
            return self.hot_rolled_steel(self.fy)
        if self.steel_law == "table":
            return laws.from_coupon(self.Es, self._coupon())
        if self.steel_law in TWO_STAGE:
            return TWO_STAGE[self.steel_law][0](self.Es, self.fy, self.fu, self.steel_exponent)
        return laws.plateau_hardening(self.Es, self.fy, self.fu, self.hardening_ratio)

    def hot_rolled_steel(self, fy: float) -> Steel:
        """Of a plate or a bar. It hardens unless the tube does not."""
        if self.steel_law == "perfectly_plastic":
            return laws.perfectly_plastic(self.Es, fy)
        if self.steel_law == "combined":
            backs, terms = (
                tuple((fy / self.fy * size, rate) for size, rate in each)
                for each in (self.backstresses, self.voce_terms)
            )
            return laws.combined(self.Es, fy, backs, terms)
        return laws.plateau_hardening(self.Es, fy, laws.usual_tensile_strength(fy), self.hardening_ratio)
