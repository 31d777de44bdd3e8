"""A pinned column, shortened past its peak by a load that may be eccentric at either end."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from fe_driver.design import equations_for
from fe_driver.members import fixtures
from fe_driver.members.base import ParameterError, parameter
from fe_driver.members.outputs import BUCKLE_COLUMNS, COMMON_COLUMNS, Column, Layout, Measures, measures
from fe_driver.members.shape_keys import ShapeKeys
from fe_driver.members.tube import Tube
from fe_driver.mesh import (
    Bow,
    Imperfection,
    Mesh,
    MeshSpec,
    Spans,
    layer_middle,
    narrowing,
    uniform,
    widening,
)
from fe_driver.model import RY, Action, Cut, Model, Stage, X, Z
from postproc.measures.buckles import Buckle, wall_profile
from postproc.measures.response import Response
from postproc.result import Result

USUAL_BOW = 1 / 1000  # of the length (Commentary of AISC 360-22)
DIMPLE = 0.01  # of the gauge length, 4 sqrt(r t): the tolerance of class B in EN 1993-1-6
LEAST_CROOKEDNESS = 1 / 50_000  # of the length: with less, nothing but round-off starts a buckle


class PinnedColumn(Tube):
    L: float = parameter("length from pin to pin", unit="mm", gt=0)
    e: float = parameter("eccentricity of the load at the top", 0.0, "mm")
    e_bottom: float = parameter("at the bottom (default: e); the same sign is single curvature", None, "mm")
    bow: float = parameter(
        "initial bow, which adds to the larger eccentricity (default: L / 1000)", None, "mm", ge=0
    )
    fill_ratio: Literal[0, 1] = parameter("1 for a filled tube, 0 for a hollow one", 1)
    stroke: float = parameter(
        "shortening between the pins (default: enough to pass the peak)", None, "mm", gt=0
    )
    imperfection: float = parameter(
        "local bulge of the wall (default: a share of its width)", 0.0, "mm", ge=0
    )

    revision = 1
    example: ClassVar = {"D": 165, "t": 4.5, "L": 2000, "fy": 414, "fc": 41, "e": 21}
    columns: ClassVar = {
        "peak_load_kN": Column("largest axial load", "load"),
        "displacement_at_peak_mm": Column("shortening between the pins at that load"),
        "moment_at_peak_kNm": Column(
            "largest moment along the column then: the load times eccentricity, bow and deflection"
        ),
        "end_moment_at_peak_kNm": Column(
            "the load times the larger eccentricity, without second-order effects"
        ),
        "deflection_at_peak_mm": Column("largest lateral deflection then, without the bow"),
        "Nst_kN": Column("the tube's share of the peak load, at the critical section", "share"),
        "Nc_kN": Column("the concrete's share there", "share"),
        **BUCKLE_COLUMNS,
        **COMMON_COLUMNS,
    }
    equations = equations_for("column")
    layout = Layout(("Nst_kN", "Nc_kN"))

    @classmethod
    def added_keys(cls) -> list[str]:
        """The section's keys are as old as this member."""
        return [key for key in super().added_keys() if key not in ShapeKeys.model_fields]

    @property
    def filled(self) -> bool:
        return self.fill_ratio == 1

    def usual_imperfection(self) -> float:
        """A round stub or beam buckles beside its end plates. Nothing starts a buckle in a column's hinge."""
        return super().usual_imperfection() or DIMPLE * 4 * math.sqrt(self.depth / 2 * self.t)

    @property
    def halved(self) -> bool:
        """Whether the model is the upper half of a column that is symmetric about its middle."""
        return self.symmetry and self.e == self.e_bottom

    @property
    def eccentricities(self) -> tuple[float, float]:
        """At the bottom and the top, with the larger along +x. The column deflects the other way."""
        sign = -1 if max(self.e, self.e_bottom, key=abs) < 0 else 1
        return sign * self.e_bottom + 0.0, sign * self.e + 0.0

    def resolve_own(self) -> None:
        self.require_length("L", 0.5, 60 * max(1, self.shape.width / self.depth))
        self.e_bottom = self.e if self.e_bottom is None else self.e_bottom
        for key in ("e", "e_bottom"):
            self.require_length(key, -3, 3)
        self.bow = USUAL_BOW * self.L if self.bow is None else self.bow
        if self.bow > self.L / 30:
            raise ParameterError(
                "bow", f"{self.bow:g} mm is over L / 30. It is a length: write L / 500 for a ratio."
            )
        self.stroke = self.stroke or self._usual_stroke()
        self.require_length("stroke", 1e-5, 0.3 * self.L / self.depth)
        self.resolve_imperfection()

    @cached_property
    def _loads(self) -> tuple[float, float, float]:
        """The squash load, Euler's, and a rough peak between them, in N. They steer only mesh and stroke."""
        shape, (fc, Ec) = self.design_shape, (self.fc, self.Ec) if self.filled else (0.0, 0.0)
        squash = shape.steel_area * self.fy + shape.core_area * fc
        euler = math.pi**2 * (self.Es * shape.steel_inertia + 0.6 * Ec * shape.core_inertia) / self.L**2
        section = squash / (1 + 3 * max(self.eccentricities) / self.depth)
        return float(squash), float(euler), float((section**-1.5 + euler**-1.5) ** (-2 / 3))

    def _usual_stroke(self) -> float:
        """The shortening of the axis, and what the ends' turning and the deflection add to it."""
        squash, euler, peak = self._loads
        length, yielding, lever = (
            self.L / self.depth,
            self.fy / self.Es + 0.001,
            sum(map(abs, self.eccentricities)),
        )
        turn = min(0.8 * yielding * length + 0.05, 0.22) * min(0.6 + lever / self.depth, 1)
        crushing = (
            min(self.crushing_strain, 0.08) * min(self.L, 4 * self.depth) / (1 + 8 * lever / self.depth)
        )
        axial = 1.3 * yielding * self.L * peak / squash + crushing / (1 + 6 * squash / euler)
        return axial + lever * turn + self.L * turn**2 / 4

    @cached_property
    def _zone(self) -> tuple[float, float, int]:
        """Where the wall may buckle: the middle of that stretch, its length, and its number of buckles."""
        _, euler, peak = self._loads
        bottom, top = self.eccentricities
        place, angle = np.linspace(0, 1, 101), math.pi * math.sqrt(peak / euler)
        lever = (top * np.sin(angle * place) + bottom * np.sin(angle * (1 - place))) / math.sin(angle)
        lever += self.bow * np.sin(np.pi * place) / (1 - peak / euler)
        middle = self.L * (0.5 if bottom == top else float(place[np.argmax(lever)]))
        # A wall that buckles before it yields does so all along the column.
        wave = self.wave_length
        wanted = 1.5 * max(wave, 0.7 * self.depth) + 0.7 * self.L * min(
            max(3 * (self.wall_slenderness - 0.7), 0), 1
        )
        length = min(max(wanted, 0 if bottom == top else 0.2 * self.L), self.L)
        return (
            min(max(middle, length / 2), self.L - length / 2),
            length,
            2 * round(length / wave / 2 - 0.5) + 1,
        )

    def _spans(self) -> Spans:
        middle, length, _ = self._zone
        fine, slope = self.shape.layer_length / self.refinement, 0.3 / self.refinement
        coarse = min(self.L / 20, 1.5 * self.depth) / self.refinement
        start, end = self.L / 2 if self.halved else middle - length / 2, middle + length / 2
        start, end = start if start > fine else 0.0, end if end < self.L - fine else self.L
        below = narrowing(0, start, fine, coarse, slope) if start and not self.halved else ()
        above = widening(end, self.L, fine, coarse, slope) if end < self.L else ()
        return below + uniform(start, end, fine, at_least=2) + above

    def mesh_spec(self) -> MeshSpec:
        spans = self._spans()
        blocks = [self.wall_block(spans), *([self.core_block(spans)] if self.filled else [])]
        return self.spec_of(blocks, self.ring_bulges(self._zone[0] - self.shape.buckle_length))

    def imperfections(self) -> list[Imperfection]:
        middle, length, count = self._zone
        return [*self.plate_waves(middle - length / 2, length, max(count, 1)), Bow(self.L, -self.bow)]

    def assemble(self, title: str, mesh: Mesh) -> Model:
        bottom, top = self.eccentricities
        bodies = [fixtures.end_plate(mesh, "head", self.L, fixtures.all_but(Z, RY), top)]
        if not self.halved:
            bodies.append(fixtures.end_plate(mesh, "base", 0, fixtures.all_but(RY), bottom))
        supports = fixtures.section_mirrors(mesh, self.quadrants, bodies)
        if self.halved:
            supports += (fixtures.mirror(mesh, Z, bodies, self.L / 2),)
        push = Action("head", Z, -self.stroke / (2 if self.halved else 1))
        return Model(
            title,
            mesh.points,
            tuple(self.tube_parts(mesh)),
            tuple(bodies),
            (Stage("shortening", motions=(push,), frames=100, stop_below=0.8),),
            supports,
            fixtures.core_in_tube(mesh, self.friction),
            (Cut("critical", (0, 0, layer_middle(self._spans(), self._zone[0])), (0, 0, 1)),),
        )

    def measure(self, model: Model, result: Result) -> Measures:
        test = self.response(model, result)
        whole = 2 if self.halved else 1
        section = test.section("critical")
        shares = {"Nst_kN": -section["tube"][:, Z], "Nc_kN": -section["concrete"][:, Z]}
        deflection, lever = (np.interp(test.travel, test.frame_travel, each) for each in self._sway(test))
        peak = int(np.argmax(test.load))
        load, buckles = float(test.load[peak]), self._buckles(test)
        # In a sudden collapse the next frame says nothing about the peak.
        last_frame = max(int(np.searchsorted(test.frame_travel, test.travel[peak], side="right")) - 1, 1)
        at_peak = self._at_peak(test, test.travel[peak], last_frame)
        fraction = at_peak(shares["Nst_kN"][1:] / -section["total"][1:, Z])
        deflection[peak], lever[peak] = (at_peak(each[1:]) for each in self._sway(test))
        values: dict[str, Any] = test.peak_values("peak_load_kN", "displacement_at_peak_mm", whole) | {
            "moment_at_peak_kNm": load * float(lever[peak]) / 1e3,
            "end_moment_at_peak_kNm": load * max(self.eccentricities) / 1e3,
            "deflection_at_peak_mm": float(deflection[peak]),
            "Nst_kN": fraction * load,
            "Nc_kN": (1 - fraction) * load if self.filled else 0.0,
            **self.buckle_values(buckles, bent=True),
            "equilibrium_error": test.imbalance(-section["total"][:, Z], test.frame_force, last_frame),
        }
        curve = {
            "displacement_mm": whole * test.travel,
            "load_kN": test.load,
            "deflection_mm": deflection,
            "moment_kNm": test.load * lever / 1e3,
        }
        by_frame = {"displacement_mm": whole * test.frame_travel, **shares}
        found = measures(values, curve, by_frame, self._warnings(values["peak_passed"]), buckles)
        squash, euler, _ = self._loads
        if self.bow + sum(self.eccentricities) / 2 < LEAST_CROOKEDNESS * self.L and euler < 25 * squash:
            found.flags.append("A perfectly straight column can pass its buckling load. Give it a `bow`.")
        if not values["peak_passed"] and min(self.depth, self.shape.width) > self.L:
            found.flags.append(
                "The end plates confine so short a column, and its load rises with the stroke."
            )
        return found

    @staticmethod
    def _at_peak(test: Response, travel: float, before: int) -> Any:
        """What gives a quantity at the peak from its values in the frames after the first."""
        steady = test.frame_load[min(before + 1, len(test.frames) - 1)] > 0.98 * test.frame_load[before]
        frames = slice(before - 1, before + 1) if steady else slice(max(before - 2, 0), before)

        def read(values: np.ndarray) -> float:
            x, y = test.frame_travel[1:][frames], values[frames]
            return float(y[0] + (travel - x[0]) * (y[-1] - y[0]) / (x[-1] - x[0] or 1))

        return read

    def _sway(self, test: Response) -> tuple[np.ndarray, np.ndarray]:
        """(frames,) each: the largest deflection, and the largest distance from the line of the load.

        They are read on the side walls' centre line, which the flanges' buckles leave alone.
        """
        points, nodes = test.result.points, np.unique(test.result.parts["tube"].cells)
        straight = points[nodes, X] - Bow(self.L, -self.bow).shift(points[nodes])[:, X]
        nodes = nodes[np.abs(straight) < 1e-4 * self.depth]
        moved = test.result.displacement[test.frames][:, nodes, X].astype(float)
        line = np.interp(points[nodes, Z], (0, self.L), self.eccentricities)
        return np.abs(moved).max(axis=1), np.abs(line - points[nodes, X] - moved).max(axis=1)

    def _buckles(self, test: Response) -> list[Buckle]:
        straight = _straightened(test.result, Bow(self.L, -self.bow))
        profile = wall_profile(straight, test.specimen, mirrored_foot=self.halved)
        return profile.during(test.frames).buckles(test.frame_travel * (2 if self.halved else 1))

    def _warnings(self, peak_passed: bool) -> list[str]:
        warnings = self.concrete_warnings("the load or its shares")
        if not peak_passed:
            warnings.append("The load had not fallen when the run ended: the peak may lie beyond the stroke.")
        if self.shape.width < self.depth and 4 * self.shape.width < self.L:
            warnings.append(
                "It bends in the plane of H only. Unless braced, it may buckle in that of B first."
            )
        return warnings


def _straightened(result: Result, bow: Bow) -> Result:
    """The same deformed shapes, as displacements of a straight tube."""
    shift = bow.shift(result.points)
    return replace(
        result, points=result.points - shift, displacement=result.displacement + shift.astype("f4")
    )


MEMBER = PinnedColumn
