"""Which reader understands a file or folder: what `fe-driver read` is built on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from postproc.errors import InputError
from postproc.result import Outcome

if TYPE_CHECKING:
    import pandas as pd

# Modules of this package that define `recognise(path: Path) -> Output | None`, asked in this order. `path`
# exists, and is a file or a run's folder. Recognising is cheap and never raises; making a table may.
READER_MODULES = ("neutral", "lsdyna", "inp_files")
_CLOSED = {
    ".odb": "Ask for *NODE FILE and *EL FILE with *FILE FORMAT, ASCII, and read the .fil.",
    ".sel": "Run `abaqus job=NAME convert=select` and `abaqus ascfil job=NAME`, and read the .fin.",
}


@dataclass(frozen=True)
class Output:
    """What a file or folder holds."""

    solver: str  # as users know it: LS-DYNA, Abaqus, CalculiX
    # By name, the main one first. Each is made only when asked for, with one row per record.
    tables: dict[str, Callable[[], "pd.DataFrame"]] = field(default_factory=dict)
    outcome: Outcome | None = None  # for logs, status files and folders
    version: str = ""


def with_skipped(table: "pd.DataFrame", skipped: Iterable[str]) -> "pd.DataFrame":
    """The table, with what its file holds and no table gives added to `attrs["skipped"]`."""
    if every := list(dict.fromkeys([*table.attrs.get("skipped", ()), *skipped])):
        table.attrs["skipped"] = every
    return table


def recognised(path: Path) -> Output | None:
    outputs = (import_module(f"{__package__}.{name}").recognise(path) for name in READER_MODULES)
    return next((output for output in outputs if output is not None), None)


def open_output(path: Path) -> Output:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a solver's output file, or the folder of a run.")
    output = recognised(path)
    if output is None and path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty: the run did not ask for this output, or wrote none yet.")
    if output is None and path.suffix in _CLOSED:
        raise InputError(f"{path} can be read only by Abaqus. {_CLOSED[path.suffix]}")
    if output is None:
        raise InputError(
            f"{path} is not solver output that fe-driver can read. `fe-driver read --help` lists the formats."
        )
    return output
