"""The keys that describe a member's cross-section, and what follows from how the tube was made."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, ClassVar, Literal

from fe_driver.design.shapes import Shape, usual_corner_radius
from fe_driver.members.base import MISSING, Member, ParameterError, parameter
from fe_driver.members.many import case_by_case
from fe_driver.sections import SECTIONS, CrossSection, Rectangular
from postproc.errors import suggestion
from postproc.measures.buckles import Buckle

SMALLEST_SIDE = 25  # mm: a smaller number is metres or inches
LONGEST_OBLONG = 5  # one side over the other, as in Eurocode 4
Fabrication = Literal["cold_formed", "hot_finished", "welded"]

PLATE_IMPERFECTION = 1 / 200  # of a flat wall's width (EN 1993-1-5, Annex C)


class ShapeKeys(Member):
    D: float = parameter("outer diameter", None, "mm", gt=0, le=20_000)
    t: float = parameter("wall thickness", unit="mm", gt=0)

    section: str = parameter(f"shape of the tube: {', '.join(SECTIONS)}", "circular", added=True)
    H: float = parameter(Rectangular.dimensions["H"], None, "mm", added=True, gt=0, le=20_000)
    B: float = parameter(Rectangular.dimensions["B"], None, "mm", added=True, gt=0, le=20_000)
    fabrication: Fabrication = parameter(
        "how it was made, which sets its corners, steel and imperfection (default: the member's)",
        None,
        added=True,
    )
    corner_radius: float = parameter(Rectangular.dimensions["corner_radius"], None, "mm", added=True, ge=0)
    corner_strength: float = parameter(
        "yield strength of rounded corners (default: raised by cold forming)", None, "MPa", added=True, gt=0
    )

    usual_fabrication: ClassVar[Fabrication] = "cold_formed"

    @cached_property
    def shape(self) -> CrossSection:
        kind = SECTIONS[self.section]
        given = {key: value for key in kind.dimensions if (value := getattr(self, key)) is not None}
        return kind(t=self.t, **given)

    @cached_property
    def depth(self) -> float:
        return self.shape.depth

    @property
    def design_shape(self) -> Shape:
        """For estimates: any section is taken as a box with rounded corners."""
        radius = self.depth / 2 if self.D else self.corner_radius or 0.0
        return Shape(self.depth, self.shape.width, self.t, radius)

    def resolve_shape(self) -> None:
        if "section" not in self.model_fields_set and self.H and not self.D:
            self.section = "rectangular"
        if self.section not in SECTIONS:
            cure = (
                'Give "rectangular", with H.'
                if self.section == "square"
                else suggestion(self.section, SECTIONS)
            )
            raise ParameterError("section", f"there is no '{self.section}'. {cure}")
        values, (needed, foreign, sides) = vars(self), _keys_of(self.section)
        for key in needed:
            if not values[key]:
                raise ParameterError(key, MISSING)
        for key in foreign:
            if values[key] is not None:
                raise ParameterError(
                    key, f"a {self.section} section has none. Leave it out, or set `section`."
                )
        for key in sides:
            if (side := values[key]) and side < SMALLEST_SIDE:
                raise ParameterError(
                    key, f'{side:g} mm is too small. For other units write "0.9 m" or "20 in".'
                )
        if SECTIONS[self.section].has_flats:
            self._resolve_box()

    def _resolve_box(self) -> None:
        self.B = self.B or self.H
        if not 1 / LONGEST_OBLONG <= self.B / self.H <= LONGEST_OBLONG:
            raise ParameterError(
                "B", f"it must be 0.2 H to 5 H, but is {self.B / self.H:.3g} H. Check the units."
            )
        self.fabrication = self.fabrication or self.usual_fabrication
        side, t = min(self.H, self.B), self.t or 0.0
        if t > side / 3:
            raise ParameterError(
                "t", f"a wall of {t:g} mm is over a third of the side of {side:g} mm. Reduce t."
            )
        if self.corner_radius is None:
            self.corner_radius = _usual_radius(self.fabrication, t, side)
        if self.corner_radius and not 1.1 * t <= self.corner_radius <= 0.4001 * side:
            raise ParameterError(
                "corner_radius",
                f"it is the outer radius: give {1.1 * t:.4g} to {0.4 * side:.4g} mm, or 0 for none.",
            )

    def usual_imperfection(self) -> float:
        if not self.shape.has_flats:
            return 0.0
        return PLATE_IMPERFECTION * max(self.depth, self.shape.width)

    def buckle_values(self, buckles: Sequence[Buckle], bent: bool) -> dict[str, Any]:
        """The columns of the first of `buckles`. A member that is `bent` is compressed on the side of +x."""
        if not buckles:
            return {"buckling_z_mm": None, "buckling_face": None}
        angle = math.radians(buckles[0].angle)
        x, y = math.cos(angle) / self.depth, math.sin(angle) / self.shape.width
        flange = ("compression_flange" if x > 0 else "tension_flange") if bent else "flange"
        face = flange if abs(x) > abs(y) else "web"
        return {"buckling_z_mm": buckles[0].z, "buckling_face": face if self.shape.has_flats else None}


@case_by_case
def _usual_radius(fabrication: str, t: float, side: float) -> float:
    return float(usual_corner_radius(fabrication, t, side))


@cache
def _keys_of(section: str) -> tuple[list[str], list[str], list[str]]:
    """Those that a section needs, those that it must not have, and its sides."""
    kind, of_flats = SECTIONS[section], ["fabrication", "corner_strength"]
    fields = dataclasses.fields(kind)
    own = [*kind.dimensions, *(of_flats if kind.has_flats else [])]
    every = [*(key for other in SECTIONS.values() for key in other.dimensions), *of_flats]
    return (
        [field.name for field in fields if field.name != "t" and field.default is dataclasses.MISSING],
        [key for key in every if key not in own],
        [key for key in kind.dimensions if key != "corner_radius"][:2],
    )
