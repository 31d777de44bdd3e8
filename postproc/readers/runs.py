"""From a deck, an output file or a folder to the run that it belongs to, and to its histories."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from postproc.errors import InputError, suggestion
from postproc.readers.abaqus_run import AbaqusRun
from postproc.readers.calculix_run import CalculixRun
from postproc.readers.inp_files import writer_of
from postproc.readers.inp_output import InpDeck
from postproc.readers.registry import recognised
from postproc.request import History
from postproc.result import Series
from postproc.run import Run

_INP_OUTPUT = (".frd", ".dat", ".fil", ".fin")
_COPYING_SECONDS = 2  # files that are copied together get their times in any order
_KEYWORD_DECKS = (".k", ".key", ".dyn")


@dataclass(frozen=True)
class Solved:
    """A d3plot is read only when the run is asked for: histories alone need none."""

    path: Path  # the deck of CalculiX or Abaqus, the first d3plot, or a result file of ours
    run: Callable[[], Run]
    nodal_history: Callable[[History], Series] | None = None

    def require_output(self) -> None:
        if self.nodal_history and not any(
            self.path.with_suffix(end).exists() for end in (*_INP_OUTPUT, ".sel")
        ):
            raise InputError(
                f"{self.path} has no output beside it: no {self.path.stem}.dat, .frd or .fil. Run it first, "
                "or give the deck in the folder where it ran."
            )

    def was_edited(self) -> bool:
        """Whether a deck whose sections the output lacks has changed since the run."""
        written = [path.stat().st_mtime for path in output_files(self.path)] if self.nodal_history else []
        return bool(written) and self.path.stat().st_mtime > max(written) + _COPYING_SECONDS

    def history(self, history: History) -> Series:
        if not history.nodal:
            found = self._column(history)
        elif self.nodal_history:
            found = self.nodal_history(history)
        else:
            raise InputError(
                f"'{history.text}' is for CalculiX and Abaqus. Name a table and a column that `fe-driver "
                "read` shows, as in 'secforc.z_force of 4' or 'nodout.x_displacement of 17'."
            )
        return Series(found.time, history.factor * found.values)

    def _column(self, history: History) -> Series:
        """From the file that reaches furthest."""
        tables, known = [], dict[str, object]()
        database = history.table.partition("/")[0]
        beside = [self.path.with_name(name) for name in (database, "binout", "binout0000")]
        for file in (*beside, self.path, *map(self.path.with_suffix, _INP_OUTPUT)):
            if file.is_file() and (output := recognised(file)):
                known |= output.tables
                if history.table in output.tables and len(table := output.tables[history.table]()):
                    tables.append(table)
        place = f"'{history.text}', in the output beside {self.path}"
        if not tables:
            others = [name for name in known if name != history.table]
            cure = (
                suggestion(history.table, others)
                if others and history.table not in known
                else "Ask for them."
            )
            raise InputError(f"{place}: there are no records of '{history.table}'. {cure}")
        having = [table for table in tables if {"time", history.column} <= set(table)]
        if not having:
            raise InputError(f"{place}: there is no such column. {suggestion(history.column, tables[0])}")
        table = max(having, key=lambda table: table["time"].max()).dropna(subset=["time", history.column])
        key = next((name for name in ("id", "set", "node", "body") if name in table), None)
        if history.place:
            names = table[key].astype(str) if key else None
            if names is None or not (own := names.str.upper() == history.place.upper()).any():
                cure = "Leave that out." if names is None else suggestion(history.place, names.unique()[:50])
                raise InputError(f"{place}: there are no records of '{history.place}'. {cure}")
            table = table[own]
        if "side" in table and table["side"].nunique() > 1:  # the two sides of a contact are opposite
            table = table[table["side"] == 0]
        values = table.groupby("time")[history.column]
        if history.place and history.table.startswith("bndout"):  # a record for each prescribed direction
            chosen = values.max().where(values.max() >= -values.min(), values.min())
        elif (values.nunique() > 1).any() and (not history.place or (values.size() > 1).all()):
            raise InputError(f"{place}: it has several values at a time. Say which, as in '... of 4'.")
        else:
            chosen = values.last()
        return Series(chosen.index.to_numpy(float), np.asarray(chosen, float))


def open_solved(path: Path) -> Solved:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a deck that has been run, or a d3plot.")
    path = _main_file(path)
    if path.suffix == ".npz":
        from postproc.readers.neutral import neutral_run

        return Solved(path, cache(lambda: neutral_run(path)))
    if path.suffix.lower() != ".inp":
        from postproc.readers.lsdyna_run import lsdyna_run

        return Solved(path, cache(lambda: lsdyna_run(path)))
    of_abaqus = any(path.with_suffix(end).is_file() for end in (".fil", ".fin", ".sel", ".odb"))
    job = (AbaqusRun if of_abaqus or writer_of(path.with_suffix(".dat")) == "Abaqus" else CalculixRun)(
        InpDeck(path)
    )
    return Solved(path, lambda: job.run, job.history)


def output_files(deck: Path) -> list[Path]:
    """Those beside a deck that measuring may read, unless they are empty."""
    if deck.suffix in _KEYWORD_DECKS:
        patterns = ("d3plot*", "binout*", "*out", "*forc", "glstat", "matsum")
        found = sorted({path for pattern in patterns for path in deck.parent.glob(pattern)})
    else:
        found = [deck.with_suffix(suffix) for suffix in _INP_OUTPUT]
    return [path for path in found if path.is_file() and path.stat().st_size]


def _main_file(path: Path) -> Path:
    if path.is_dir():
        decks = [deck for deck in sorted(path.glob("*.inp")) if output_files(deck)]
        found = decks or sorted(path.glob("*d3plot")) or sorted(path.glob("*-result.npz"))[:1]
        if len(found) != 1:
            cure = (
                f"Name one: {', '.join(each.name for each in found)}."
                if found
                else "Give a deck that has been run."
            )
            raise InputError(f"{path} holds the output of {len(found) or 'no'} runs. {cure}")
        return found[0]
    if path.suffix.lower() in _KEYWORD_DECKS:
        own = path.with_suffix(".d3plot")
        return own if own.is_file() else path.with_name("d3plot")
    if path.suffix in (*_INP_OUTPUT, ".odb", ".sta"):
        if not path.with_suffix(".inp").is_file():
            raise InputError(f"{path} needs its deck, {path.stem}.inp, beside it, which names the parts.")
        return path.with_suffix(".inp")
    if path.suffix.lower() == ".inp" or path.suffix == ".npz":
        return path
    output = recognised(path)
    if output is None or "states" not in output.tables:
        raise InputError(f"{path} is neither a deck (.inp, .k, .key, .dyn) nor a d3plot. Give one of those.")
    return path.with_name(path.name.rstrip("0123456789")) if "d3plot" in path.name else path
