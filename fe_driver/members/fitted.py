"""The defaults fitted to tests by `benchmarks/calibration.py`. docs/calibration.md explains them."""

from dataclasses import dataclass

from fe_driver.members.laws import usual_tensile_strength

REFERENCE_WALL, THICK_WALL = 4.0, 10.0  # mm; few tests have a thicker wall, and they show no more gain
AH_OVER_BH = 0.08 / 0.003  # as Grassl et al. (2013) have it
CHOSEN = {"Asoft": 5.0, "Hp": 0.004}  # not fitted, as the strengths hardly depend on them


@dataclass(frozen=True)
class Fitted:
    ft_over_fc: float  # which sets CDPM2's friction
    Df: float
    efc: float  # of a large member
    size: float  # the depth, in mm, beyond which efc levels off
    Bh: float
    wall_exponent: float  # the power of t with which fu - fy grows

    def cdpm2_keys(self, fc: float, depth: float) -> dict[str, float]:
        return {
            "ft": self.ft_over_fc * fc,
            "Df": self.Df,
            "efc": self.efc * depth / (depth**2 + self.size**2) ** 0.5,
            "Bh": self.Bh,
            "Ah": AH_OVER_BH * self.Bh,
            **CHOSEN,
        }

    def tensile_strength(self, fy: float, wall: float) -> float:
        """Thin strip has been worked more, which has used up some of its hardening."""
        gain = (min(wall, THICK_WALL) / REFERENCE_WALL) ** self.wall_exponent
        return fy + (usual_tensile_strength(fy) - fy) * gain


FITTED = Fitted(ft_over_fc=0.0812, Df=1.15, efc=3.54e-4, size=197.0, Bh=6.99e-4, wall_exponent=0.383)
