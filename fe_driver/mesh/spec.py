"""What to mesh, as plain values: hashable, and countable before anything is built.

The member's axis is z. Quadrants run from +x towards +y. `fe_driver.sections` explains a reach.
"""

from dataclasses import dataclass
from typing import Literal

from fe_driver.mesh.spans import Spans, layer_count
from fe_driver.sections import CrossSection, Edge, Patch
from postproc.result import ElementKind


@dataclass(frozen=True)
class Region:
    """Of the cross-section's plane. A `wall` is the outline at `reach`, and a `disc` all within it.

    `rim` adds rings of elements to a disc, and is all of an `annulus`.
    """

    shape: Literal["wall", "disc", "annulus"]
    reach: float = 0.0
    rim: Spans = ()

    @staticmethod
    def annulus(rim: Spans) -> "Region":
        return Region("annulus", rim[0].start, rim)

    @property
    def outer_reach(self) -> float:
        return self.rim[-1].end if self.rim else self.reach


@dataclass(frozen=True)
class Block:
    """A region swept along `spans`, or with none, a flat shell at height `z`."""

    part: str
    region: Region
    spans: Spans = ()
    z: float = 0.0
    weld: str = ""  # blocks of one part, or with one such name, share the nodes they have in common
    quadrants: tuple[int, ...] = (0, 1, 2, 3)  # as far as the model has them

    @property
    def kind(self) -> ElementKind:
        return "solid" if self.spans and self.region.shape != "wall" else "shell"


@dataclass(frozen=True)
class Bulge:
    """An imperfection: one smooth outward wave all round a part."""

    part: str
    start: float
    length: float
    amplitude: float


@dataclass(frozen=True)
class MeshSpec:
    section: CrossSection
    blocks: tuple[Block, ...]
    octant_facets: int  # elements in an eighth of an outline
    quadrants: int  # 1, 2 or 4: a quarter, half or full model
    bulges: tuple[Bulge, ...] = ()

    @property
    def shell_thickness(self) -> float:
        return self.section.shell_thickness(self.octant_facets)

    def quadrants_of(self, block: Block) -> list[int]:
        return [quadrant for quadrant in block.quadrants if quadrant < self.quadrants]

    def outline(self, reach: float, quadrant: int) -> tuple[Edge, ...]:
        return self.section.outline(reach, quadrant, self.octant_facets)

    def patches(self, region: Region, quadrant: int) -> list[Patch]:
        patches = self._disc(region, quadrant)
        for span in region.rim:
            sides = zip(self.outline(span.start, quadrant), self.outline(span.end, quadrant), strict=True)
            for inner, outer in sides:
                first = Edge(inner.start, outer.start, span.count, growth=span.growth)
                second = Edge(inner.end, outer.end, span.count, growth=span.growth)
                patches.append(Patch((first, outer, second, inner)))
        return patches

    def named_edges(self, region: Region, quadrant: int) -> dict[str, tuple[Edge, ...]]:
        """The edges from which a solid's outer and inner faces are swept."""
        inner = self.outline(region.reach, quadrant) if region.shape == "annulus" else ()
        return {"outer": self.outline(region.outer_reach, quadrant), "inner": inner}

    def element_count(self) -> int:
        total, around = 0, sum(edge.count for edge in self.outline(self.section.wall_reach, 0))
        for block in self.blocks:
            rings = 1 if block.region.shape == "wall" else layer_count(block.region.rim)
            in_disc = sum(patch.element_count for patch in self._disc(block.region, 0))
            per_quadrant = in_disc + around * rings
            total += per_quadrant * len(self.quadrants_of(block)) * max(1, layer_count(block.spans))
        return total

    def _disc(self, region: Region, quadrant: int) -> list[Patch]:
        if region.shape != "disc":
            return []
        return list(self.section.disc(region.reach, quadrant, self.octant_facets))
