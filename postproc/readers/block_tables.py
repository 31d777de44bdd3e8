"""The blocks of a CalculiX or Abaqus file, merged into tables without losing a value."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from postproc.readers.fortran import Block
from postproc.readers.registry import with_skipped

if TYPE_CHECKING:
    import pandas as pd

Tables = dict[str, Callable[[], "pd.DataFrame"]]

_IDS = ("element", "node", "point", "section_point", "face")
_COUNTS = (*_IDS, "mode", "step", "increment", "attempt", "converged", "iterations")
_KEEP_THEIR_NAMES = ("displacements", "stresses", "strains", "forces", "DISP", "STRESS", "FORC")
_BY_SET = ("totals", "sections")


def block_tables(read: Callable[[list[str]], Iterable[Block]], names: Iterable[str], shared: bool) -> Tables:
    """`read` notes what it skips in the list. `shared` says that a column's name may serve several
    quantities, as CalculiX's vx does for displacement and velocity."""

    @cache
    def everything() -> tuple[list[Block], list[str]]:
        skipped: list[str] = []
        return list(read(skipped)), skipped

    def table(name: str) -> "pd.DataFrame":
        blocks, skipped = everything()
        return with_skipped(_merged([b for b in blocks if b.table == name and len(b.rows)], shared), skipped)

    return {name: partial(table, name) for name in names}


def table_of(columns: Iterable[str], rows: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(rows, columns=[name.lower() for name in columns])
    return table.astype({name: int for name in _COUNTS if name in table})


def _merged(blocks: list[Block], shared: bool) -> "pd.DataFrame":
    """A row for each frame and node, integration point or set, with every quantity printed for it."""
    import pandas as pd

    if not blocks:
        return pd.DataFrame()
    quantities = defaultdict(set)
    for block in blocks if shared else ():
        for column in block.columns:
            quantities[column].add(block.quantity)
    table = pd.concat([_labelled(block, quantities) for block in blocks], ignore_index=True)
    table["frame"] = table["frame"].rank(method="dense").astype(int)
    if "mode" in table and not table["mode"].any():
        del table["mode"]
    elif "mode" in table:
        table["mode"] = table["mode"].fillna(0).astype(int)
    moment = [name for name in ("time", "mode", "buckling_factor", "frequency") if name in table]
    keys = [name for name in ("frame", "set", *_IDS, "axes", "repeat") if name in table]
    table = table.groupby(keys, dropna=False).first().reset_index()
    table = table[list(dict.fromkeys([*moment, *table]))].drop(columns="repeat")
    if len(table[moment].drop_duplicates()) >= table["frame"].nunique():
        del table["frame"]  # time and mode tell the frames apart
    return table.drop(columns="time") if blocks[0].table == "modes" else table


def _labelled(block: Block, quantities: dict[str, set[str]]) -> "pd.DataFrame":
    prefix = re.sub(r"\W+", "_", block.quantity)

    def name(column: str) -> str:
        if column in _IDS or len(quantities.get(column, ())) < 2 or block.quantity in _KEEP_THEIR_NAMES:
            return column
        return prefix if prefix.endswith(column) else f"{prefix}_{column}"

    table = table_of(map(name, block.columns), block.rows)
    ids = [column for column in _IDS if column in table]
    # A contact face has a row for each of its points, and a list of modes one for each mode.
    repeat = table.groupby(ids).cumcount() if ids else np.arange(len(table))
    table = table.assign(time=block.time, frame=block.frame, repeat=repeat, **block.mode)
    if block.axes is not None:
        table["axes"] = [mark.lstrip("=+-@") or None for mark in block.axes]  # never a spreadsheet's formula
    return table.assign(set=block.set_name.lstrip("=+-@")) if block.table in _BY_SET else table
