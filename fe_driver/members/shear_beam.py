"""The short beam in four-point bending of Zhao et al. (2023). The model is the half from mid-span (z = 0) to
one end: load cradle, shear span, support cradle, tail."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from fe_driver.design import equations_for
from fe_driver.design import shear as zhao
from fe_driver.members import fixtures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.outputs import COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.reinforcement import Reinforced
from fe_driver.members.tube import meshed_part
from fe_driver.mesh import (
    Block,
    Imperfection,
    Mesh,
    MeshSpec,
    Region,
    Span,
    Spans,
    narrowing,
    stations,
    uniform,
    widening,
)
from fe_driver.model import RY, Action, Contact, Cut, Model, RigidBody, Stage, Support, Surface, X, Z
from postproc.result import Result

CRADLE_FRICTION = 0.6  # Zhao et al.
RIB_BORE = 473.5 / 495.3  # of the tube's bore (Zhao et al.)
_SHARES = {"Vst": "tube", "Vc": "concrete", "Vb": "bars"}


class ShearBeam(Reinforced):
    a: float = parameter("shear span, clear between the cradles", unit="mm", gt=0)
    tail: float = parameter("length beyond the support cradle (default: 2 D)", None, "mm", gt=0)
    P_over_P0: float = parameter("axial load on the concrete over the squash load", 0.0, ge=0, lt=1)
    rib: bool = parameter("a ring welded into the end of the tube, which stops the core sliding out", False)
    cradle_width: float = parameter("length of tube in each cradle (default: 0.2 D)", None, "mm", gt=0)
    stroke: float = parameter("deflection at the load (default: 0.2 a, at least 0.05 D)", None, "mm", gt=0)
    report_deflection: float = parameter(
        "deflection over a to report the shares at", 0.15, role="measure", gt=0
    )
    imperfection: float = parameter(
        "bulge in the shear span (default: by fabrication; none if round)", 0.0, "mm", added=True, ge=0
    )

    revision = 3
    facets = 40
    example: ClassVar = {"D": 508, "t": 6.35, "a": 127, "fy": 382, "fu": 492, "fc": 59}
    columns: ClassVar = {
        "V_kN": Column("shear force at report_deflection", "load"),
        "Vst_kN": Column(
            "the tube's share of V_kN, averaged over the middle half of the shear span", "share"
        ),
        "Vc_kN": Column("the concrete's share", "share"),
        "Vb_kN": Column("the bars' share", "share"),
        "alpha_c": Column("Vst_kN over the base strength 0.6 fy (0.5 As)"),
        "beta_c": Column("Vc_kN over the base strength 0.167 Ac sqrt(fc)"),
        "V_peak_kN": Column("largest shear force", "load"),
        "displacement_at_peak_mm": Column("deflection at the load"),
        "Vst_peak_kN": Column("the tube's share at the peak", "share"),
        "Vc_peak_kN": Column("the concrete's share at the peak", "share"),
        "Vb_peak_kN": Column("the bars' share at the peak", "share"),
        "alpha_c_peak": Column("alpha_c at the peak"),
        "beta_c_peak": Column("beta_c at the peak"),
        **COMMON_COLUMNS,
    }
    equations = equations_for("shear_beam")
    layout = Layout(
        ("Vst_kN", "Vc_kN", "Vb_kN"),
        normalised_shares=("alpha_c", "beta_c"),
        span="a",
        load_label="shear force (kN)",
        lying=True,
    )

    def resolve_own(self) -> None:
        self.tail = self.tail or 2 * self.depth
        self.cradle_width = self.cradle_width or 0.2 * self.depth
        self.require_length("a", 0.05, 5)
        self.require_length("tail", 0.1, 10)
        self.require_length("cradle_width", 0.02, 1)
        self.resolve_bars()
        self.resolve_imperfection()
        self.stroke = self.stroke or max(0.2 * self.a, 0.05 * self.depth)
        self.require_length("stroke", 1e-4, 1)
        if self.report_deflection * self.a > self.stroke:
            raise ParameterError(
                "report_deflection",
                f"{self.report_deflection:g} a lies beyond the stroke of {self.stroke:g} mm. "
                "It is a fraction: 15% is 0.15. Reduce it, or raise `stroke`.",
            )

    def _zones(self) -> dict[str, Spans]:
        size, coarse = 0.025 * self.depth / self.refinement, 0.25 * self.depth / self.refinement
        slope = 0.3 / self.refinement
        load, span, support, tail, end = np.cumsum(
            [self.depth / 2, self.cradle_width, self.a, self.cradle_width, self.tail]
        ).tolist()
        span_layers = 2 * max(1, round((self.a / size - 1) / 2)) + 1  # odd, so that the cut halves a layer
        return {
            "middle": narrowing(0, load, size, coarse / 2, slope),
            "load": uniform(load, span, size),
            "span": (Span(span, support, span_layers),),
            "support": uniform(support, tail, size),
            "tail": widening(tail, end, size, coarse, slope),
        }

    def _spans(self) -> Spans:
        return sum(self._zones().values(), ())

    def mesh_spec(self) -> MeshSpec:
        zones, spans = self._zones(), self._spans()
        saddle = Region.annulus((Span(self.depth / 2, 0.55 * self.depth, 1),))
        blocks = [
            self.wall_block(spans),
            self.core_block(spans),
            Block("load_cradle", saddle, zones["load"], quadrants=(0, 3)),
            Block("support_cradle", saddle, zones["support"], quadrants=(1, 2)),
        ]
        if self.rib:
            ring = Region.annulus((Span(RIB_BORE * self.shape.core_reach, self.depth / 2, 1),))
            blocks.append(Block("rib", ring, (Span(spans[-1].end, spans[-1].end + 0.1 * self.depth, 1),)))
        bulges = tuple(replace(bulge, length=self.a) for bulge in self.ring_bulges(zones["span"][0].start))
        return self.spec_of(blocks, bulges)

    def imperfections(self) -> list[Imperfection]:
        """It is a share of the wall's width, and so of the span where that is shorter."""
        waves = self.plate_waves(self._zones()["span"][0].start, self.a)
        return [replace(each, amplitude=each.amplitude * min(self.a / self.wave_length, 1)) for each in waves]

    def assemble(self, title: str, mesh: Mesh) -> Model:
        zones, end = self._zones(), self._spans()[-1].end
        parts, bodies = self.tube_parts(mesh), []
        contacts = fixtures.core_in_tube(mesh, self.friction)
        # Both cradles are on rollers. Held along the axis, they would let the core arch between them.
        for name, fixed in (("load", fixtures.all_but(X, Z)), ("support", fixtures.all_but(RY, Z))):
            part, zone = f"{name}_cradle", zones[name][0]
            parts.append(meshed_part(mesh, part, fixtures.RIG_STEEL))
            bodies.append(RigidBody(name, mesh.nodes(part), (0, 0, (zone.start + zone.end) / 2), fixed))
            contacts += (self._bearing(mesh, part, zone),)
        core_end = mesh.nodes("concrete", z=end)
        if self.rib:
            # The jack passes through the rib, which bears on the core's outermost nodes.
            core_end = np.setdiff1d(core_end, mesh.side_nodes("concrete", "outer"))
            parts.append(meshed_part(mesh, "rib", fixtures.RIG_STEEL))
            nodes = np.union1d(mesh.nodes("rib"), mesh.nodes("tube", z=end))
            bodies.append(RigidBody("rib", nodes, (0, 0, end), fixtures.OUT_OF_PLANE))
            contacts += (
                Contact("rib", mesh.surface("concrete", "top"), mesh.surface("rib", "bottom"), self.friction),
            )
        stages = [Stage("shear", motions=(Action("load", X, -self.stroke),))]
        if self.P_over_P0:
            bodies.append(RigidBody("jack", core_end, (0, 0, end), fixtures.OUT_OF_PLANE))
            core_stress = self.rho * self.fyb + 0.95 * self.fc
            squash = self.shape.steel_area * self.fy + self.shape.core_area * core_stress
            stages.insert(
                0,
                Stage("axial", forces=(Action("jack", Z, -self.P_over_P0 * squash / self.copies),), frames=2),
            )
        supports = (*fixtures.section_mirrors(mesh, self.quadrants, bodies), fixtures.mirror(mesh, Z, bodies))
        points = mesh.points
        if self.rho:
            bar_points, bars = self.bars(stations(self._spans()), len(points))
            points = np.concatenate([points, bar_points])
            parts.append(bars)
            if bars.bond:  # or else they follow the concrete on that plane
                supports += (Support("bars_mirror_z", bars.cells[points[bars.cells, Z] == 0], (Z,)),)
        cut = Cut("mid_span", (0, 0, zones["span"][0].start + self.a / 2), (0, 0, 1))
        return Model(title, points, tuple(parts), tuple(bodies), tuple(stages), supports, contacts, (cut,))

    def _bearing(self, mesh: Mesh, cradle: str, zone: Span) -> Contact:
        saddle = mesh.surface(cradle, "inner")
        wall = mesh.surface("tube", "outer", (zone.start - self.depth / 4, zone.end + self.depth / 4))
        if not self.shape.has_flats or self.tube_elements == "solid":
            return Contact(cradle, saddle, wall, CRADLE_FRICTION)
        # A box of shells follows its cradle, whose corners lie just beyond those that take the webs' load.
        side = (
            mesh.points[mesh.cells["tube"][wall.cells], X].mean(axis=1)
            * mesh.points[mesh.nodes(cradle), X].mean()
        )
        return Contact(
            cradle, Surface("tube", wall.cells[side > 0], wall.faces[side > 0]), saddle, CRADLE_FRICTION
        )

    def measure(self, model: Model, result: Result) -> Measures:
        test = self.response(model, result)
        span = self._zones()["span"][0]
        section = test.mean_section(span.start + self.a / 4, span.end - self.a / 4)
        shares = {name: section[part][:, X] for name, part in _SHARES.items()}
        travel = self.report_deflection * self.a
        reached = test.frame_travel[-1] >= travel * (1 - 1e-6)
        last_frame = max(test.peak_frame, int(np.searchsorted(test.frame_travel, travel)))
        values = {
            "V_kN": test.at(travel, test.frame_load) if reached else None,
            **self._share_columns(
                {name: test.at(travel, share) if reached else None for name, share in shares.items()}
            ),
            **test.peak_values("V_peak_kN", "displacement_at_peak_mm"),
            **self._share_columns(
                {name: float(share[test.peak_frame]) for name, share in shares.items()}, "_peak"
            ),
            "equilibrium_error": test.imbalance(
                section["total"][:, X], test.body("support")[1][:, X], last_frame
            ),
        }
        warnings = (
            [] if reached else ["V_kN and its shares are empty: the run ended before report_deflection."]
        )
        curve = {"displacement_mm": test.travel, "load_kN": test.load}
        by_frame = {"displacement_mm": test.frame_travel} | self._share_columns(shares)
        found = measures(values, curve, by_frame, warnings + self.concrete_warnings("V_kN or Vc_kN"))
        if not self._solver.pressure_sensitive_concrete:
            found.flags.append("This solver's concrete cannot crack, so it overstates the shear strength.")
        return found

    def _share_columns(self, shares: dict[str, Any], suffix: str = "") -> dict[str, Any]:
        bases = {}
        if self.D:  # Zhao's base strengths are for round tubes
            bases = {
                "alpha_c": (shares["Vst"], zhao.steel_base_strength(self.D, self.t, self.fy)),
                "beta_c": (shares["Vc"], zhao.concrete_base_strength(self.D, self.t, self.fc)),
            }
        ratios = {
            name + suffix: None if share is None else share * 1e3 / float(base)
            for name, (share, base) in bases.items()
        }
        columns = {f"{name}{suffix}_kN": share for name, share in shares.items()}
        return columns | dict.fromkeys((f"alpha_c{suffix}", f"beta_c{suffix}")) | ratios


MEMBER = ShearBeam
