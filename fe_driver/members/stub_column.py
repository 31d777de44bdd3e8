"""The stub column of Lu et al. (2015), with plain or steel-fibre concrete, shortened past its peak."""

from typing import Any, ClassVar, Literal

import numpy as np

from fe_driver.design import equations_for
from fe_driver.members import fixtures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.laws import Fibres
from fe_driver.members.outputs import BUCKLE_COLUMNS, COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.tube import Tube
from fe_driver.mesh import Imperfection, Mesh, MeshSpec, Spans, layer_middle, uniform
from fe_driver.model import Action, Cdpm2, CurveConcrete, Cut, Model, Stage, Z
from postproc.measures.curves import fall_point, peak_passed, work_until
from postproc.measures.response import Response
from postproc.measures.section_forces import wall_stresses
from postproc.result import Result

DUCTILITY_LOAD = 0.85  # of the peak
RESIDUAL_STRAIN = 0.03
LARGEST_FIBRE_INDEX = 1.4  # beyond it the fitted softening curve turns back


class StubColumn(Tube):
    L: float = parameter("length (default: 3 D)", None, "mm", gt=0)
    Vf: float = parameter("steel fibres by volume, as a fraction; fc is the plain mix's", 0.0, ge=0)
    fibre_length: float = parameter("length of the hooked fibres", 30.0, "mm", gt=0)
    fibre_diameter: float = parameter("diameter of the fibres", 0.52, "mm", gt=0)
    fill_ratio: Literal[0, 1] = parameter("1 for a filled tube, 0 for a hollow one", 1)
    stroke: float = parameter(
        "shortening (default: 0.04 L, and up to 0.12 L for a thick wall)", None, "mm", gt=0
    )
    imperfection: float = parameter(
        "local bulge of the wall (default: by fabrication; none if round)", 0.0, "mm", ge=0
    )
    peak_strain_limit: float = parameter(
        "mean strain up to which the peak is sought", 0.01, role="measure", gt=0
    )

    revision = 1
    symmetric_quadrants = 1
    example: ClassVar = {"D": 129, "t": 3, "L": 387, "fy": 306, "fu": 417, "fcu": 53.7}
    columns: ClassVar = {
        "peak_load_kN": Column("largest load up to the mean strain peak_strain_limit", "load"),
        "displacement_at_peak_mm": Column("shortening at that load"),
        "max_load_kN": Column("largest load over the whole stroke, as test reports give it", "load", True),
        "SI": Column("strength index: the peak over As fy + Ac fc"),
        "DI": Column("ductility index: shortening at 85% of the peak, after it, over shortening at the peak"),
        "energy_kNmm": Column("work done until the load has fallen to 85% of the peak"),
        "residual_ratio": Column("the load at a mean strain of 0.03, over the peak"),
        "Nst_kN": Column("the tube's share at mid-height, at the peak", "share"),
        "Nc_kN": Column("the concrete's share there", "share"),
        "hoop_stress_ratio": Column(
            "the tube's hoop stress over fy at the peak, tension negative (Lu's alpha)"
        ),
        "axial_stress_ratio": Column("the tube's axial stress over fy at the peak (Lu's beta)"),
        "confining_pressure_MPa": Column("from that hoop stress, in a round tube"),
        **BUCKLE_COLUMNS,
        **COMMON_COLUMNS,
    }
    tested_column = "max_load_kN"
    equations = equations_for("stub_column")
    layout = Layout(("Nst_kN", "Nc_kN"))

    @property
    def filled(self) -> bool:
        return self.fill_ratio == 1

    @property
    def fibres(self) -> Fibres:
        return Fibres(self.Vf, self.fibre_length, self.fibre_diameter)

    def resolve_own(self) -> None:
        self.L = self.L or 3 * self.depth
        self.require_length("L", 0.5, 10)
        self.stroke = self.stroke or self.crushing_strain * self.L
        self.require_length("stroke", 1e-4, 0.3 * self.L / self.depth)
        self.resolve_imperfection()
        if self.fibres.index > LARGEST_FIBRE_INDEX:
            most = LARGEST_FIBRE_INDEX * self.fibre_diameter / self.fibre_length
            raise ParameterError(
                "Vf", f"the fibre law holds up to {most:.3g}. It is a fraction: 1.2% is 0.012."
            )
        if self.Vf and (self.concrete_law, self.softening) != ("cdpm2", "bilinear"):
            raise ParameterError(
                "Vf", "fibres need CDPM2 with bilinear softening. Use the solver builtin or lsdyna."
            )

    def concrete(self) -> Cdpm2 | CurveConcrete:
        plain = super().concrete()
        return self.fibres.added_to(plain) if self.Vf and isinstance(plain, Cdpm2) else plain

    def _spans(self) -> Spans:
        return uniform(0, self.L, self.shape.layer_length / self.refinement, at_least=4)

    def mesh_spec(self) -> MeshSpec:
        blocks = [self.wall_block(self._spans()), *([self.core_block(self._spans())] if self.filled else [])]
        return self.spec_of(blocks, self.ring_bulges(self.L / 2 - self.shape.buckle_length))

    def imperfections(self) -> list[Imperfection]:
        return [*self.plate_waves(0, self.L)]

    def assemble(self, title: str, mesh: Mesh) -> Model:
        bodies = (
            fixtures.end_plate(mesh, "base", 0, fixtures.ALL_DOFS),
            fixtures.end_plate(mesh, "head", self.L, fixtures.all_but(Z)),
        )
        # A filled tube can regain what its core has lost, so it is taken through the whole stroke.
        stop = 0.0 if self.filled else 0.75
        return Model(
            title,
            mesh.points,
            tuple(self.tube_parts(mesh)),
            bodies,
            (Stage("shortening", motions=(Action("head", Z, -self.stroke),), frames=80, stop_below=stop),),
            fixtures.section_mirrors(mesh, self.quadrants, bodies),
            fixtures.core_in_tube(mesh, self.friction),
            (Cut("mid_height", (0, 0, layer_middle(self._spans(), self.L / 2)), (0, 0, 1)),),
        )

    def measure(self, model: Model, result: Result) -> Measures:
        test = self.response(model, result)
        limit = self.peak_strain_limit * self.L
        peak = int(np.argmax(np.where(test.travel <= limit, test.load, -np.inf)))
        peak_load, peak_travel = float(test.load[peak]), float(test.travel[peak])
        section = test.section("mid_height")
        shares = {"Nst_kN": -section["tube"][:, Z], "Nc_kN": -section["concrete"][:, Z]}
        squash = (
            self.shape.steel_area * self.fy + (self.shape.core_area * self.fc if self.filled else 0)
        ) / 1e3
        end = fall_point(test.travel, test.load, DUCTILITY_LOAD, peak)
        late = RESIDUAL_STRAIN * self.L
        last_frame = int(np.searchsorted(test.frame_travel, peak_travel))
        values = {
            "peak_load_kN": peak_load,
            "displacement_at_peak_mm": peak_travel,
            "max_load_kN": float(test.load.max()),
            "SI": peak_load / squash,
            "DI": end and end / peak_travel,
            "energy_kNmm": end and work_until(test.travel, test.load, end),
            "residual_ratio": test.at(late, test.frame_load) / peak_load if test.travel[-1] >= late else None,
            **{name: test.at(peak_travel, share) for name, share in shares.items()},
            **self._wall_stresses(test, peak_travel),
            **self.buckle_values(buckles := test.buckles(), bent=False),
            "peak_passed": peak_passed(test.load, peak),
            "equilibrium_error": test.imbalance(-section["total"][:, Z], test.frame_force, last_frame),
        }
        warnings = self.concrete_warnings("the load, its shares or the ductility")
        if test.load.max() > 1.005 * peak_load:
            warnings.append("The load rose further beyond peak_strain_limit: see max_load_kN.")
        if not (has_peaked := peak_passed(test.load, int(np.argmax(test.load)))):
            warnings.append(
                "The load had not fallen when the run ended: max_load_kN may depend on the stroke."
            )
        if min(self.depth, self.shape.width) <= self.L < self.shape.width:
            warnings.append(
                "The stub is shorter than B, so its end plates stiffen the wide walls. Exchange H and B."
            )
        if end is None:
            warnings.append("DI and energy_kNmm are empty: the load never fell to 85% of the peak.")
        curve = {"displacement_mm": test.travel, "load_kN": test.load}
        by_frame = {"displacement_mm": test.frame_travel, **shares}
        found = measures(values, curve, by_frame, warnings, buckles)
        if not has_peaked and min(self.depth, self.shape.width) > self.L:
            found.flags.append("The end plates confine so short a stub, and its load rises with the stroke.")
        return found

    def _wall_stresses(self, test: Response, travel: float) -> dict[str, Any]:
        """Averaged over the middle third, clear of the end plates' restraint."""
        stresses = wall_stresses(test.result, test.specimen, self.L / 3, 2 * self.L / 3)
        axial, hoop = (test.at(travel, stress[test.frames]) for stress in stresses)
        return {
            "hoop_stress_ratio": -hoop / self.fy,
            "axial_stress_ratio": -axial / self.fy,
            "confining_pressure_MPa": hoop * self.t / self.shape.core_reach
            if self.filled and self.D
            else None,
        }


MEMBER = StubColumn
