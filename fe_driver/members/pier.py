"""The partially filled cantilever pier of Zenzai et al. (2022): constant axial load, then a lateral push."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from fe_driver.design import equations_for
from fe_driver.design import pier as zenzai
from fe_driver.members import fixtures, pier_measures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.cyclic_keys import CyclicKeys
from fe_driver.members.diaphragm import TubeWithDiaphragm
from fe_driver.members.outputs import BUCKLE_COLUMNS, COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.steel_keys import UsualLaw
from fe_driver.members.tube import meshed_part
from fe_driver.mesh import (
    Block,
    Imperfection,
    Mesh,
    MeshSpec,
    Region,
    Span,
    Spans,
    layer_middle,
    narrowing,
    uniform,
    widening,
)
from fe_driver.model import Action, Cdpm2, Contact, CurveConcrete, Cut, Model, RigidBody, Stage, X, Z
from postproc.measures.buckles import rivals, wall_profile
from postproc.result import Result

BASE_FRICTION = 0.5  # across the crack at the foot of the concrete (Zenzai et al.)
ELEMENTS_PER_WAVE = 4.5
BUCKLE_ZONE_WAVES = 2.5


class Pier(CyclicKeys, TubeWithDiaphragm):
    t: float = parameter("wall thickness", None, "mm", gt=0)
    L: float = parameter("height from the base to the load", None, "mm", gt=0)
    R: float = parameter("radius-thickness parameter, in place of t", None, role="input", gt=0)
    lam: float = parameter("slenderness parameter, in place of L", None, role="input", gt=0, alias="lambda")
    fill_ratio: float = parameter("height of the concrete over L", 1.0, ge=0, le=1)
    n: float = parameter("axial load over the tube's squash load As fy", 0.0, ge=0, lt=1)
    td: float = parameter("thickness of the diaphragm (default: as strong as the tube)", None, "mm", gt=0)
    wd: float = parameter("width of a ring diaphragm; 0 for a solid one", 0.0, "mm", ge=0)
    friction: float = parameter("friction between steel and concrete", 0.2, ge=0, le=2)
    stroke: float = parameter(
        "lateral push, or the reach of the usual cycles (default: 0.05 L, at least 6 yield drifts)",
        None,
        "mm",
        gt=0,
    )
    imperfection: float = parameter(
        "bulge at the base and above the fill (default: by fabrication; none if round)", 0.0, "mm", ge=0
    )
    gap: float = parameter("left by shrinkage round the core and over it", 0.0, "mm", added=True, ge=0)

    revision = 3
    example: ClassVar = {"D": 900, "t": 12, "L": 3850, "fy": 308, "fc": 22, "fill_ratio": 0.4, "n": 0.1}
    columns: ClassVar = {
        "peak_load_kN": Column("largest lateral load, either way", "load"),
        "displacement_at_peak_mm": Column("of the head"),
        "buckling_position": Column("base, above_fill, both or none, once a buckle has taken over", "class"),
        "buckling_z_mm": Column("height of the largest buckle"),
        "buckling_face": BUCKLE_COLUMNS["buckling_face"],
        "buckling_amplitude_mm": Column("the largest local bulge, without bending and ovalisation"),
        "buckling_onset_mm": Column("displacement of the head when the bulge reached t / 4"),
        "Vst_kN": Column(
            "the tube's share of the lateral load, at the peak, averaged over the height of the fill", "share"
        ),
        "Vc_kN": Column("the concrete's share, likewise; solvers differ by a third on it", "share"),
        "Nst_kN": Column("the tube's axial force, likewise, compression positive", "share"),
        "Nc_kN": Column("the concrete's axial force, likewise", "share"),
        "diaphragm_force_kN": Column(
            "largest force of the diaphragm on the concrete up to the peak", "share"
        ),
        "first_buckle": Column("base, above_fill or none: where a bulge first reached t / 4", added=True),
        "buckling_settled": Column("whether a buckle took over before the run ended", added=True),
        "bulge_base_mm": Column("the largest bulge below the top of the fill", added=True),
        "bulge_above_fill_mm": Column("and above it", added=True),
        "buckling_cycle_base": Column("the cycle in which the first reached t / 4", added=True),
        "buckling_cycle_above_fill": Column("and the second", added=True),
        "peak_forward_kN": Column("largest load along +x", added=True),
        "peak_backward_kN": Column("and against it", added=True),
        "yield_displacement_mm": Column(
            "where the envelope's secant at 75% of its peak reaches the peak", added=True
        ),
        "ductility": Column(
            "displacement at which the envelope has fallen to 85%, or else its last, over that", added=True
        ),
        "dissipated_energy_kNm": Column("all work done, less the elastic energy that is left", added=True),
        "equivalent_damping": Column("of the cycle with the peak load", added=True),
        "stiffness_ratio": Column("the last cycle's secant stiffness over the first's", added=True),
        "cycles_completed": Column("before the history or the pier ended", added=True),
        **COMMON_COLUMNS,
    }
    equations = equations_for("pier")
    layout = Layout(("Vst_kN", "Vc_kN"), mode="buckling_position")

    @property
    def filled(self) -> bool:
        return self.fill_ratio > 0

    @property
    def has_diaphragm(self) -> bool:
        """With no room for one, the fill reaches the head plate."""
        return self.filled and self.fill_ratio * self.L + 2 * self.td < self.L

    @property
    def is_full(self) -> bool:
        return self.filled and not self.has_diaphragm

    @property
    def fill_height(self) -> float:
        return self.L if self.filled and not self.has_diaphragm else self.fill_ratio * self.L

    @property
    def axial_load(self) -> float:
        return self.n * self.shape.steel_area * self.fy

    @property
    def yield_displacement(self) -> float:
        """Of the bare tube under its axial load, by beam theory."""
        return 2 * (1 - self.n) * self.fy * self.L**2 / (3 * self.Es * self.depth)

    def _usual_steel_law(self) -> UsualLaw:
        return "combined" if self.is_cyclic else super()._usual_steel_law()

    def concrete(self) -> Cdpm2 | CurveConcrete:
        plain = super().concrete()
        return replace(plain, cyclic=True) if self.is_cyclic and isinstance(plain, Cdpm2) else plain

    def resolve_wall(self) -> None:
        self.resolve_loading()
        self.either("t", "R")
        if not self.t and not self.R:
            raise ParameterError("t", "it is missing. Give t, or the radius-thickness parameter R.")
        if not self.D and (self.R or self.lam):
            raise ParameterError("R" if self.R else "lambda", "it is defined for round tubes. Give t and L.")
        self.t = self.t or zenzai.thickness_for(self.R, self.D, self.fy, self.Es)
        super().resolve_wall()
        if self.D:
            self.R = self.R or zenzai.radius_thickness_parameter(self.D, self.t, self.fy, self.Es)

    def resolve_own(self) -> None:
        self.either("L", "lam")
        if not self.L and not self.lam:
            raise ParameterError("L", "it is missing. Give L, or the slenderness parameter lambda.")
        self.L = self.L or zenzai.length_for(self.lam, self.D, self.t, self.fy, self.Es)
        if self.D:
            self.lam = self.lam or zenzai.slenderness(self.D, self.t, self.L, self.fy, self.Es)
        self.require_length("L", 1, 60)
        if 0 < self.fill_ratio * self.L < 0.02 * self.depth:
            raise ParameterError("fill_ratio", "the fill is under 0.02 D deep. Raise it, or give 0 for none.")
        gyration = math.sqrt(self.design_shape.steel_inertia / self.shape.steel_area) if not self.lam else 0
        slenderness = self.lam or 2 * self.L / (math.pi * gyration) * math.sqrt(self.fy / self.Es)
        if self.n * slenderness**2 >= 1 and not self.filled:
            raise ParameterError("n", "the axial load is above the tube's Euler load. Reduce n or L.")
        self.fyd = self.fyd or self.fy
        # Jiao et al., Eq. 7: the diaphragm can pass on the tube's squash load.
        self.td = self.td or self.shape.steel_area * self.fy * math.sqrt(3) / (
            self.shape.perimeter(self.shape.core_reach) * self.fyd
        )
        self.check_diaphragm()
        yield_drift = 2 * self.fy * self.L**2 / (3 * self.Es * self.depth)
        self.stroke = self.stroke or min(max(0.05 * self.L, 6 * yield_drift), 0.2 * self.L)
        self.require_length("stroke", 1e-4, 0.5 * self.L / self.depth)
        self.resolve_imperfection()
        self.resolve_cycles(self.yield_displacement, self.L, self.stroke)
        self.require_length("gap", 0, 0.005)
        if self.filled and self.gap and not self._solver.gaps:
            raise ParameterError(
                "gap", "an implicit solver cannot start with a loose core. Use builtin or lsdyna."
            )
        if self.filled and self.is_cyclic and not self._solver.pressure_sensitive_concrete:
            raise ParameterError(
                "loading",
                "this solver's concrete has no cracks to open and close. Use another, or fill_ratio = 0.",
            )

    def _hinge_spans(self, start: float, end: float, last: float | None = None) -> Spans:
        """Short elements where the wall can buckle, then longer ones, then down to `last` at the end."""
        fine = min(self.shape.buckle_length / ELEMENTS_PER_WAVE, 0.1 * self.depth) / self.refinement
        coarse, slope = 0.25 * self.depth / self.refinement, 0.3 / self.refinement
        zone_end = start + BUCKLE_ZONE_WAVES * self.shape.buckle_length
        if end < zone_end + 4 * fine:
            return uniform(start, end, fine, at_least=2)
        zone = uniform(start, zone_end, fine)
        if last is None:
            return zone + widening(zone_end, end, fine, coarse, slope)
        middle = zone_end + 0.6 * (end - zone_end)
        coarse = min(coarse, fine + slope * (middle - zone_end))
        return (
            zone
            + widening(zone_end, middle, fine, coarse, slope)
            + narrowing(middle, end, last * fine, coarse, slope)
        )

    def _fill_spans(self) -> Spans:
        return self._hinge_spans(0, self.fill_height or self.L, 2 if self.has_diaphragm else None)

    def mesh_spec(self) -> MeshSpec:
        spans = self._fill_spans()
        blocks, bulge_heights = [], [0.0]
        if self.filled:
            blocks += [
                self._core(spans),
                Block("base_plate", Region("disc", 0.55 * self.depth), (Span(-0.05 * self.depth, 0, 1),)),
            ]
        if self.has_diaphragm:
            diaphragm, joint = self._diaphragm()
            blocks.append(diaphragm)
            bulge_heights.append(joint.end)
            spans += (joint, *self._hinge_spans(joint.end, self.L))
        return self.spec_of([self.wall_block(spans), *blocks], self.ring_bulges(*bulge_heights))

    def imperfections(self) -> list[Imperfection]:
        foot = self.plate_waves(0, min(self.wave_length, self.fill_height or self.L))
        if not self.has_diaphragm:
            return [*foot]
        start = self._diaphragm()[1].end
        above = self.plate_waves(start, min(self.wave_length, self.L - start))
        return [*foot, *(replace(waves, filled=False) for waves in above)]

    def _core(self, spans: Spans) -> Block:
        if not (self.wd and self.has_diaphragm):
            return self.core_block(spans)
        # A circle of nodes just inside the ring's edge, so that the ring's whole width bears.
        rim = uniform(self.shape.core_reach - 0.9 * self.wd, self.shape.core_reach, self.mesh_size)
        return Block("concrete", Region("disc", rim[0].start, rim), spans)

    def _diaphragm(self) -> tuple[Block, Span]:
        """The plate, and the stretch of wall from the top of the fill to where it is welded on."""
        shell = self.tube_elements == "shell"
        edge = self.shape.wall_reach if shell else self.shape.core_reach
        section = Region("disc", edge)
        if self.wd:
            section = Region.annulus(
                uniform(self.shape.core_reach - self.wd, edge, self.mesh_size / 2, at_least=2)
            )
        if shell:
            joint = Span(self.fill_height, self.fill_height + self.td / 2, 1)
            return Block("diaphragm", section, z=joint.end, weld="steel"), joint
        joint = Span(self.fill_height, self.fill_height + self.td, self.bending_layers)
        return Block("diaphragm", section, (joint,), weld="steel"), joint

    def assemble(self, title: str, mesh: Mesh) -> Model:
        parts = self.tube_parts(mesh)
        contacts = fixtures.core_in_tube(
            mesh, self.friction, below=self.fill_height + self.td + self.shape.buckle_length, gap=self.gap
        )
        base_nodes = mesh.nodes("tube", z=0)
        spans = self._fill_spans()
        cuts = [Cut("mid_fill", (0, 0, layer_middle(spans, spans[-1].end / 2)), (0, 0, 1))]
        if self.filled:
            parts.append(meshed_part(mesh, "base_plate", fixtures.RIG_STEEL))
            base_nodes = np.union1d(base_nodes, mesh.nodes("base_plate"))
            contacts += (
                Contact(
                    "base",
                    mesh.surface("concrete", "bottom"),
                    mesh.surface("base_plate", "top"),
                    BASE_FRICTION,
                ),
            )
        if self.has_diaphragm:
            parts.append(meshed_part(mesh, "diaphragm", self.steel(self.fyd), self.td))
            contacts += (
                Contact(
                    "diaphragm",
                    mesh.surface("concrete", "top"),
                    mesh.surface("diaphragm", "bottom"),
                    self.friction,
                    self.gap,
                ),
            )
            cuts.append(Cut("fill_top", (0, 0, layer_middle(spans, self.fill_height)), (0, 0, 1)))
        bodies = (
            RigidBody("base", base_nodes, (0, 0, 0), fixtures.ALL_DOFS),
            fixtures.end_plate(mesh, "head", self.L, fixtures.OUT_OF_PLANE),
        )
        stages = [
            Stage("push", motions=(Action("head", X, self.stroke),), frames=80, stop_below=self.stop_below)
        ]
        if self.is_cyclic:
            stages = self.legs("head", X, self.turns(self.yield_displacement, self.L))
        if self.n:
            stages.insert(
                0, Stage("axial", forces=(Action("head", Z, -self.axial_load / self.copies),), frames=2)
            )
        supports = fixtures.section_mirrors(mesh, self.quadrants, bodies)
        points = self._shrunk(mesh)
        return Model(title, points, tuple(parts), bodies, tuple(stages), supports, contacts, tuple(cuts))

    def _shrunk(self, mesh: Mesh) -> np.ndarray:
        """The nodes, with the core `gap` clear of the wall and of the diaphragm."""
        points = mesh.points.copy()
        if self.filled and self.gap:
            bores = np.array([self.depth, self.shape.width]) - 2 * self.t
            points[mesh.nodes("concrete"), :2] *= 1 - 2 * self.gap / bores
            points[mesh.nodes("concrete", z=self.fill_height), Z] -= self.gap * self.has_diaphragm
        return points

    def measure(self, model: Model, result: Result) -> Measures:
        push = self.response(model, result)
        strength = pier_measures.strength(push)
        section = push.mean_section(0, self.fill_height or self.L)
        peak = int(np.argmax(strength.sign * push.frame_load))
        shares = {
            "Vst_kN": section["tube"][:, X],
            "Vc_kN": section["concrete"][:, X],
            "Nst_kN": -section["tube"][:, Z],
            "Nc_kN": -section["concrete"][:, Z],
        }
        profile = wall_profile(result, push.specimen, [self.fill_height] if self.has_diaphragm else [])
        buckling = pier_measures.buckling(
            profile.during(push.frames), self.fill_height or math.inf, push, strength
        )
        buckle = buckling.buckles[0]
        bearing = -push.section("fill_top")["concrete"][: peak + 1, Z] if self.has_diaphragm else None
        head_force = push.body("head")[1]
        values = strength.values | buckling.values | self.buckle_values(rivals([buckle]), not self.is_cyclic)
        values |= {
            "buckling_amplitude_mm": buckle.amplitude,
            "buckling_onset_mm": buckle.onset,
            **{
                name: float(share[peak]) * (strength.sign if name[0] == "V" else 1)
                for name, share in shares.items()
            },
            "diaphragm_force_kN": None if bearing is None else float(bearing.max()),
            "equilibrium_error": max(
                push.imbalance(section["total"][:, dof], head_force[:, dof], peak, scale)
                for dof, scale in ((X, 0.0), (Z, self.shape.steel_area * self.fy / 1e3))
            ),
        }
        curve = {"displacement_mm": push.travel, "load_kN": push.load}
        by_frame = {"displacement_mm": push.frame_travel, **shares, **buckling.growth}
        ordered = {name: values[name] for name in self.columns}
        found = measures(ordered, curve, by_frame, self._warnings(values, strength.fell), buckling.buckles)
        if strength.cycles:
            import pandas as pd

            table = pier_measures.cycle_table(push, strength.cycles, shares | buckling.growth)
            found.tables["cycles"] = pd.DataFrame(table)
        return found

    def _warnings(self, values: dict[str, Any], fell: bool) -> list[str]:
        warnings = self.concrete_warnings("Vst_kN and Vc_kN")
        if not values["peak_passed"]:
            warnings.append("The load had not fallen when the run ended: the peak may lie beyond the stroke.")
        if not values["buckling_settled"]:
            warnings.append(
                "No buckle had taken over when the run ended: a longer one may change the position."
            )
        if self.is_cyclic and not fell:
            warnings.append("The envelope never fell to 85% of its peak: the ductility is a lower bound.")
        if self.is_cyclic and self.steel_law != "combined":
            warnings.append(
                "This steel hardens only isotropically, which overstates cyclic strength and energy."
            )
        return warnings


MEMBER = Pier
