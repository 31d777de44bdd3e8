"""A result as seen from the body that drives it."""

from typing import Any

import numpy as np

from postproc.errors import InputError
from postproc.measures.buckles import Buckle, wall_profile
from postproc.measures.curves import peak_passed, steadied
from postproc.measures.section_forces import body_state, mean_section_forces, mismatch, section_forces
from postproc.measures.specimen import Specimen
from postproc.result import Result

CARRYING_ROLES = ("tube", "concrete", "bars")
_KILO = np.repeat([1e-3, 1e-6], 3)  # from N and N mm to kN and kN m


class Response:
    """The frames from the start of the specimen's drive. Forces are in kN and kN m, for the whole member and
    in the specimen's axes; travel and load are positive in the direction of the drive."""

    def __init__(self, specimen: Specimen, result: Result) -> None:
        assert specimen.drive is not None
        self.specimen, self.result, drive = specimen, result, specimen.drive
        self.frames = np.flatnonzero(result.time >= drive.start - 1e-9)
        history = result.bodies[drive.body]
        samples = history.time >= drive.start - 1e-9
        if len(self.frames) < 2 or samples.sum() < 2:
            raise InputError(f"The run ended before the stage '{drive.stage}' gave any result.")
        along = drive.sign * specimen.turn(np.eye(6)[drive.dof])
        self.time = history.time[samples]
        self.travel = specimen.turn(history.displacement[samples]) @ along
        noisy = self._whole(history.force[samples]) @ along
        self.reverses = bool(
            (np.maximum.accumulate(self.travel) - self.travel).max() > 0.01 * np.ptp(self.travel)
        )
        self.load = noisy if self.reverses else steadied(noisy)  # which would take cycles for noise
        motion, force = self.body(drive.body)
        self.frame_travel = motion @ along
        self.frame_force = force @ along  # with its noise, which the sections carry too
        self.frame_load = self.frame_force - np.interp(result.time[self.frames], self.time, noisy - self.load)

    @property
    def peak_frame(self) -> int:
        return int(np.argmax(self.frame_load))

    def body(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """(frames, 6) each: its displacement, and the outside force on it."""
        motion, force = body_state(self.result, name)
        return self.specimen.turn(motion[self.frames]), self._whole(force[self.frames])

    def section(self, cut: str) -> dict[str, np.ndarray]:
        """(frames, 6) for each of CARRYING_ROLES, zeros for one that is absent, and for their `total`."""
        axis = self.specimen.frame[2]
        point = self.specimen.origin + self.specimen.cuts[cut] * axis
        return self._by_role(section_forces(self.result, point, axis))

    def mean_section(self, start: float, end: float) -> dict[str, np.ndarray]:
        """The same, averaged between two heights. Shear passes between tube and core in a step wherever a
        crack meets the wall, so the shares on a single plane depend on the mesh."""
        return self._by_role(mean_section_forces(self.result, self.specimen, start, end))

    def buckles(self) -> list[Buckle]:
        return wall_profile(self.result, self.specimen).during(self.frames).buckles(self.frame_travel)

    def at(self, travel: float, by_frame: np.ndarray) -> float:
        assert not self.reverses
        return float(np.interp(travel, self.frame_travel, by_frame))

    def imbalance(
        self, integrated: np.ndarray, statics: np.ndarray, last_frame: int, scale: float = 0.0
    ) -> float:
        """Over the frames that results are read from: a collapse after them is not static."""
        return mismatch(integrated[: last_frame + 1], statics[: last_frame + 1], scale)

    def peak_values(self, load_column: str, travel_column: str, per_travel: float = 1.0) -> dict[str, Any]:
        peak = int(np.argmax(self.load))
        return {
            load_column: float(self.load[peak]),
            travel_column: float(self.travel[peak] * per_travel),
            "peak_passed": peak_passed(self.load, peak),
        }

    def _whole(self, forces: np.ndarray) -> np.ndarray:
        return self.specimen.whole(self.specimen.turn(forces)) * _KILO

    def _by_role(self, by_part: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        shares = {role: np.zeros((len(self.frames), 6)) for role in CARRYING_ROLES}
        for role, share in shares.items():
            for part in self.specimen.parts(role):
                share += self._whole(by_part[part][self.frames])
        return shares | {"total": np.sum(list(shares.values()), axis=0)}
