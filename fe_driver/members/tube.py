"""What all members share: a steel tube, its concrete, and the controls of the mesh."""

import math
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from fe_driver.members import laws
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.concrete_keys import ConcreteKeys
from fe_driver.members.fixtures import MIRRORS
from fe_driver.members.flat_walls import divide_walls
from fe_driver.members.shape_keys import ShapeKeys
from fe_driver.members.steel_keys import SteelKeys, UsualLaw
from fe_driver.mesh import (
    Block,
    Bulge,
    Imperfection,
    Mesh,
    MeshSpec,
    PlateWaves,
    Region,
    Span,
    Spans,
    build_mesh,
)
from fe_driver.model import Cdpm2, CurveConcrete, Material, Model, Part
from postproc.measures.response import Response
from postproc.measures.specimen import Drive, Specimen
from postproc.result import Result

# Wide enough for any real material, and narrow enough to catch Pa, psi, ksi and GPa taken for MPa.
PLAUSIBLE_MPA = {
    "fc": (5, 250),
    "fcu": (6, 300),
    "corner_strength": (120, 2500),
    "fy": (120, 2000),
    "fu": (120, 2500),
    "fyd": (120, 2000),
    "fyb": (120, 2000),
    "Es": (50_000, 300_000),
    "Ec": (5_000, 100_000),
}
IN_MPA = {"ksi": 6.895, "GPa": 1e3, "psi": 6.895e-3, "kgf/cm2": 0.09807, "Pa": 1e-6, "kPa": 1e-3}
UNUSED_EFC = 8e-4  # where there is no CDPM2: it is part of the identity of released cases


class Tube(ConcreteKeys, SteelKeys, ShapeKeys):  # keys are listed from the last base to the first
    friction: float = parameter("friction between steel and concrete", 0.6, ge=0, le=2)
    refinement: float = parameter(
        "multiplies the number of elements in each direction", None, ge=0.25, le=100
    )
    mesh_size: float = parameter(
        "element width round the tube, in place of refinement", None, "mm", "input", gt=0
    )
    tube_elements: Literal["shell", "solid"] = parameter("default: the solver's first choice", None)
    symmetry: bool = parameter("mesh only a half or a quarter of the section", True)

    facets: ClassVar[int] = 24  # elements round the whole tube at refinement 1
    symmetric_quadrants: ClassVar[int] = 2

    @property
    def filled(self) -> bool:
        return True

    @property
    def is_full(self) -> bool:
        return self.filled

    @abstractmethod
    def resolve_own(self) -> None:
        """Fill in and check what is particular to the member."""

    @abstractmethod
    def mesh_spec(self) -> MeshSpec: ...

    @abstractmethod
    def assemble(self, title: str, mesh: Mesh) -> Model: ...

    def element_count(self) -> int:
        return self.mesh_spec().element_count()

    def build(self, title: str = "", mesh_cache: Path | None = None) -> Model:
        model = self.assemble(title, build_mesh(self.mesh_spec(), mesh_cache))
        if self.shape.has_flats:
            stronger = self.corner_strength > self.fy
            model = divide_walls(
                model, laws.cold_worked(self.steel(), self.corner_strength) if stronger else None
            )
        in_wall = np.zeros((len(model.points), 1), bool)
        in_wall[np.concatenate([part.cells.ravel() for part in model.parts if part.role == "tube"])] = True
        shifts = (
            each.shift(model.points) * (in_wall | (not each.wall_only)) for each in self.imperfections()
        )
        return replace(model, points=model.points + sum(shifts))

    def imperfections(self) -> list[Imperfection]:
        return []

    def response(self, model: Model, result: Result) -> Response:
        """From the first stage that drives a body on, as seen from that body."""
        start, stage = next((index, stage) for index, stage in enumerate(model.stages) if stage.motions)
        motion = stage.motions[0]
        specimen = Specimen(
            {part.name: part.role for part in model.parts},
            self.t,
            mirrors=MIRRORS[self.quadrants],
            drive=Drive(
                motion.body, motion.dof, 1 if stage.leg else math.copysign(1, motion.value), start, stage.name
            ),
            cuts={cut.name: cut.point[2] for cut in model.cuts},
        )
        return Response(specimen, result)

    def resolve(self) -> None:
        self.resolve_shape()
        self._check_magnitudes()
        self.resolve_wall()
        self.resolve_steel(self.t, self._usual_steel_law())
        if self.shape.has_flats:
            self._resolve_corners()
        self._choose("concrete_law", self._solver.concrete_laws)
        if self.filled or self.fc or self.fcu:
            self.resolve_concrete(min(self.depth, self.shape.width))
        self.efc = self.efc or UNUSED_EFC
        self._choose("tube_elements", self._solver.tube_elements)
        self.either("refinement", "mesh_size")
        if self.mesh_size:
            self.require_length("mesh_size", 0.001, 0.4)
        girth = self.shape.perimeter(self.depth / 2)
        usual_size = girth / self._facets
        self.refinement = self.refinement or (usual_size / self.mesh_size if self.mesh_size else 1.0)
        self.mesh_size = girth / (8 * self.octant_facets)
        self.resolve_own()

    def _usual_steel_law(self) -> UsualLaw:
        made = self.fabrication or self.usual_fabrication
        return "rounded" if made == "cold_formed" else "plateau_hardening"

    def _resolve_corners(self) -> None:
        formed = self.fabrication == "cold_formed" and self.corner_radius
        usual = laws.corner_strength(self.fy, self.fu, self.corner_radius / self.t - 1) if formed else self.fy
        self.corner_strength = self.corner_strength or usual
        if self.corner_strength < self.fy or (self.corner_strength > self.fy and not self.corner_radius):
            raise ParameterError(
                "corner_strength", "it must be fy or more, and needs a corner_radius. Leave it out."
            )

    def resolve_imperfection(self) -> None:
        """For members that have the key."""
        if "imperfection" not in self.model_fields_set:
            self.imperfection: float = self.usual_imperfection()
        self.require_length("imperfection", 0, 0.05)

    @property
    def wave_length(self) -> float:
        """From one local buckle to the next, along the tube."""
        return 1.5 * self.shape.buckle_length if self.shape.has_flats else 2 * self.shape.buckle_length

    @property
    def wall_slenderness(self) -> float:
        """The root of fy over the stress at which a flat wall buckles elastically; 0 for other walls."""
        if not self.shape.has_flats:
            return 0.0
        coefficient = 10.3 if self.filled else 4.0  # clamped against the core, or simply supported
        return (
            max(self.depth, self.shape.width) / self.t * math.sqrt(self.fy / (0.904 * coefficient * self.Es))
        )

    @property
    def crushing_strain(self) -> float:
        """By which a stub has passed its peak. The more of the load the steel carries, the later that is."""
        xi = self.shape.steel_area * self.fy / (self.shape.core_area * self.fc) if self.filled else 1
        return min(0.04 * max(xi, 1), 0.12)

    def plate_waves(self, start: float, length: float, count: int = 0) -> list[PlateWaves]:
        """The `imperfection` of flat walls over a stretch; by default an odd number of natural waves."""
        if not (self.shape.has_flats and self.imperfection):
            return []
        count = count or 2 * math.floor(length / self.wave_length / 2) + 1
        return [PlateWaves(self.shape, start, length, count, self.imperfection, self.filled)]

    def ring_bulges(self, *starts: float) -> tuple[Bulge, ...]:
        """The `imperfection` of other walls."""
        if self.shape.has_flats or not self.imperfection:
            return ()
        return tuple(Bulge("tube", z, 2 * self.shape.buckle_length, self.imperfection) for z in starts)

    def resolve_wall(self) -> None:
        if self.t >= self.depth / 2:
            raise ParameterError(
                "t", f"a wall of {self.t:g} mm leaves no core in D = {self.depth:g} mm. Reduce t."
            )
        if self.t < self.depth / 1000:
            raise ParameterError(
                "t", f'{self.t:g} mm is under a thousandth of the depth. For other units write "0.25 in".'
            )

    def either(self, key: str, other: str) -> None:
        """Refuse two keys that say the same thing."""
        if getattr(self, key) is not None and getattr(self, other) is not None:
            shown = type(self).model_fields[other].alias or other
            raise ParameterError(shown, f"it is another way to give {key}. Leave one of them out.")

    def require_length(self, key: str, least: float, most: float) -> None:
        """Bounds in depths of the section."""
        value, depth = getattr(self, key), self.depth
        if not least * depth <= value <= most * depth:
            unit = next(iter(self.shape.dimensions))
            raise ParameterError(
                key,
                f"{value:g} mm is {value / self.depth:.3g} {unit}; "
                f"it must be {least:.3g} {unit} to {most:.3g} {unit}. "
                'Bare numbers are mm; for other units write "2.5 m".',
            )

    def _check_magnitudes(self) -> None:
        for key, (least, most) in PLAUSIBLE_MPA.items():
            value = self.__dict__.get(key)
            if value is not None and not least <= value <= most:
                likely = next((unit for unit, size in IN_MPA.items() if least <= value * size <= most), "psi")
                raise ParameterError(
                    key,
                    f"{value:g} MPa is outside {least} to {most} MPa. Bare numbers are MPa; "
                    f'if this is in another unit, write that too, as in "{value:g} {likely}".',
                )

    def _choose(self, key: str, offered: tuple[str, ...]) -> None:
        choice = getattr(self, key) or offered[0]
        if choice not in offered:
            raise ParameterError(key, f"this solver has no '{choice}'. Choose from: {', '.join(offered)}.")
        setattr(self, key, choice)

    @property
    def _facets(self) -> int:
        return max(self.facets, self.shape.least_facets)

    @property
    def octant_facets(self) -> int:
        return max(2, round(self._facets / 8 * self.refinement))

    @property
    def quadrants(self) -> int:
        return self.symmetric_quadrants if self.symmetry else 4

    @property
    def copies(self) -> int:
        """How many of the model make up the whole section."""
        return 4 // self.quadrants

    @property
    def bending_layers(self) -> int:
        """Solid elements through a steel plate."""
        return max(1, round(self._solver.solid_layers_to_bend * self.refinement))

    def concrete(self) -> Cdpm2 | CurveConcrete:
        return self.concrete_for(self.shape.steel_area * self.fy / self.shape.core_area)

    def concrete_warnings(self, columns: str) -> list[str]:
        if not self.filled or self._solver.pressure_sensitive_concrete:
            return []
        return [
            f"This solver's concrete neither cracks nor gains from confinement: do not rely on {columns}."
        ]

    def wall_block(self, spans: Spans) -> Block:
        if self.tube_elements == "shell":
            return Block("tube", Region("wall", self.shape.wall_reach), spans, weld="steel")
        rim = (Span(self.shape.core_reach, self.depth / 2, self.bending_layers),)
        return Block("tube", Region.annulus(rim), spans, weld="steel")

    def core_block(self, spans: Spans) -> Block:
        return Block("concrete", Region("disc", self.shape.core_reach), spans)

    def spec_of(self, blocks: list[Block], bulges: tuple[Bulge, ...] = ()) -> MeshSpec:
        return MeshSpec(self.shape, tuple(blocks), self.octant_facets, self.quadrants, bulges)

    def tube_parts(self, mesh: Mesh) -> list[Part]:
        """The tube and, if there is one, the core."""
        thickness = self.shape.shell_thickness(self.octant_facets)
        parts = [meshed_part(mesh, "tube", self.steel(), thickness)]
        if self.shape.has_flats and not self.is_full:
            parts = [replace(parts[0], free_wall=(max(self.depth, self.shape.width), self.t))]
        return [*parts, meshed_part(mesh, "concrete", self.concrete())] if self.filled else parts


def meshed_part(mesh: Mesh, name: str, material: Material, thickness: float = 0.0) -> Part:
    cells = mesh.cells[name]
    if cells.shape[1] == 8:
        return Part(name, "solid", cells, material)
    return Part(name, "shell", cells, material, thickness)
