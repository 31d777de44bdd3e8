"""The beam in pure bending of Lee and Kang (2016)."""

from typing import ClassVar, Literal

import numpy as np

from fe_driver.design import equations_for
from fe_driver.members import fixtures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.outputs import BUCKLE_COLUMNS, COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.tube import Tube
from fe_driver.mesh import Imperfection, Mesh, MeshSpec, Spans, layer_middle, uniform
from fe_driver.model import RY, Action, Cut, Model, Stage, X, Z
from postproc.measures.curves import first_reaching
from postproc.measures.response import Response
from postproc.result import Result


class BendingBeam(Tube):
    L: float = parameter("length in pure bending (default: 2 D)", None, "mm", gt=0)
    fill_ratio: Literal[0, 1] = parameter("1 for a filled tube, 0 for a hollow one", 1)
    curvature: float = parameter("final mean curvature (default: (0.02 + 8 fy / Es) / D)", None, "1/mm", gt=0)
    report_strain: float = parameter(
        "strain of the core's top fibre to report at", 0.003, role="measure", gt=0
    )
    imperfection: float = parameter(
        "local bulge of the wall (default: by fabrication; none if round)", 0.0, "mm", added=True, ge=0
    )

    revision = 1
    example: ClassVar = {"D": 500, "t": 10, "fy": 315, "fc": 27}
    columns: ClassVar = {
        "peak_moment_kNm": Column("largest moment", "load"),
        "curvature_at_peak_per_m": Column("the mean over the length"),
        "moment_at_strain_kNm": Column(
            "when the mean strain of the core's top fibre reaches report_strain", "load"
        ),
        "neutral_axis_mm": Column("its depth below the top of the core at that strain"),
        "Mst_kNm": Column("the tube's share at that strain, about the section's centre", "share"),
        "Mc_kNm": Column("the concrete's share", "share"),
        **BUCKLE_COLUMNS,
        **COMMON_COLUMNS,
    }
    equations = equations_for("bending_beam")
    layout = Layout(("Mst_kNm", "Mc_kNm"), lying=True)

    @property
    def filled(self) -> bool:
        return self.fill_ratio == 1

    def resolve_own(self) -> None:
        self.L = self.L or 2 * max(self.depth, self.shape.width)
        self.require_length("L", 1, 20)
        self.curvature = self.curvature or (0.02 + 8 * self.fy / self.Es) / self.depth
        if not 1e-5 <= self.curvature * self.L <= 1:
            raise ParameterError("curvature", "the end must turn by 1e-5 to 1 radian. Bare numbers are 1/mm.")
        self.resolve_imperfection()

    def _spans(self) -> Spans:
        return uniform(0, self.L, self.shape.layer_length / self.refinement, at_least=4)

    def mesh_spec(self) -> MeshSpec:
        return self.spec_of(
            [self.wall_block(self._spans()), *([self.core_block(self._spans())] if self.filled else [])],
            self.ring_bulges(self.L / 2 - self.shape.buckle_length),
        )

    def imperfections(self) -> list[Imperfection]:
        return [*self.plate_waves(0, self.L)]

    def assemble(self, title: str, mesh: Mesh) -> Model:
        bodies = (
            fixtures.end_plate(mesh, "base", 0, fixtures.ALL_DOFS),
            fixtures.end_plate(mesh, "head", self.L, fixtures.OUT_OF_PLANE),
        )
        turn = Action("head", RY, self.curvature * self.L)
        return Model(
            title,
            mesh.points,
            tuple(self.tube_parts(mesh)),
            bodies,
            (Stage("bending", motions=(turn,), frames=50, stop_below=0.75),),
            fixtures.section_mirrors(mesh, self.quadrants, bodies),
            fixtures.core_in_tube(mesh, self.friction),
            (Cut("mid_span", (0, 0, layer_middle(self._spans(), self.L / 2)), (0, 0, 1)),),
        )

    def measure(self, model: Model, result: Result) -> Measures:
        test = self.response(model, result)
        curvature = test.frame_travel / self.L
        head = test.body("head")[0]
        # The axis is an arc over the chord between the end plates' centres.
        axis_length = np.hypot(head[:, X], self.L + head[:, Z]) / np.sinc(test.frame_travel / (2 * np.pi))
        top_strain = curvature * self.shape.core_reach - (axis_length / self.L - 1)
        depth = np.divide(top_strain, curvature, out=np.full_like(curvature, np.nan), where=curvature > 0)
        section = test.section("mid_span")
        shares = self._moments_about_centre(test, section)
        reported = first_reaching(test.frame_travel, top_strain, self.report_strain)
        values = test.peak_values("peak_moment_kNm", "curvature_at_peak_per_m", 1e3 / self.L) | {
            "moment_at_strain_kNm": reported and float(np.interp(reported, test.travel, test.load)),
            "neutral_axis_mm": reported and self.report_strain * self.L / reported,
            **{name: reported and test.at(reported, share) for name, share in shares.items()},
            **self.buckle_values(buckles := test.buckles(), bent=True),
            "equilibrium_error": test.imbalance(section["total"][:, RY], test.frame_force, test.peak_frame),
        }
        warnings = self.concrete_warnings("the moment or the neutral axis")
        if reported is None:
            warnings.append("The core's top fibre never reached report_strain. Raise `curvature`.")
        curve = {"curvature_per_m": test.travel * 1e3 / self.L, "moment_kNm": test.load}
        by_frame = {
            "curvature_per_m": curvature * 1e3,
            **shares,
            "neutral_axis_mm": depth,
            "top_strain": top_strain,
        }
        found = measures(values, curve, by_frame, warnings, buckles)
        wall_strain = test.travel[np.argmax(test.load)] / self.L * self.depth / 2
        if self.filled and values["peak_passed"] and wall_strain < 0.5 * self.fy / self.Es:
            found.flags.append("The largest moment is that of the first crack, which rests on ft alone.")
        return found

    def _moments_about_centre(self, test: Response, section: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Each part carries an axial force, so its moment must follow the centre as the beam deflects."""
        nodes = np.unique(test.result.parts["tube"].cells)
        distance = np.abs(test.result.points[nodes, 2] - test.specimen.cuts["mid_span"])
        beside = nodes[distance < distance.min() * (1 + 1e-6)]
        shift = test.result.displacement[test.frames][:, beside].mean(axis=1) / 1e3
        return {
            name: section[part][:, RY] - np.cross(shift, section[part][:, :3])[:, 1]
            for name, part in (("Mst_kNm", "tube"), ("Mc_kNm", "concrete"))
        }


MEMBER = BendingBeam
