"""The keys of members that have a diaphragm."""

from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.tube import Tube


class TubeWithDiaphragm(Tube):
    td: float = parameter("thickness of the diaphragm", None, "mm", gt=0)
    wd: float = parameter("width of a ring diaphragm", None, "mm", ge=0)
    fyd: float = parameter("yield strength of the diaphragm (default: fy)", None, "MPa", gt=0)

    usual_fabrication = "welded"  # from hot-rolled plate

    def check_diaphragm(self) -> None:
        bore = self.shape.bore
        if self.wd and not 0.02 * bore <= self.wd <= 0.4 * bore:
            raise ParameterError(
                "wd",
                f"this ring must be {0.02 * bore:.4g} to {0.4 * bore:.4g} mm wide, not {self.wd:g}. "
                "In a pier, wd = 0 gives a solid diaphragm.",
            )
        self.require_length("td", 0.001, 1)
