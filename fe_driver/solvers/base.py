"""What the driver asks of a solver."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from fe_driver.model import Capabilities, Model
from postproc.errors import InputError
from postproc.result import Outcome, Result

LOG_NAME = "solver.log"  # where the launcher sends the solver's console output


@dataclass(frozen=True)
class DeckSettings:
    """What shapes a deck besides the model."""

    options: Mapping[str, Any] = field(default_factory=dict)  # the study's choices among Solver.options
    templates: Path | None = None  # the user's folder of overrides
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the case's values, for users' templates
    cautious: bool = False  # slower, safer settings, for the retry after divergence


@dataclass(frozen=True)
class Launch:
    """How this site starts a solver."""

    command: tuple[str, ...] = ()  # empty: the solver's usual command
    cores: int = 1
    mpi: tuple[str, ...] = ()  # the MPI launcher, for distributed-memory builds


class Solver(ABC):
    """An adapter. Importing one is cheap; it imports its heavy libraries when called."""

    name: ClassVar[str]
    revision: ClassVar[int]  # part of every case's identity: raise it when results change
    capabilities: ClassVar[Capabilities]
    default_command: ClassVar[tuple[str, ...]]
    how_to_get: ClassVar[str]
    # The study's [solver_options], each with its default. A tuple lists the choices, the default first.
    options: ClassVar[Mapping[str, Any]] = {}
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {}  # of the options that are numbers
    bulky_files: ClassVar[tuple[str, ...]] = ()  # patterns of raw output that `read` has no more use for
    deck_name: ClassVar[str] = ""  # the input file that its commands run, if users can write one
    has_parameters: ClassVar[bool] = True  # whether it reads *PARAMETER itself
    warm_module: ClassVar[str] = ""  # if its command is `python -m`: the module that a warm guardian can fork

    @abstractmethod
    def write_deck(self, model: Model, folder: Path, settings: DeckSettings) -> None:
        """Write all the solver needs into an empty folder, with no absolute path in it."""

    @abstractmethod
    def commands(self, launch: Launch, settings: DeckSettings) -> list[list[str]]:
        """Argument lists to run in turn in the deck's folder. Later ones convert output, and always run."""

    @abstractmethod
    def outcome(self, folder: Path) -> Outcome:
        """How the run ended, from its files alone; `unfinished` when they do not say."""

    @abstractmethod
    def read(self, folder: Path, model: Model) -> Result:
        """As much as the run wrote. Raises InputError when the files hold no loaded frame."""

    def own_deck_options(self, explicit: bool) -> dict[str, Any]:
        """What `commands` must know of the user's own deck."""
        return {}

    def version(self, folder: Path) -> str:
        """The solver's version as its output states it, or an empty string."""
        return ""

    def environment(self, launch: Launch) -> dict[str, str | None]:
        """Variables to set for the solver; None unsets one."""
        return {"OMP_NUM_THREADS": str(launch.cores)}

    def licence_tokens(self, cores: int) -> int:
        return 0

    def executable(self, launch: Launch) -> tuple[str, ...]:
        return launch.command or self.default_command

    def is_installed(self, launch: Launch) -> bool:
        return shutil.which(self.executable(launch)[0]) is not None

    def chosen_options(self, settings: DeckSettings) -> dict[str, Any]:
        """Every option, defaults included. Raises InputError for one beyond its limits."""
        chosen = {
            name: settings.options.get(name, default[0] if isinstance(default, tuple) else default)
            for name, default in self.options.items()
        }
        for name, (low, high) in self.limits.items():
            value, whole = chosen[name], isinstance(self.options[name], int)
            if not isinstance(value, int | float) or not low <= value <= high or (whole and value % 1):
                raise InputError(
                    f"[solver_options] {name} is {value!r}. "
                    f"Give a {'whole number' if whole else 'number'} from {low:g} to {high:g}."
                )
        return chosen
