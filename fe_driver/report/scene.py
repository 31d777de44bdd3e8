"""What the process that draws is told about a picture."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

MOST_MARKED = 2  # buckles in a picture
# The cell data `part` of a VTU file, by the part's role.
ROLE_NUMBERS = {"rig": 0, "tube": 1, "concrete": 2, "diaphragm": 3, "bars": 4}


@dataclass(frozen=True)
class Scene:
    fields: str  # the VTU file to draw
    picture: str  # the PNG file to write
    mirrors: list[int]  # the axes normal to the model's planes of symmetry
    lying: bool
    cut_open: bool
    buckles: list[tuple[float, str]]  # the undeformed height of each, with its label; the largest first
    caption: str
    alert: str
    # For the user's own deck: the member's axes, as rows, and the point on its centre line at z = 0.
    axes: list[list[float]] | None = None
    origin: list[float] | None = None
    for_print: bool = False  # write the views at a higher resolution, as data for a figure
    steady: bool = False  # keep the cameras and the colour scale of the scene before, for an animation


def seen_from(scene: Scene, view: Mapping[str, Any]) -> Scene:
    """`view` has the fields of a measurement's View. A member that is not upright in its deck lies level."""
    marks = [(height, text.replace(", z =", " at")) for height, text in scene.buckles]  # its axis may be x
    return replace(scene, **view, lying=abs(view["axes"][2][2]) < 0.5, buckles=marks)


def buckle_marks(heights: Iterable[float]) -> list[tuple[float, str]]:
    return [(z, f"buckle, z = {z:.0f} mm") for z in list(heights)[:MOST_MARKED]]
