"""An Abaqus deck with its text .fil and its .dat file. The .fil has more digits, and comes first."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from postproc.errors import InputError
from postproc.readers import abaqus, abaqus_fil
from postproc.readers.abaqus_numbering import numbering
from postproc.readers.fortran import Block
from postproc.readers.inp_files import log_of
from postproc.readers.inp_output import (
    ALONG_X,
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
from postproc.run import Frame, Run, State, along_bars, to_global

Lookup = Callable[[str], PointValues | None]  # a group's values of some columns

_THIN = ("STRI3", "STRI65", "S4R5", "S8R5")  # shells without transverse shear forces
_TO_FILE = "with *FILE FORMAT, ASCII"
_REQUESTS = {
    "solid": f"*EL FILE, DIRECTIONS=YES with the line S, {_TO_FILE}",
    "shell": f"*EL FILE, DIRECTIONS=YES with the line SF, {_TO_FILE}",
    "bar": f"*EL FILE with the line S, {_TO_FILE}",
}
_DIRECTIONS = " ".join(f"DIRECTIONS{number}" for number in range(1, 7))
_ASSUMED_AXES = "The shells' local directions were not written, and are taken to be Abaqus's defaults."


def results_file(job: Path) -> Path | None:
    """A .fin is the .fil in the other form, so whichever is text serves."""
    present = [path for end in (".fil", ".fin") if (path := job.with_suffix(end)).is_file()]
    return max(present, key=abaqus_fil.is_text, default=None)


class AbaqusRun:
    def __init__(self, deck: InpDeck) -> None:
        self.deck, self.mesh, self.dat = deck, deck.mesh, deck.path.with_suffix(".dat")
        self.fil, self._fault = results_file(deck.path), ""
        job = deck.path.stem
        if self.fil and not abaqus_fil.is_text(self.fil):
            self._fault = f"{self.fil.name} is binary: run `abaqus ascfil job={job}` there"
            self.fil = None
        elif not self.fil and deck.path.with_suffix(".sel").is_file():
            self._fault = f"run `abaqus job={job} convert=select` and `abaqus ascfil job={job}` there"
        columns, rows = abaqus.increments(deck.path.with_suffix(".sta"))
        end = rows[-1, columns.index("total_time")] if len(rows) else np.nan
        self.numbers = numbering(self.mesh, self.dat, self.fil)
        self.run = Run(
            deck.path,
            self.mesh.points,
            deck.groups,
            self.mesh.parts(),
            self._frames,
            f"*NODE FILE with the line U, {_TO_FILE}",
            abaqus.outcome(deck.path, log_of(deck.path)),
            end if np.isfinite(end) else None,
        )
        if deck.named("IMPERFECTION") and not self.fil:
            self.run.notes.append(
                "The deck's *IMPERFECTION is left out of the geometry, since there is no .fil."
            )

    def _snapshots(self) -> Iterator[tuple[Snapshot, list[Block], list[Block]]]:
        """Each frame, with the blocks of the .fil and of the .dat."""
        skipped: list[str] = []
        streams = (
            abaqus_fil.blocks(self.fil, skipped) if self.fil else iter(()),
            abaqus.printed_blocks(self.dat),
        )
        found = False
        rising = (advancing(snapshots(each), self.deck, self.run.notes) for each in streams)
        for pair in paired(*rising, within=5e-3):  # a .dat has three digits of the time
            found, first = True, pair[0] or pair[1]
            assert first is not None
            yield first, pair[0].blocks if pair[0] else [], pair[1].blocks if pair[1] else []
        self.run.gaps += (each for each in skipped if "cut short" in each)
        if not found and self._fault:
            raise InputError(f"{self.deck.path} has no results as text: {self._fault}.")

    @cached_property
    def _printed_names(self) -> dict[tuple[str, str], str]:
        """A .dat calls the set SET of the instance A ASSEMBLY_A_SET."""
        prefix = "ASSEMBLY_" if self.mesh.instances else ""
        return {
            (kind, prefix + (name.replace(".", "_", 1) if prefix else name)): name
            for kind in ("NSET", "ELSET")
            for name in self.mesh.set_names(kind)
        }

    def _covered(
        self, printed: list[Block], kind: str, columns: list[str], element_type: str = ""
    ) -> np.ndarray:
        """For each node or element: whether a whole table of these columns is for it, zeros left out."""
        covered = np.zeros(len(self.mesh.points if kind == "NSET" else self.mesh.element_keys), bool)
        for block in printed:
            is_own = block.table == ("nodes" if kind == "NSET" else "elements") and block.whole
            is_own &= block.element_type in ("", element_type) and (
                kind == "NSET" or "node" not in block.columns
            )
            if is_own and set(columns) <= set(block.columns):
                if not block.set_name:
                    covered[:] = True
                elif name := self._printed_names.get((kind, block.set_name)):
                    covered[self.mesh.members(kind, name)] = True
        return covered

    def _nodal(self, columns: list[str], filed: list[Block], printed: list[Block]) -> np.ndarray:
        count = len(self.mesh.points)
        values, others = (at_nodes(blocks, columns, self.numbers.nodes, count) for blocks in (filed, printed))
        others[np.isnan(others) & self._covered(printed, "NSET", columns)[:, None]] = 0
        if any(each.option("GLOBAL") == "NO" for each in self.deck.named("NODEFILE")):
            values[self.deck.transformed] = np.nan
        if any(each.option("GLOBAL") != "YES" for each in self.deck.named("NODEPRINT")):
            others[self.deck.transformed] = np.nan
        return np.where(np.isnan(values), others, values)

    def _frames(self) -> Iterator[Frame]:
        for snapshot, filed, printed in self._snapshots():
            yield self._frame(snapshot, filed, printed)

    def _frame(self, snapshot: Snapshot, filed: list[Block], printed: list[Block]) -> Frame:
        step, present = self.deck.step(snapshot.step, snapshot.time)
        displacement = np.hstack([self._nodal([f"U{axis}"], filed, printed) for axis in "123"])
        moved = displacement if step.nonlinear else None

        @cache
        def values(number: int, from_print: bool, names: str) -> PointValues | None:
            elements, columns = self.deck.elements(number), names.split()
            blocks, path = (printed, self.dat) if from_print else (filed, self.fil or self.dat)
            found = at_points(blocks, columns, self.numbers.elements, elements, path)
            if not from_print:
                return found
            covered = self._covered(printed, "ELSET", columns, self.deck.groups[number].type)[elements]
            if found is None and covered.any():
                blank = np.full((len(covered), 1, 1, len(columns)), np.nan)
                found = PointValues(blank, np.full(len(covered), ""), np.zeros(1, int))
            if found:
                found.values[np.isnan(found.values) & covered[:, None, None, None]] = 0
            return found

        def state_in(from_print: bool, number: int, chosen: np.ndarray) -> State:
            def lookup(names: str) -> PointValues | None:
                found = values(number, from_print, names)
                return found and replace(found, values=found.values[chosen], axes=found.axes[chosen])

            strain = lookup("PEEQ") or lookup("PE7")
            plastic = None if strain is None else strain.values.mean(axis=(1, 2, 3))
            return replace(self._state(number, chosen, lookup, moved), plastic_strain=plastic)

        @cache
        def alive(number: int) -> np.ndarray:
            own, status = present[self.deck.elements(number)], values(number, not filed, "STATUS")
            return own & (status.values != 0).any(axis=(1, 2, 3)) if status else own

        def state(number: int, chosen: np.ndarray) -> State:
            found, needed = state_in(not filed, number, chosen), alive(number)[chosen]
            other = (
                state_in(True, number, chosen) if filed and printed and not found.is_known(needed) else found
            )
            return other if other.is_known(needed) else found

        energies = (zip(b.columns, b.rows[0].tolist(), strict=True) for b in filed if b.table == "energies")
        return Frame(snapshot.time, displacement, step.nonlinear, state, alive, dict(next(energies, ())))

    def _state(self, number: int, chosen: np.ndarray, lookup: Lookup, moved: np.ndarray | None) -> State:
        group = self.deck.groups[number]
        assert group.shape is not None
        kind, places = group.shape.kind, self.mesh.points[group.cells[chosen]]
        cure = self._fault or f"add {_REQUESTS[kind]}"
        lack = f"it lacks their stresses at the integration points: {cure}"
        section = current_section(group, chosen, self.mesh.points, moved)
        found = None
        if kind == "shell":
            found = self._shell(number, chosen, lookup, section)
        elif stress := lookup("S11" if kind == "bar" else "S11 S22 S33 S12 S23 S13"):
            found = State(stress.values[:, :, 0])
        if found is None or not group.shape.has_rule(found.stress.shape[1]):
            return State(np.full((len(chosen), 1, 6), np.nan), lack=lack)
        now = places if moved is None else places + np.nan_to_num(moved[group.cells[chosen]])
        if kind == "bar":
            return State(along_bars(found.stress.mean(axis=(1, 2)) * section, now), lack=lack)
        axes, caveat = self._axes(number, chosen, lookup, found.stress.shape[1], now)
        if np.isnan(axes).any():
            lack = f"their stresses are in local axes that it does not give: add {_REQUESTS[kind]}"
        bending = None if found.bending is None else to_global(found.bending, axes)
        return State(
            to_global(found.stress, axes), bending, lack=lack, caveat=f"{found.caveat} {caveat}".strip()
        )

    def _shell(self, number: int, chosen: np.ndarray, lookup: Lookup, thickness: np.ndarray) -> State | None:
        """In local axes. In a .fil, the moments follow the forces in one record."""
        thin = self.deck.groups[number].type in _THIN
        if forces := lookup("SF1 SF2 SF3" if thin else "SF1 SF2 SF3 SF4 SF5") or lookup("SF1 SF2 SF3"):
            endings = ["SF4 SF5 SF6"] if thin else ["SF7 SF8 SF9", "SF6 SF7 SF8"]
            moments = next(filter(None, map(lookup, ["SM1 SM2 SM3", *endings])), None)
            return State(
                _tensor(forces.values[:, :, 0]), _tensor(moments.values[:, :, 0]) if moments else None
            )
        stress = lookup("S11 S22 S12")
        if stress is None or len(stress.section_points) < 2:
            return None
        elements = np.arange(len(self.mesh.element_keys))[self.deck.elements(number)][chosen]
        layers, given = self.mesh.of_sections("layers", elements), stress.section_points
        elastic = ~np.isin(self.mesh.of_sections("material", elements), list(self.mesh.inelastic))
        heights = np.linspace(-0.5, 0.5, len(given))
        if len(given) == 2:  # the two faces, which say all of an elastic wall
            usable, weights, arms = (
                elastic & (layers == given[1]) & (given[0] == 1),
                np.full(2, 0.5),
                heights / 6,
            )
        else:
            weights = np.r_[1, np.resize([4, 2], len(given) - 2), 1] / (3 * len(given) - 3)
            usable, arms = layers == len(given), weights * heights
        if written := lookup("STH"):
            thickness = written.values.mean(axis=(1, 2, 3))
        size = np.where(usable & (self.mesh.of_sections("offset", elements) == 0), thickness, np.nan)[
            :, None, None
        ]
        membrane, bending = (np.einsum("l,cpli->cpi", each, stress.values) for each in (weights, arms))
        caveat = "The shells' stresses leave out transverse shear; their section forces SF would have it."
        return State(_tensor(membrane * size), _tensor(bending * size**2), caveat=caveat)

    def _axes(
        self, number: int, chosen: np.ndarray, lookup: Lookup, points: int, now: np.ndarray
    ) -> tuple[np.ndarray, str]:
        """(cells, points, 3, 3): the local directions as rows, and NaN where they are not known."""
        group = self.deck.groups[number]
        assert group.shape is not None
        axes = np.tile(np.eye(3), (len(chosen), points, 1, 1))
        if group.shape.kind == "shell":
            start, current = (
                surface_tangents(group.shape, places, points)
                for places in (self.mesh.points[group.cells[chosen]], now)
            )
            axes = _turned(default_axes(start), start, current)
            if points > 1 and not group.shape.quadratic:  # its normals may be smoothed across the switch to z
                axes[np.abs(default_axes(start)[..., 2, 0]) > ALONG_X] = np.nan
        axes[self.mesh.of_sections("oriented", self.deck.elements(number))[chosen]] = np.nan
        given = np.zeros(len(chosen), bool)
        if (written := lookup(_DIRECTIONS)) and written.values.shape[1] == points:
            first, second = written.values[:, :, 0, :3], written.values[:, :, 0, 3:]
            given = np.isfinite(written.values[:, :, 0]).all(axis=(1, 2))
            axes[given] = np.stack([first, second, np.cross(first, second)], axis=2)[given]
        return axes, _ASSUMED_AXES if group.shape.kind == "shell" and not given.all() else ""

    def history(self, history: History) -> Series:
        nodes, column = self.deck.nodes(history.place), f"{history.nodal}{history.axis + 1}"
        times, values = [], []
        for snapshot, filed, printed in self._snapshots():
            own = self._nodal([column], filed, printed)[nodes]
            if np.isfinite(own).all():
                times.append(snapshot.time)
                values.append(own.mean() if re.fullmatch("UR?", history.nodal) else own.sum())
        if not times:
            raise InputError(
                f"The output of {self.deck.path} lacks '{history.text}'. Add *NODE FILE, "
                f"NSET={history.place} with the line {history.nodal[0].replace('R', 'RF')}, {_TO_FILE}."
            )
        return Series(np.array(times), np.array(values))


def _tensor(components: np.ndarray) -> np.ndarray:
    """(..., 6) from 11, 22 and 12, and from 13 and 23 if they follow."""
    tensor = np.zeros((*components.shape[:-1], 6))
    tensor[..., [0, 1, 3, 5, 4][: components.shape[-1]]] = components
    return tensor


def _turned(axes: np.ndarray, start: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Local directions, turned with the mean rotation of the material between two pairs of tangents."""
    stretched = axes[..., :2, :] @ np.linalg.pinv(start) @ current
    left, _, right = np.linalg.svd(stretched, full_matrices=False)
    in_plane = left @ right
    return np.concatenate([in_plane, np.cross(in_plane[..., :1, :], in_plane[..., 1:, :])], axis=-2)
