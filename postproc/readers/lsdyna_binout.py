"""LS-DYNA's `binout` as tables with a row per time and id, through lasso-python."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from lasso.dyna.lsda_py3 import Lsda, Symbol

from postproc.errors import InputError
from postproc.readers.lsdyna_text import Row, whole_times
from postproc.readers.registry import with_skipped

_STATE = re.compile(r"d\d{6,}")
_HEADER_BYTES = 8
_DAMAGE = (struct.error, IndexError, ValueError, OSError, OverflowError, MemoryError)


class _File(Lsda):
    """Keeps what was indexed before the place where a file was cut short."""

    fw = None  # lasso's destructor looks for it

    def __init__(self, path: Path) -> None:
        self.root = Symbol("/")
        self.files: list[Any] = []
        self.make_dirs = 0
        if path.stat().st_size > _HEADER_BYTES:
            with suppress(*_DAMAGE):
                super().__init__(str(path))


class Binout:
    """One run's files: `binout`, or from MPP, `binout0000` and the like, each with some of the databases."""

    def __init__(self, paths: list[Path]) -> None:
        self._files = [_File(path) for path in paths]
        self._folders = {
            name: (path, folder)
            for path, file in zip(paths, self._files, strict=True)
            for name, folder in _databases(file.root)
        }

    @property
    def names(self) -> list[str]:
        """Such as secforc or bndout/velocity/rigidbodies."""
        return sorted(self._folders)

    def table(self, name: str) -> pd.DataFrame:
        """The quantities that have one value per id or per time. A missing database gives an empty table."""
        if name not in self._folders:
            return pd.DataFrame()
        path, folder = self._folders[name]
        states = sorted(
            (key for key in folder.children if _STATE.fullmatch(key)), key=lambda key: int(key[1:])
        )
        try:
            metadata = _variables(folder.children.get("metadata", Symbol()))
            rows, names = [], dict[str, None]()
            for key in states:
                state = _variables(folder.children[key])
                names |= dict.fromkeys(name for name, values in state.items() if values)
                rows += _rows(metadata, state)
        except _DAMAGE as error:
            raise InputError(f"{path}: {name} is damaged ({error}). Copy the file again.") from None
        table = whole_times(rows)
        unread = [name for name in names if not {name, f"{name}_1"} & {*table, "ids"}]
        return with_skipped(table, [f"{', '.join(unread)}, with several values for an id"] if unread else [])


def family(path: Path) -> list[Path]:
    """The files of the run that `path`, which need not exist, belongs to. Lasso adds continuations itself."""
    stem = re.sub(r"(\d{4})?(%\d+)?$", "", path.name)
    return sorted(
        each for each in path.parent.iterdir() if re.fullmatch(rf"{re.escape(stem)}(\d{{4}})?", each.name)
    )


def _databases(folder: Symbol, name: str = "") -> Iterator[tuple[str, Symbol]]:
    children = {
        key: child for key, child in folder.children.items() if child.type == 0 and isinstance(key, str)
    }
    if any(_STATE.fullmatch(key) for key in children):
        yield name, folder
    else:
        for key, child in children.items():
            yield from _databases(child, f"{name}/{key}".lstrip("/"))


def _variables(folder: Symbol) -> dict[str, tuple[Any, ...]]:
    numeric = {key: child for key, child in folder.children.items() if Lsda.I1 < child.type < Lsda.LINK}
    # Releases differ between xforce and x_force.
    return {
        re.sub(r"^([xyz])(force|moment|total)$", r"\1_\2", key.decode("latin-1")): child.read()
        for key, child in numeric.items()
    }


def _rows(metadata: dict[str, tuple[Any, ...]], state: dict[str, tuple[Any, ...]]) -> list[Row]:
    if not state.get("time"):
        return []
    time = state.pop("time")[0]
    if "force_ids" in metadata:
        # spcforc lists forces and moments for different nodes.
        moments = {name: state.pop(name) for name in list(state) if name.endswith("_moment")}
        rows = _spread(time, metadata["force_ids"], state)
        by_node = {row["id"]: row for row in rows}
        for row in _spread(time, metadata.get("moment_ids", ()), moments):
            if by_node.setdefault(row["id"], row) is row:
                rows.append(row)
            by_node[row["id"]].update(row)
        return rows
    ids = state.pop("ids", metadata.get("ids"))
    if ids is None:
        row = {"time": time}
        for name, values in state.items():  # such as an energy for each rigid wall
            row |= {name if len(values) == 1 else f"{name}_{i}": value for i, value in enumerate(values, 1)}
        return [row]
    return _spread(time, ids, {"side": metadata.get("side", ()), **state})


def _spread(time: float, ids: tuple[int, ...], state: dict[str, tuple[Any, ...]]) -> list[Row]:
    shared = {name: values[0] for name, values in state.items() if len(values) == 1}
    own = {name: values for name, values in state.items() if len(values) == len(ids)}
    return [
        {"time": time, "id": each} | {name: values[i] for name, values in own.items()} | shared
        for i, each in enumerate(ids)
    ]
