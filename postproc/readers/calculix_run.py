"""A CalculiX deck with its .dat and .frd files. Stresses at integration points come before those at nodes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from postproc.errors import InputError
from postproc.readers import calculix, calculix_frd
from postproc.readers.fortran import Block
from postproc.readers.inp_files import log_of
from postproc.readers.inp_mesh import Index
from postproc.readers.inp_output import (
    InpDeck,
    PointValues,
    Snapshot,
    advancing,
    at_nodes,
    at_points,
    current_section,
    default_axes,
    paired,
    snapshots,
    surface_tangents,
)
from postproc.request import History
from postproc.result import Series
from postproc.run import Frame, Group, Run, State, to_global

_PRINTED = ("sxx", "syy", "szz", "sxy", "syz", "sxz")
_PLOTTED = ("SXX", "SYY", "SZZ", "SXY", "SYZ", "SZX")
_REQUEST = "*EL PRINT, ELSET=<a set of its elements>, GLOBAL=YES with the line S"
_SMOOTHED = (
    "Stresses are from the .frd file, where they are averaged at the nodes, so forces can be over 10% "
    f"out on a coarse linear mesh. For exact ones, add {_REQUEST}."
)
_LAYERS = {1: 1, 2: 2, 8: 2, 9: 3, 27: 3}  # through a shell, by the number of points of its solid
_SMOOTH = np.cos(np.radians(10))  # normals within 20 degrees of each other are averaged
# By a shell's or a bar's number of nodes: the .frd's solid, and its nodes below and above each of them.
_EXPANDED = {
    2: (8, [0, 1], [7, 6]),
    3: (6, [0, 1, 2], [3, 4, 5]),
    4: (8, [0, 1, 2, 3], [4, 5, 6, 7]),
    6: (15, [0, 1, 2, 6, 7, 8], [3, 4, 5, 12, 13, 14]),
    8: (20, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 16, 17, 18, 19]),
}
_NODAL = {
    "U": ("displacements", "vx vy vz", "DISP", "D1 D2 D3"),
    "RF": ("forces", "fx fy fz", "FORC", "F1 F2 F3"),
}


class CalculixRun:
    def __init__(self, deck: InpDeck) -> None:
        self.deck, self.mesh = deck, deck.mesh
        self.dat, self.frd = deck.path.with_suffix(".dat"), deck.path.with_suffix(".frd")
        self.groups = [self._as_expanded(number, group) for number, group in enumerate(deck.groups)]
        reached = calculix.increments(deck.path.with_suffix(".sta"))
        self.run = Run(
            deck.path,
            self.mesh.points,
            self.groups,
            self.mesh.parts(),
            self._frames,
            "*NODE FILE with the line U",
            calculix.outcome(log_of(deck.path), deck.path),
            reached[-1, 4]
            if len(reached) and not any(s.perturbation for s in deck.steps.steps[-1:])
            else None,
        )
        if self.dat.is_file() and self.dat.stat().st_size:  # which tells increments apart only by their times
            self.run.gaps += [
                f"what {self.dat.name} has of step {number} while the total time does not rise. Let it go on"
                for number in deck.steps.stalled
            ]
        self._frd_fault = ""
        if any(each.option("GLOBAL") == "NO" for each in deck.named("NODEFILE", "ELFILE")):
            self._frd_fault = f"{self.frd.name} is in local axes: take GLOBAL=NO out of its requests."

    def _as_expanded(self, number: int, group: Group) -> Group:
        """CalculiX turns a shell into a solid along the mean normals of its nodes, and so thins a facet."""
        if group.shape is None or group.shape.kind == "solid":
            return group
        if np.isnan(group.section).any():
            return replace(group, type=f"{group.type} (its section is not one plain number)", shape=None)
        if group.shape.kind == "bar":
            return group
        own, mean = self._normals[0][number][:, None], self._normals[1][group.cells]
        cosines = (own * mean).sum(axis=2)
        smooth = cosines > (0.7 if group.shape.quadratic else _SMOOTH)
        shift = -self.mesh.of_sections("offset", self.deck.elements(number)) * group.section
        offset = shift[:, None, None] * np.where(smooth[..., None], mean, own) if shift.any() else None
        thinning = 1 if group.shape.quadratic else np.where(smooth, cosines, 1).mean(axis=1)
        return replace(group, section=group.section * thinning, offset=offset)

    @cached_property
    def _normals(self) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Those of each group's shells, and their mean at each node."""
        own, sums = {}, np.zeros_like(self.mesh.points)
        for number, group in enumerate(self.deck.groups):
            if group.shape and group.shape.kind == "shell":
                own[number] = default_axes(surface_tangents(group.shape, self.mesh.points[group.cells]))[
                    :, 0, 2
                ]
                np.add.at(sums, group.cells, own[number][:, None])
        return own, sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-300)

    @cached_property
    def _plot(self) -> "_Plot | None":
        try:
            return None if self._frd_fault or not self.frd.is_file() else _Plot(self)
        except calculix_frd.BinaryFile as error:
            self._frd_fault = str(error)
            return None

    def _snapshots(self) -> Iterator[tuple[Snapshot, list[Block], list[Block]]]:
        """Each frame, with the blocks of the .dat and of the .frd."""
        plotted = calculix.field_blocks(self.frd, self.run.gaps) if self._plot else iter(())
        streams = (calculix.printed_blocks(self.dat), plotted)
        found = False
        for pair in paired(*(advancing(snapshots(each), self.deck, self.run.notes) for each in streams)):
            found, first = True, pair[1] or pair[0]
            assert first is not None
            yield first, pair[0].blocks if pair[0] else [], pair[1].blocks if pair[1] else []
        if not found and self._frd_fault:
            raise InputError(self._frd_fault)

    def _nodal(self, quantity: str, printed: list[Block], plotted: list[Block]) -> np.ndarray:
        printed_name, printed_columns, plotted_name, plotted_columns = _NODAL[quantity]
        own = (block for block in printed if block.quantity == printed_name)
        values = at_nodes(own, printed_columns.split(), self.mesh.node_index, len(self.mesh.points))
        if self._plot and plotted:
            others = self._plot.at_deck_nodes(plotted, plotted_name, plotted_columns.split())
            values = np.where(np.isnan(values), others, values)
        return values

    def _frames(self) -> Iterator[Frame]:
        for snapshot, printed, plotted in self._snapshots():
            yield self._frame(snapshot, printed, plotted)

    def _frame(self, snapshot: Snapshot, printed: list[Block], plotted: list[Block]) -> Frame:
        step, present = self.deck.step(snapshot.step, snapshot.time)
        displacement = self._nodal("U", printed, plotted)

        @cache
        def points(number: int, quantity: str, columns: tuple[str, ...]) -> PointValues | None:
            own = (block for block in printed if block.quantity == quantity)
            return at_points(own, columns, self.mesh.element_index, self.deck.elements(number), self.dat)

        @cache
        def nodes(quantity: str, columns: tuple[str, ...]) -> np.ndarray:
            assert self._plot is not None
            return self._plot.unmixed(plotted, quantity, columns)

        def alive(number: int) -> np.ndarray:
            return present[self.deck.elements(number)]

        def state(number: int, chosen: np.ndarray) -> State:
            moved = displacement if step.nonlinear else None
            section = current_section(self.groups[number], chosen, self.mesh.points, moved)
            found = self._printed(number, chosen, points(number, "stresses", _PRINTED), section)
            has_plot = any(block.quantity == "STRESS" for block in plotted)
            if self._plot and has_plot and not found.is_known(alive(number)[chosen]):
                found = self._plot.state(number, chosen, nodes("STRESS", _PLOTTED), section)
            if strain := points(number, "equivalent plastic strain", ("pe",)):
                return replace(found, plastic_strain=strain.values[chosen].mean(axis=(1, 2, 3)))
            if self._plot and any(block.quantity == "PE" for block in plotted):
                smoothed = nodes("PE", ("PE",))[self._plot.ends[number][:, chosen]]
                return replace(found, plastic_strain=smoothed.mean(axis=(0, 2, 3)))
            return found

        return Frame(snapshot.time, displacement, step.nonlinear, state, alive)

    def _printed(
        self, number: int, chosen: np.ndarray, found: PointValues | None, section: np.ndarray
    ) -> State:
        group, lack = self.groups[number], f"it lacks their stresses. Add {_REQUEST}. {self._frd_fault}"
        assert group.shape is not None
        unknown = State(np.full((len(chosen), 1, 6), np.nan), lack=lack.rstrip(". "))
        if found is None:
            return unknown
        stress, marks = found.values[chosen, :, 0], found.axes[chosen]
        if (local := marks != "").any():
            plain = np.char.startswith(marks, "_shell_")
            plain &= ~self.mesh.of_sections("oriented", self.deck.elements(number))[chosen]
            if plain.any():  # CalculiX takes a shell's normal where its natural coordinates are zero
                tangents = group.shape.slopes_at_origin.T @ self.mesh.points[group.cells[chosen[plain]]]
                stress[plain] = to_global(stress[plain], default_axes(tangents)[:, None])
            if (local & ~plain).any():
                stress[local & ~plain] = np.nan
                lack = "their stresses are in local axes. Add GLOBAL=YES to their *EL PRINT"
        stress, bending, lack = stress * section[:, None, None], None, lack.rstrip(". ")
        if group.shape.kind == "bar":
            stress = stress.mean(axis=1, keepdims=True)
        elif group.shape.kind == "shell" and stress.shape[1] in _LAYERS:
            heights, weights = np.polynomial.legendre.leggauss(_LAYERS[stress.shape[1]])
            layered = stress.reshape(len(chosen), len(weights), -1, 6)
            stress = np.einsum("l,clpi->cpi", weights / 2, layered)
            bending = np.einsum("l,c,clpi->cpi", weights * heights / 4, section, layered)
        return State(stress, bending, lack=lack) if group.shape.has_rule(stress.shape[1]) else unknown

    def history(self, history: History) -> Series:
        """A rigid body's rotation and moment are the displacement and force of its ROT NODE."""
        nodes, quantity = (
            self.deck.nodes(history.place),
            {"UR": "U", "RM": "RF"}.get(history.nodal, history.nodal),
        )
        if quantity != history.nodal:
            nodes = self._rotation_node(nodes, history)
        if quantity == "RF" and (self._has(nodes, "shell") & self._has(nodes, "solid")).any():
            raise InputError(
                f"{self.deck.path}: CalculiX leaves part of '{history.text}' out, at nodes that shells and "
                "solids share. Take the reaction from a rigid plate's REF NODE, or use the cut's own N, V "
                "or M."
            )
        times, values = [], []
        for snapshot, printed, plotted in self._snapshots():
            own = self._nodal(quantity, printed, plotted)[nodes, history.axis]
            value = own.mean() if quantity == "U" else own.sum()
            for block in printed if np.isnan(value) and quantity == "RF" else ():
                if block.quantity == "total force" and block.set_name == history.place.upper():
                    value = block.rows[0, history.axis]
            if np.isfinite(value):
                times.append(snapshot.time)
                values.append(value)
        if not times:
            raise InputError(
                f"The output of {self.deck.path} lacks '{history.text}'. "
                f"Add *NODE PRINT, NSET=<a set of those nodes>, GLOBAL=YES with the line {quantity}."
            )
        return Series(np.array(times), np.array(values))

    def _has(self, nodes: np.ndarray, kind: str) -> np.ndarray:
        own = [group.cells.ravel() for group in self.groups if group.shape and group.shape.kind == kind]
        return np.isin(nodes, np.concatenate([np.empty(0, int), *own]))

    def _rotation_node(self, nodes: np.ndarray, history: History) -> np.ndarray:
        for body in self.deck.named("RIGIDBODY"):
            with suppress(InputError):
                turning = self.deck.nodes(body.option("ROTNODE"))
                if np.isin(nodes, [*turning, *self.deck.nodes(body.option("REFNODE"))]).all():
                    return turning
        raise InputError(
            f"{self.deck.path}: '{history.text}' needs the REF NODE or ROT NODE of a *RIGID BODY that has "
            "both, since CalculiX writes no other rotations or moments."
        )


class _Plot:
    """Where the deck's nodes are in the .frd file. The place after its last node stands for none."""

    def __init__(self, job: CalculixRun) -> None:
        self.job, mesh = job, calculix_frd.read_mesh(job.frd)
        self.index, self.count = Index(mesh.node_ids), len(mesh.node_ids) + 1
        self.own = self.index(job.mesh.node_keys)
        shared = self.own >= 0
        gap = np.abs(mesh.points[self.own[shared]] - job.mesh.points[shared]).max(initial=0)
        if gap > 1e-4 * np.abs(job.mesh.points).max():
            raise InputError(f"{job.frd} is of another mesh than {job.deck.path.name}. Run the deck again.")
        # For each group, (2, cells, nodes): the nodes below and above, which are one unless it was expanded.
        self.ends = [np.stack([self.own[group.cells]] * 2) for group in job.groups]
        for number, group in enumerate(job.groups):
            size, below, above = _EXPANDED.get(group.cells.shape[1], (0, [], []))
            if group.shape and group.shape.kind != "solid" and size in mesh.elements:
                ids, cells = mesh.elements[size]
                rows = Index(ids)(job.mesh.element_keys[job.deck.elements(number)])
                for side, columns in enumerate((below, above)):
                    self.ends[number][side, rows >= 0] = self.index(cells[rows[rows >= 0]][:, columns])
        self.mixed = self._between_materials(mesh)

    def _between_materials(self, mesh: calculix_frd.Mesh) -> np.ndarray:
        deck = self.job.mesh
        names = np.unique([section.material for section in deck.sections], return_inverse=True)[1]
        lowest, highest = np.full(self.count, len(names)), np.full(self.count, -1)
        for ids, cells in mesh.elements.values():
            material = names[deck.section_numbers[deck.element_index(ids)]][:, None]
            np.minimum.at(lowest, self.index(cells), material)
            np.maximum.at(highest, self.index(cells), material)
        return highest > lowest

    def _values(self, blocks: list[Block], name: str, columns: tuple[str, ...] | list[str]) -> np.ndarray:
        return at_nodes(
            (block for block in blocks if block.quantity == name), columns, self.index, self.count
        )

    def unmixed(self, blocks: list[Block], name: str, columns: tuple[str, ...]) -> np.ndarray:
        return np.where(self.mixed[:, None], np.nan, self._values(blocks, name, columns))

    def at_deck_nodes(self, blocks: list[Block], name: str, columns: list[str]) -> np.ndarray:
        values = self._values(blocks, name, columns)
        found = values[self.own]
        for group, ends in zip(self.job.groups, self.ends, strict=True):
            if name == "DISP" and group.shape and group.shape.kind != "solid":
                expanded = self.own[group.cells] < 0
                found[group.cells[expanded]] = values[ends[:, expanded]].mean(axis=0)
        return found

    def state(self, number: int, chosen: np.ndarray, stress: np.ndarray, section: np.ndarray) -> State:
        ends, shape = self.ends[number][:, chosen], self.job.groups[number].shape
        below, above = stress[ends] * section[:, None, None]
        lack = f"it lacks their stresses. Add {_REQUEST}"
        if self.mixed[ends].any():
            lack = (
                f"{self.job.frd.name} averages the stresses of different materials at the nodes that they "
                f"share, which would spoil the shares. Add {_REQUEST}"
            )
        bending = (above - below) * section[:, None, None] / 12 if shape and shape.kind == "shell" else None
        return State((below + above) / 2, bending, at_nodes=True, lack=lack, caveat=_SMOOTHED)
