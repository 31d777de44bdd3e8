"""What a run keeps: frames, histories and energies."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from fe_driver.explicit.kernels.lanes import WIDTH
from fe_driver.explicit.pace import twice_kinetic_energy
from fe_driver.explicit.system import Group, changing_arrays
from fe_driver.explicit.time_step import System
from fe_driver.model import Cut, Model, Part
from postproc.elements import cut_elements
from postproc.result import BodyHistory, PartField, Result, Series

ENERGIES = ("internal", "hourglass", "kinetic", "contact", "friction", "damping", "external")


class Recorder:
    def __init__(self, model: Model, system: System, groups: list[Group]) -> None:
        self.model, self.system, self.groups = model, system, groups
        self.energy = dict.fromkeys(ENERGIES, 0.0)
        # The most work done so far, and at least that of a strain of 4e-5: below it, balances mean nothing.
        self.energy_scale = 1e-9 * sum(
            group.part.material.E * float(group.field("volume").sum()) for group in groups
        )
        self._cut_slots = {
            (cut.name, group.part.name): (group.blocks["force"], _slots_beyond(cut, group.part, model.points))
            for cut in model.cuts
            for group in groups
        }
        self._from_far_end = np.argsort(
            -model.points[:, np.ptp(model.points, axis=0).argmax()], kind="stable"
        )
        self._frame_times: list[float] = []
        self._displacements: list[np.ndarray] = []
        self._fields: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)
        self._body_times, self._body_states = [0.0], [np.zeros((len(model.bodies), 2, 6))]
        self._sample_times, self._energies = [0.0], [list(self.energy.values())]
        self._cut_forces = {key: [np.zeros(3)] for key in self._cut_slots}
        self.add_frame(0.0)

    def add_frame(self, time: float) -> None:
        points = self.model.points
        self._frame_times.append(time)
        self._displacements.append(
            (self.system.nodes.position[: len(points), :3] - points).astype(np.float32)
        )
        for group in self.groups:
            self._fields[group.part.name].append(group.output())

    def checkpoint(self) -> Any:
        """The whole run as it is now, for `go_back`."""
        state = [array.copy() for array in changing_arrays(self.system, self.groups)]
        return state, [list(kept) for kept in self._records()], dict(self.energy)

    def go_back(self, checkpoint: Any) -> None:
        state, records, energy = checkpoint
        for array, before in zip(changing_arrays(self.system, self.groups), state, strict=True):
            array[...] = before
        for kept, before in zip(self._records(), records, strict=True):
            kept[:] = before
        self.energy.update(energy)

    def _records(self) -> list[list[Any]]:
        frames: list[list[Any]] = [self._frame_times, self._displacements, *self._fields.values()]
        balances: list[list[Any]] = [self._sample_times, self._energies, *self._cut_forces.values()]
        return [*frames, self._body_times, self._body_states, *balances]

    def drop_frame(self) -> None:
        del self._frame_times[-1], self._displacements[-1]
        for frames in self._fields.values():
            frames.pop()

    def inertia_force(self, axis: int) -> float:
        """The largest inertia force on the part of the member that lies beyond any cross-section."""
        nodes, order = self.system.nodes, self._from_far_end
        return float(np.abs(np.cumsum(nodes.force[order, axis] * nodes.free[order, axis], dtype=float)).max())

    def add_sample(self, times: np.ndarray) -> np.ndarray:
        """Record the steps that ended at `times`. Returns the bodies' mean forces over them."""
        sums = self.system.bodies["sums"]
        self._body_times.append(times.mean())
        self._body_states.append(sums / len(times))
        sums[...] = 0
        return self._body_states[-1][:, 1]

    def add_balance(self, time: float, damping_work: float) -> None:
        """Record the energies, and the forces across the cuts."""
        self._update_energy(damping_work)
        self._sample_times.append(time)
        self._energies.append(list(self.energy.values()))
        for key, (forces, slots) in self._cut_slots.items():
            self._cut_forces[key].append(forces[slots].sum(axis=0, dtype=float)[:3])

    def close_stage(self, time: float) -> None:
        """The means lag half an interval, so the bodies' histories end with their present state."""
        if time > self._body_times[-1]:
            self._body_times.append(time)
            self._body_states.append(
                np.stack([self.system.bodies["displacement"], self.system.bodies["force"]], axis=1)
            )
        if time > self._frame_times[-1]:
            self.add_frame(time)

    def _update_energy(self, damping_work: float) -> None:
        """Move the blocks' single-precision sums of work into the totals."""
        system, energy = self.system, self.energy
        energy["contact"] = 0.0
        owners = [(group.blocks, "internal", "hourglass") for group in self.groups]
        for blocks, *names in [*owners, (system.contacts.blocks, "contact", "friction")]:
            work = blocks["work"]
            for name, total in zip(names, work.sum(axis=0).sum(axis=1).tolist(), strict=True):
                energy[name] += total
            work[...] = 0
        energy["friction"] += float(system.bonds["work"].sum())
        system.bonds["work"] = 0
        energy["kinetic"] = (
            twice_kinetic_energy(
                system, system.nodes.own, system.bodies["velocity"], system.modes.state["velocity"]
            )
            / 2
        )
        energy["damping"] += damping_work
        energy["external"] = float(system.bodies["work"].sum())
        self.energy_scale = max(self.energy_scale, energy["external"])

    def result(self, warnings: Sequence[str] = ()) -> Result:
        body_times, states = np.array(self._body_times), np.array(self._body_states)
        times, energies = np.array(self._sample_times), np.array(self._energies)
        sections: dict[str, dict[str, Series]] = defaultdict(dict)
        for (cut, part), forces in self._cut_forces.items():
            sections[cut][part] = Series(times, np.array(forces))
        return Result(
            self.model.points,
            np.array(self._frame_times),
            np.array(self._displacements),
            {part.name: self._part_field(part) for part in self.model.parts},
            {
                body.name: BodyHistory(body_times, states[:, i, 0], states[:, i, 1])
                for i, body in enumerate(self.model.bodies)
            },
            {name: Series(times, energies[:, i]) for i, name in enumerate(ENERGIES)},
            dict(sections),
            tuple(warnings),
        )

    def _part_field(self, part: Part) -> PartField:
        frames = self._fields.get(part.name)
        if frames is None:  # it is rigid
            stress = np.zeros((len(self._frame_times), len(part.cells), 6), np.float32)
            return PartField(part.kind, part.cells, stress, part.section)
        fields = {name: np.array([frame[name] for frame in frames]) for name in frames[0]}
        return PartField(part.kind, part.cells, fields.pop("stress"), fields.pop("section", 0.0), fields)


def _slots_beyond(cut: Cut, part: Part, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """The block, corner and lane of each force that a crossed element puts on a node beyond the cut."""
    crossed, beyond = cut_elements(points, part.cells, cut.point, cut.normal)
    row, corner = np.nonzero(beyond)
    return crossed[row] // WIDTH, corner, crossed[row] % WIDTH
