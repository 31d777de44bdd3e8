"""LS-DYNA: explicit, quasi-static, in the formulation of Zhao et al. (2023)."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import ClassVar

from fe_driver.model import Capabilities, CurveConcrete, Model
from fe_driver.solvers.base import LOG_NAME, DeckSettings, Launch, Solver
from fe_driver.solvers.decks.explicit_pace import Pace, estimate_pace
from fe_driver.solvers.decks.templates import render
from fe_driver.solvers.lsdyna.deck import LsDynaDeck, card
from postproc.errors import InputError
from postproc.readers import lsdyna_log
from postproc.result import Outcome, Result

DECK_NAME = "model.k"
PACE_NAME = "pace.json"  # what turns the output's seconds back into load time
_RANK_FLAGS = ("-n", "-np", "--np", "--ntasks")


class LsDyna(Solver):
    name = "lsdyna"
    revision = 3
    capabilities = Capabilities(
        tube_elements=("shell", "solid"), concrete_laws=("cdpm2",), slipping_bars=True
    )
    default_command = ("ls-dyna",)
    how_to_get = (
        "LS-DYNA is licensed by Ansys. Name a double-precision executable of R11 or later as `command` in "
        "your site file, or write decks for another machine with `fe-driver decks`."
    )
    options: ClassVar = {
        "rate": 1.0,
        "hourglass_coefficient": 0.03,
        "shell_points": 5,
        "concrete_element": (1, 2, -1, -2),
        "concrete_hourglass": (6, 2, 3, 4, 5),
    }
    limits: ClassVar = {"rate": (0.001, 100), "hourglass_coefficient": (1e-4, 0.15), "shell_points": (2, 5)}
    bulky_files = ("d3plot*", "d3dump*", "d3full*", "d3hsp", "runrsf*", "scr[0-9]*")
    deck_name = DECK_NAME

    def write_deck(self, model: Model, folder: Path, settings: DeckSettings) -> None:
        if any(isinstance(part.material, CurveConcrete) for part in model.parts):
            raise ValueError("LS-DYNA's decks have no concrete law but CDPM2")
        options = self.chosen_options(settings)
        pace = estimate_pace(model, (2 if settings.cautious else 1) / options["rate"])
        context = {"model": model, "deck": LsDynaDeck(model, pace), "card": card}
        context |= {"options": options, "cautious": settings.cautious}
        render("lsdyna/model.k.j2", folder / DECK_NAME, settings, context)
        (folder / PACE_NAME).write_text(json.dumps(asdict(pace)) + "\n", encoding="utf-8")

    def commands(self, launch: Launch, settings: DeckSettings) -> list[list[str]]:
        solve = [*self.executable(launch), f"i={DECK_NAME}"]
        if launch.mpi:
            counted = any(word.partition("=")[0] in _RANK_FLAGS for word in launch.mpi)
            return [[*launch.mpi, *([] if counted else ["-n", str(launch.cores)]), *solve]]
        # A negative count sums forces in a fixed order, so that the result does not depend on it.
        return [[*solve, f"ncpu=-{launch.cores}"]]

    def environment(self, launch: Launch) -> dict[str, str | None]:
        return {"OMP_NUM_THREADS": "1" if launch.mpi else str(launch.cores), "LSTC_MEMORY": "auto"}

    def licence_tokens(self, cores: int) -> int:
        return cores

    def outcome(self, folder: Path) -> Outcome:
        return lsdyna_log.outcome([*lsdyna_log.logs_in(folder), folder / LOG_NAME])

    def version(self, folder: Path) -> str:
        return lsdyna_log.version([*lsdyna_log.logs_in(folder), folder / LOG_NAME])

    def read(self, folder: Path, model: Model) -> Result:
        from fe_driver.solvers.lsdyna.result import read_result

        return read_result(folder, LsDynaDeck(model, read_pace(folder)))


def read_pace(folder: Path) -> Pace:
    path = folder / PACE_NAME
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        return Pace(float(saved["time_step"]), tuple(map(float, saved["durations"])))
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is missing or damaged. Copy it from beside the deck that was run."
        ) from None


SOLVER = LsDyna()
