"""One file per shape of tube."""

from fe_driver.sections.base import CrossSection, Edge, Patch, Point, o_grid
from fe_driver.sections.circular import Circular
from fe_driver.sections.rectangular import Rectangular

SECTIONS: dict[str, type[CrossSection]] = {
    "circular": Circular,
    "rectangular": Rectangular,
}

__all__ = ["SECTIONS", "Circular", "CrossSection", "Edge", "Patch", "Point", "Rectangular", "o_grid"]
