"""The built-in explicit solver, run as a child process like any other."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from fe_driver.model import Capabilities, Model
from fe_driver.solvers.base import DeckSettings, Launch, Solver
from postproc.errors import InputError
from postproc.result import Outcome, Result

MODEL, SETTINGS, RESULT, OUTCOME = (
    "builtin-model.npz",
    "builtin-settings.json",
    "builtin-result.npz",
    "builtin-outcome.json",
)


class Builtin(Solver):
    name = "builtin"
    revision = 5
    capabilities = Capabilities(
        tube_elements=("shell", "solid"), concrete_laws=("cdpm2",), slipping_bars=True
    )
    default_command = (sys.executable, "-m", "fe_driver.explicit")
    warm_module = "fe_driver.explicit.__main__"
    how_to_get = "It comes with fe-driver."
    options: ClassVar[Mapping[str, Any]] = {"rate": 1.0, "hourglass": 1.0}
    limits: ClassVar = {"rate": (0.01, 100.0), "hourglass": (0.01, 10.0)}
    bulky_files = (MODEL, RESULT)

    def write_deck(self, model: Model, folder: Path, settings: DeckSettings) -> None:
        chosen = self.chosen_options(settings)
        model.save(folder / MODEL)
        (folder / SETTINGS).write_text(json.dumps({**chosen, "cautious": settings.cautious}))

    def commands(self, launch: Launch, settings: DeckSettings) -> list[list[str]]:
        return [[*self.executable(launch), MODEL, SETTINGS, RESULT, OUTCOME, str(launch.cores)]]

    def environment(self, launch: Launch) -> dict[str, str | None]:
        # It has threads of its own; idle ones of the linear algebra library would spin beside them.
        return {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMBA_DISABLE_JIT": None}

    def outcome(self, folder: Path) -> Outcome:
        report = _report(folder)
        return Outcome(report.get("ending", "unfinished"), report.get("message", ""))

    def version(self, folder: Path) -> str:
        return _report(folder).get("version", "")

    def read(self, folder: Path, model: Model) -> Result:
        if not (folder / RESULT).is_file():
            reason = self.outcome(folder).message or "It writes one only when it finishes."
            raise InputError(f"{folder}: the built-in solver left no result. {reason}")
        return Result.load(folder / RESULT)


def _report(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / OUTCOME).read_text())
    except (OSError, ValueError):
        return {}


SOLVER = Builtin()
