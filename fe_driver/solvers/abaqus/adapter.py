"""Abaqus/Standard and Abaqus/Explicit, read back from the text results file."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from fe_driver.model import Capabilities, Cdpm2, Contact, CurveConcrete, Model, Part, RigidBody, Steel
from fe_driver.solvers.abaqus import concrete
from fe_driver.solvers.base import LOG_NAME, DeckSettings, Launch, Solver
from fe_driver.solvers.decks.explicit_pace import Pace, estimate_pace
from fe_driver.solvers.decks.increments import COLUMNS, ROWS, SOLID_STRESS_ORDER, Frame, assemble, bar_stress
from fe_driver.solvers.decks.numbering import JOB, Deck
from fe_driver.solvers.decks.templates import render
from postproc.errors import InputError
from postproc.readers import abaqus as output
from postproc.readers import abaqus_fil
from postproc.readers.abaqus_fil import Increment
from postproc.readers.abaqus_run import results_file
from postproc.readers.inp import read_steps
from postproc.result import Outcome, Result


class AbaqusDeck(Deck):
    compression_table = staticmethod(concrete.compression_table)
    tension_damage = staticmethod(concrete.tension_damage)

    def element_type(self, part: Part) -> str:
        return {"solid": "C3D8R", "shell": "S4R", "bar": "T3D2"}[part.kind]

    def law(self, part: Part) -> str:
        if isinstance(part.material, Cdpm2):
            raise ValueError(f"'{part.name}' is of CDPM2, which Abaqus lacks")
        if self.body_of(part) is not None:
            return "elastic"
        if isinstance(part.material, Steel) and part.material.backstresses:
            return "combined"
        return {Steel: "steel", CurveConcrete: "concrete"}.get(type(part.material), "elastic")

    @cached_property
    def laws(self) -> set[str]:
        return {self.law(part) for part in self.model.parts}

    def rigid_parts(self, body: RigidBody) -> list[Part]:
        return [part for part in self.model.parts if self.body_of(part) is body]

    def pair(self, contact: Contact) -> str:
        """The secondary surface, then the main one, which in Standard a rigid surface must be."""
        names = [self.label(side, contact.name) for side in ("follower", "leader")]
        rigid_follower = self.body_of(self.model.part(contact.follower.part)) is not None
        return ", ".join(reversed(names) if rigid_follower else names)


class Abaqus(Solver):
    name = "abaqus"
    revision = 3
    capabilities = Capabilities(
        tube_elements=("solid", "shell"), concrete_laws=("han", "han_round", "popovics"), gaps=False
    )
    default_command = ("abaqus",)
    how_to_get = "Abaqus is commercial. Put `abaqus` on the PATH, or name its command in the site file."
    # The concrete's values are those of Jiao et al. (2024), Table 1.
    options: ClassVar[Mapping[str, Any]] = {
        "procedure": ("standard", "explicit"),
        "dilation_angle": 38.0,
        "viscosity": 1e-4,
        "rate": 1.0,
    }
    limits: ClassVar = {"dilation_angle": (0.0, 56.3), "viscosity": (0.0, 1.0), "rate": (0.001, 100.0)}
    bulky_files = tuple(
        f"{JOB}.{suffix}" for suffix in ("fil", "fin", "sel", "abq", "pac", "res", "mdl", "stt", "prt", "sim")
    )
    deck_name = f"{JOB}.inp"

    def write_deck(self, model: Model, folder: Path, settings: DeckSettings) -> None:
        options = self.chosen_options(settings)
        context = {
            "model": model,
            "deck": AbaqusDeck(model),
            "cautious": settings.cautious,
            "options": options,
        }
        if options["procedure"] == "explicit":
            context["pace"] = estimate_pace(model, (2 if settings.cautious else 1) / options["rate"])
        render(f"abaqus/{options['procedure']}.inp.j2", folder / f"{JOB}.inp", settings, context)

    def commands(self, launch: Launch, settings: DeckSettings) -> list[list[str]]:
        abaqus, job = self.executable(launch), f"job={JOB}"
        # Without `interactive` the command returns at once and the job runs on unseen.
        unattended = ("ask_delete=OFF", "interactive")
        solve = [*abaqus, job, f"input={JOB}.inp", f"cpus={launch.cores}"]
        if self.chosen_options(settings)["procedure"] == "standard":
            converted = [[*abaqus, "ascfil", job]] if settings.options.get("ascfil") else []
            return [[*solve, *unattended], *converted]
        # Explicit converts its selected results by itself only when it finishes, and then to binary.
        return [
            [*solve, "double=both", *unattended],
            [*abaqus, job, "convert=select", *unattended],
            [*abaqus, "ascfil", job],
        ]

    def own_deck_options(self, explicit: bool) -> dict[str, Any]:
        """Its results file may be binary."""
        return {"procedure": "explicit" if explicit else "standard", "ascfil": True}

    def environment(self, launch: Launch) -> dict[str, str | None]:
        """Abaqus's own MPI hangs when it finds SLURM's task list."""
        return {"SLURM_GTIDS": None}

    def licence_tokens(self, cores: int) -> int:
        return int(5 * cores**0.422)

    def outcome(self, folder: Path) -> Outcome:
        return output.outcome(folder / f"{JOB}.sta", folder / LOG_NAME)

    def version(self, folder: Path) -> str:
        return output.version(folder / f"{JOB}.sta")

    def read(self, folder: Path, model: Model) -> Result:
        deck, path = AbaqusDeck(model), _results_file(folder)
        return assemble(deck, _frames(deck, path, folder / f"{JOB}.inp"), path)


def _results_file(folder: Path) -> Path:
    if found := results_file(folder / f"{JOB}.inp"):
        return found
    if (folder / f"{JOB}.sel").is_file():
        raise InputError(
            f"{folder} holds results that are not converted yet. There, run "
            f"`abaqus job={JOB} convert=select interactive` and then `abaqus ascfil job={JOB}`."
        )
    raise InputError(f"{folder} has no {JOB}.fil or {JOB}.fin. See the solver's log, or copy the file back.")


def _frames(deck: AbaqusDeck, path: Path, source: Path) -> Iterator[Frame]:
    """Every increment that holds the whole model."""
    steps = read_steps(source, len(deck.steps))
    for increment in abaqus_fil.increments(path):
        if steps.explicit:
            time = float(Pace(0.0, steps.periods).load_time(np.array(increment.total_time)))
        else:
            time = steps.ramp_time(increment.total_time)
        try:
            yield _frame(deck, increment, time)
        except KeyError:
            continue


def _frame(deck: AbaqusDeck, increment: Increment, time: float) -> Frame:
    references = np.array([deck.reference_node(body.name) for body in deck.model.bodies])
    frame = Frame(
        time,
        displacement=increment.means("U", deck.node_ids(), 3),
        body_displacement=increment.means("U", references, 6),
        body_force=increment.means("RF", references, 6) + deck.applied_forces(time),  # RF leaves them out
        energies=increment.energies,
    )
    for part in deck.deformable_parts:
        ids = deck.element_ids(part)
        if part.kind == "shell":
            thickness = increment.means("STH", ids, 1)[:, 0]
            forces, directions = increment.means("SF", ids, 5), increment.means("DIRECTIONS", ids, 6)
            frame.thickness[part.name] = thickness
            frame.stress[part.name] = _shell_stress(forces / thickness[:, None], directions)
        elif part.kind == "bar":
            ends = (deck.model.points + frame.displacement)[part.cells]
            frame.stress[part.name] = bar_stress(increment.means("S", ids, 1)[:, 0], ends)
        else:
            frame.stress[part.name] = increment.means("S", ids, 6)[:, SOLID_STRESS_ORDER]
        if increment.has("PEEQ", ids):
            frame.scalars[part.name] = {"plastic_strain": increment.means("PEEQ", ids, 1)[:, 0]}
        elif increment.has("PE", ids):
            components = 1 if part.kind == "bar" else 6  # which PEEQ follows
            with suppress(KeyError):
                frame.scalars[part.name] = {
                    "plastic_strain": increment.means("PE", ids, components + 1)[:, -1]
                }
    return frame


def _shell_stress(local: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """From the components 11, 22, 12, 13 and 23, and the first two local directions, to global axes."""
    first, second = directions[:, :3], directions[:, 3:]
    axes = np.stack([first, second, np.cross(first, second)], axis=1)
    tensor = np.pad(local, ((0, 0), (0, 1)))[:, [[0, 2, 3], [2, 1, 4], [3, 4, 5]]]
    return (axes.transpose(0, 2, 1) @ tensor @ axes)[:, ROWS, COLUMNS]


SOLVER = Abaqus()
