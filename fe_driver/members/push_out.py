"""The push-out test of Jiao et al. (2024): the core is pushed down against a ring cast into it."""

from typing import ClassVar, Literal

import numpy as np

from fe_driver.design import equations_for
from fe_driver.members import fixtures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.diaphragm import TubeWithDiaphragm
from fe_driver.members.outputs import COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.tube import meshed_part
from fe_driver.mesh import (
    Block,
    Mesh,
    MeshSpec,
    Region,
    Span,
    Spans,
    layer_middle,
    narrowing,
    widening,
)
from fe_driver.model import Action, Contact, Cut, Model, RigidBody, Stage, Surface, Z
from postproc.measures.response import Response
from postproc.result import Result

CLEARANCE = 50 / 400  # of L, under the core (Jiao et al.)


class PushOut(TubeWithDiaphragm):
    L: float = parameter("length of the tube (default: 2 D)", None, "mm", gt=0)
    td: float = parameter("thickness of the ring (default: t)", None, "mm", gt=0)
    wd: float = parameter("width of the ring (default: 0.16 of the bore)", None, "mm", gt=0)
    friction: float = parameter("friction between steel and concrete", 0.0, ge=0, le=2)
    tube_elements: Literal["solid"] = parameter("the ring's edge needs solids", "solid")
    stroke: float = parameter("push of the core (default: 0.2 td + 0.002 L)", None, "mm", gt=0)

    revision = 2
    facets = 16
    symmetric_quadrants = 1
    example: ClassVar = {"D": 200, "t": 6, "L": 400, "fy": 690, "fcu": 50, "td": 6, "wd": 30, "fyd": 235}
    columns: ClassVar = {
        "peak_load_kN": Column("largest load on the core", "load"),
        "displacement_at_peak_mm": Column("of the top of the core"),
        "failure": Column(
            "ring, concrete or tube: which took up most of the second half of the push", "class"
        ),
        **COMMON_COLUMNS,
    }
    equations = equations_for("push_out")
    layout = Layout(mode="failure", cut_open=True)

    def resolve_own(self) -> None:
        self.L = self.L or 2 * self.depth
        self.require_length("L", 0.5, 10)
        self.td = self.td or self.t
        self.wd = self.wd or 0.16 * self.shape.bore
        self.fyd = self.fyd or self.fy
        self.check_diaphragm()
        if self.td > self.L / 2:
            raise ParameterError("td", "the ring takes up over half of the tube. Reduce td, or raise L.")
        self.stroke = self.stroke or 0.2 * self.td + 0.002 * self.L
        self.require_length("stroke", 1e-4, CLEARANCE * self.L / self.depth)

    @property
    def _root_size(self) -> float:
        """Of the elements in which the ring shears off."""
        return min(self.td / 5, self.wd / 5) / self.refinement

    def _levels(self) -> tuple[Spans, Spans, Spans]:
        """Below the ring, the ring, above it."""
        ring = Span((self.L - self.td) / 2, (self.L + self.td) / 2, max(2, round(4 * self.refinement)))
        first, coarse, slope = 2 * self._root_size, 0.2 * self.depth / self.refinement, 0.5 / self.refinement
        below = narrowing(CLEARANCE * self.L, ring.start, first, coarse, slope)
        return below, (ring,), widening(ring.end, self.L, first, coarse, slope)

    def mesh_spec(self) -> MeshSpec:
        below, ring, above = self._levels()
        hole = self.shape.core_reach - self.wd
        width = Region.annulus(
            narrowing(hole, self.shape.core_reach, self._root_size, self.mesh_size / 2, 0.5 / self.refinement)
        )
        return self.spec_of(
            [
                self.wall_block((Span(0, below[0].start, 1), *below, *ring, *above)),
                Block("diaphragm", width, ring, weld="steel"),
                Block("concrete", Region("disc", hole), below + ring + above),
                Block("concrete", width, below),
                Block("concrete", width, above),
            ]
        )

    def assemble(self, title: str, mesh: Mesh) -> Model:
        below, (ring,), above = self._levels()
        groove = (ring.start - mesh.tolerance, ring.end + mesh.tolerance)
        wall = [mesh.surface("concrete", "outer", part) for part in ((0, ring.start), (ring.end, self.L))]
        contacts = (
            *(
                Contact(name, side, mesh.surface("tube", "inner"), self.friction)
                for name, side in zip(("wall_below", "wall_above"), wall, strict=True)
            ),
            Contact(
                "ring_top",
                self._clear_of_wall(mesh, mesh.surface("diaphragm", "top")),
                mesh.surface("concrete", "bottom", groove),
                self.friction,
            ),
            Contact(
                "ring_bottom",
                self._clear_of_wall(mesh, mesh.surface("diaphragm", "bottom")),
                mesh.surface("concrete", "top", groove),
                self.friction,
            ),
            Contact(
                "ring_edge",
                mesh.surface("concrete", "outer", groove),
                mesh.surface("diaphragm", "inner"),
                self.friction,
            ),
        )
        bodies = (
            RigidBody("base", mesh.nodes("tube", z=0), (0, 0, 0), fixtures.ALL_DOFS),
            RigidBody("ram", mesh.nodes("concrete", z=self.L), (0, 0, self.L), fixtures.all_but(Z)),
        )
        cuts = (
            Cut("below_ring", (0, 0, layer_middle(below, 0.3 * self.L)), (0, 0, 1)),
            Cut("above_ring", (0, 0, layer_middle(above, 0.7 * self.L)), (0, 0, 1)),
        )
        return Model(
            title,
            mesh.points,
            (*self.tube_parts(mesh), meshed_part(mesh, "diaphragm", self.steel(self.fyd))),
            bodies,
            (Stage("push", motions=(Action("ram", Z, -self.stroke),), frames=30, stop_below=0.75),),
            fixtures.section_mirrors(mesh, self.quadrants, bodies),
            contacts,
            cuts,
        )

    @staticmethod
    def _clear_of_wall(mesh: Mesh, face: Surface) -> Surface:
        """Concrete that bore on the welded nodes would load the tube without shearing the ring."""
        clear = ~np.isin(mesh.cells[face.part][face.cells], mesh.nodes("tube")).any(axis=1)
        return Surface(face.part, face.cells[clear], face.faces[clear])

    def measure(self, model: Model, result: Result) -> Measures:
        test = self.response(model, result)
        section = test.section("below_ring")
        values = test.peak_values("peak_load_kN", "displacement_at_peak_mm") | {
            "failure": self._failure(test),
            "equilibrium_error": test.imbalance(-section["total"][:, Z], test.frame_force, test.peak_frame),
        }
        curve = {"displacement_mm": test.travel, "load_kN": test.load}
        shares = {
            "displacement_mm": test.frame_travel,
            "Nst_kN": -section["tube"][:, Z],
            "Nc_kN": -section["concrete"][:, Z],
        }
        warnings = self.concrete_warnings("`failure`")
        if self.steel_law != "perfectly_plastic":
            warnings.append(
                "The ring hardens and never tears, so the load is an upper bound. "
                'For a capacity, set steel_law = "perfectly_plastic".'
            )
        return measures(values, curve, shares, warnings)

    def _failure(self, test: Response) -> str:
        """Late in the push, what gives way takes up the movement: the ring at its edge, the concrete over
        the ring, or the tube under it."""
        middle, last = test.frames[len(test.frames) // 2], test.frames[-1]
        drop = test.result.displacement[middle, :, Z] - test.result.displacement[last, :, Z]
        ring = np.unique(test.result.parts["diaphragm"].cells)
        welded = np.isin(ring, test.result.parts["tube"].cells)
        places = test.result.points[ring, :2]
        reach = self.shape.reach_of(places)
        weld, ring_body = (
            drop[ring[welded]].mean(),
            drop[ring[reach < self.shape.core_reach - self.wd / 2]].mean(),
        )
        ram = test.frame_travel[-1] - test.frame_travel[len(test.frames) // 2]
        movement = {"tube": weld, "ring": ring_body - weld, "concrete": ram - ring_body}
        return max(movement, key=movement.__getitem__)


MEMBER = PushOut
