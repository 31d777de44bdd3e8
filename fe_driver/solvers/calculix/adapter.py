"""CalculiX: implicit statics on solid elements."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from fe_driver.model import Capabilities, Contact, Curve, CurveConcrete, Model, Part, Steel
from fe_driver.solvers.base import LOG_NAME, DeckSettings, Launch, Solver
from fe_driver.solvers.decks.increments import SOLID_STRESS_ORDER, Frame, assemble, bar_stress
from fe_driver.solvers.decks.numbering import JOB, Deck
from fe_driver.solvers.decks.templates import render
from postproc.elements import sizes
from postproc.readers import calculix as output
from postproc.readers.inp import read_steps
from postproc.result import Outcome, Result

_LEAST_WEIGHT = 1e-5
_POINTS = 8  # of integration, in a hexahedron


class CalculixDeck(Deck):
    @property
    def idle_steps(self) -> int:
        """Before the first stage; the template says why."""
        return 1 if self.model.contacts else 0

    def element_type(self, part: Part) -> str:
        if part.kind == "shell":
            raise ValueError(f"'{part.name}' is a shell, on whose nodes CalculiX's rigid bodies fail")
        if part.kind == "bar":
            return "SPRINGA"  # its trusses become bricks that can spin, and diverge
        bends = not isinstance(part.material, CurveConcrete) and self.body_of(part) is None
        return "C3D8I" if bends else "C3D8"

    def hardening(self, part: Part, softening: bool = False) -> Curve:
        """Von Mises concrete gains little from confinement; holding its peak stress stands in for that."""
        if self.body_of(part) is not None:
            return ()
        if isinstance(part.material, CurveConcrete):
            curve = part.material.compression
            return curve if softening else curve[: int(np.argmax([stress for _, stress in curve])) + 1]
        return _steel_curve(part.material) if isinstance(part.material, Steel) else ()

    @staticmethod
    def is_kinematic(part: Part) -> bool:
        return isinstance(part.material, Steel) and bool(part.material.backstresses)

    def bonds(self, part: Part) -> Iterator[tuple[int, list[tuple[int, float]]]]:
        """Each node of a bar, with the host's nodes that it follows and their weights."""
        from fe_driver.explicit.elements.bars import embed

        host = self.model.part(part.host)
        for tie in embed(part.name, self.embedded_nodes(part), host.cells, self.model.points):
            used = np.abs(tie["weights"]) > _LEAST_WEIGHT
            if np.isin(tie["hosts"][used], self._driven_nodes).any():
                raise ValueError(
                    f"'{part.name}' ends in a driven body, whose reaction CalculiX would understate"
                )
            weights = tie["weights"][used].astype(float)
            hosts = zip(self.node_ids(tie["hosts"][used]), weights / weights.sum(), strict=True)
            yield int(self.node_ids(tie["node"])), list(hosts)

    def springs(self, part: Part) -> Iterator[tuple[str, np.ndarray]]:
        """For each length of bar: the lines of its element set, and rows of force and elongation."""
        strain, stress = _bar_curve(part)
        lengths = sizes(self.model.points[part.cells]).astype(np.float32)
        for length in np.unique(lengths):
            table = np.column_stack([stress * part.section, strain * length])
            yield self.set_lines(self.element_ids(part)[lengths == length]), table

    @cached_property
    def _driven_nodes(self) -> np.ndarray:
        driven = {name for name, _ in self.histories("motions")}
        return np.array(
            [node for body in self.model.bodies if body.name in driven for node in body.nodes], int
        )

    def penalty(self, contact: Contact) -> float:
        """In N/mm3: as stiff as one more layer of elements of the model's softest material."""
        surfaces = (contact.follower, contact.leader)
        area = max(sizes(self.model.points[self.model.segments(surface)]).mean() for surface in surfaces)
        return min(part.material.E for part in self.deformable_parts) / np.sqrt(area)


def _steel_curve(steel: Steel) -> Curve:
    if not steel.backstresses:
        return steel.hardening
    if len(steel.hardening) > 1 or any(gamma for _, gamma in steel.backstresses):
        raise ValueError("CalculiX has only linear kinematic hardening")
    return (*steel.hardening, (2.0, float(steel.first_loading(2.0))))


def _bar_curve(part: Part) -> np.ndarray:
    """Strain and stress, from compression to tension. A spring unloads along the same curve."""
    E = part.material.E
    plastic, stress = np.array(
        _steel_curve(part.material) if isinstance(part.material, Steel) else [(0.0, E)]
    ).T
    tension = np.array([plastic + stress / E, stress])
    return np.hstack([-tension[:, ::-1], tension])


class Calculix(Solver):
    name = "calculix"
    revision = 4
    capabilities = Capabilities(
        tube_elements=("solid",),
        concrete_laws=("han", "han_round", "popovics"),
        pressure_sensitive_concrete=False,
        solid_layers_to_bend=1,
        back_stresses="linear",
        gaps=False,
    )
    default_command = ("ccx",)
    how_to_get = (
        "Install CalculiX 2.20 or later: `./fe setup` in a checkout, `apt install calculix-ccx` "
        "(not on Debian 13), or conda-forge's `calculix`."
    )
    options: ClassVar[Mapping[str, Any]] = {"concrete_after_peak": ("hold", "soften")}
    bulky_files = (f"{JOB}.dat", f"{JOB}.frd", f"{JOB}.12d", "spooles.out")
    deck_name = f"{JOB}.inp"
    has_parameters = False

    def write_deck(self, model: Model, folder: Path, settings: DeckSettings) -> None:
        context = {
            "model": model,
            "deck": CalculixDeck(model),
            "cautious": settings.cautious,
            "options": self.chosen_options(settings),
        }
        render("calculix/model.inp.j2", folder / f"{JOB}.inp", settings, context)

    def commands(self, launch: Launch, settings: DeckSettings) -> list[list[str]]:
        return [[*self.executable(launch), "-i", JOB]]

    def outcome(self, folder: Path) -> Outcome:
        return output.outcome(folder / LOG_NAME, folder / f"{JOB}.inp")

    def version(self, folder: Path) -> str:
        return output.version(folder / LOG_NAME)

    def read(self, folder: Path, model: Model) -> Result:
        deck = CalculixDeck(model)
        path = folder / f"{JOB}.dat"
        return assemble(deck, _frames(deck, path), path)


def _frames(deck: CalculixDeck, path: Path) -> Iterator[Frame]:
    """Every increment that was printed whole."""
    points = len(deck.model.points)
    references = 2 * len(deck.model.bodies)
    expected = {("displacements", "MESH"): points}
    expected |= {(quantity, "REFERENCES"): references for quantity in ("displacements", "forces")}
    for part in (part for part in deck.deformable_parts if part.kind == "solid"):
        quantities = ["stresses", "equivalent plastic strain"] if deck.hardening(part) else ["stresses"]
        expected |= {(each, deck.label("part", part.name)): _POINTS * len(part.cells) for each in quantities}
    steps = read_steps(path.with_suffix(".inp"), deck.idle_steps + len(deck.steps))
    for time, blocks in groupby(output.printed_blocks(path), lambda block: block.time):
        tables = {(block.quantity, block.set_name): block.rows for block in blocks}
        if all(len(tables.get(key, ())) == rows for key, rows in expected.items()):
            yield _frame(deck, steps.ramp_time(time) - deck.idle_steps, tables)


def _frame(deck: CalculixDeck, time: float, tables: dict[tuple[str, str], np.ndarray]) -> Frame:
    frame = Frame(
        time,
        displacement=tables["displacements", "MESH"][:, 1:],
        body_displacement=tables["displacements", "REFERENCES"][:, 1:].reshape(-1, 6),
        body_force=tables["forces", "REFERENCES"][:, 1:].reshape(-1, 6),
    )
    # RF misses what embedded bars pass to a body. Where it is free, the force is known anyway.
    for forces, applied, body in zip(
        frame.body_force, deck.applied_forces(time), deck.model.bodies, strict=True
    ):
        free = np.delete(np.arange(6), deck.held(body))
        forces[free] = applied[free]
    for part in deck.deformable_parts:
        if part.kind == "bar":
            start, ends = deck.model.points[part.cells], (deck.model.points + frame.displacement)[part.cells]
            frame.stress[part.name] = bar_stress(
                np.interp(sizes(ends) / sizes(start) - 1, *_bar_curve(part)), ends
            )
            continue
        label = deck.label("part", part.name)
        points = tables["stresses", label][:, 2:][:, SOLID_STRESS_ORDER].reshape(len(part.cells), _POINTS, 6)
        frame.stress[part.name], frame.point_stress[part.name] = (
            points.mean(axis=1),
            points.astype(np.float32),
        )
        if deck.hardening(part):
            strain = _element_means(tables["equivalent plastic strain", label])[:, 0]
            frame.scalars[part.name] = {"plastic_strain": strain}
    return frame


def _element_means(rows: np.ndarray) -> np.ndarray:
    return rows[:, 2:].reshape(len(rows) // _POINTS, _POINTS, -1).mean(axis=1)


SOLVER = Calculix()
