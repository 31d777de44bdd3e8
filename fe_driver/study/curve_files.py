"""Keys whose values may be read from a table: a coupon's curve, and a history of displacements."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fe_driver.model import Curve
from postproc.errors import InputError
from postproc.tables import Table, read_table

_SPELLINGS = {"strain": r"strain|eps|\u03b5", "stress": r"stress|sig|\u03c3"}
_DISPLACEMENT = r"disp|defl|^(delta|\u03b4)"
_MICROSTRAIN = re.compile(r"micro|[u\u00b5\u03bc](e\b|\u03b5|strain|m/m)", re.IGNORECASE)


def read_coupon(path: Path) -> Curve:
    """(strain, stress in MPa)."""
    table = read_table(path)
    strain, stress = (_header(table, quantity) for quantity in _SPELLINGS)
    pairs = np.column_stack([read_ratios(table, strain), table.numbers(stress, "MPa")])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 2:
        raise InputError(f"{table.source} has fewer than two points. It needs a row for each.")
    return tuple(map(tuple, pairs.tolist()))


def read_history(path: Path) -> tuple[float, ...]:
    """Displacements in mm."""
    table = read_table(path)
    named = [header for header in table.cells if re.search(_DISPLACEMENT, header, re.IGNORECASE)]
    if len(named := list(table.cells) if len(table.cells) == 1 else named) != 1:
        raise InputError(
            f"{table.source} needs one column with 'displacement' in its name, but has {len(named)} among "
            f"{', '.join(table.cells)}. Rename the columns."
        )
    if re.search("drift|ratio|%", named[0], re.IGNORECASE):
        raise InputError(f"{table.source}: '{named[0]}' is no length. Multiply it by the height.")
    values = table.numbers(named[0], "mm")
    return tuple(values[~np.isnan(values)].tolist())


READERS: dict[str, Callable[[Path], Any]] = {"steel_table": read_coupon, "history": read_history}


def _header(table: Table, quantity: str) -> str:
    named = [header for header in table.cells if re.search(_SPELLINGS[quantity], header, re.IGNORECASE)]
    engineering = [header for header in named if "true" not in header.lower()]
    if len(engineering) != 1:
        raise InputError(
            f"{table.source} needs one column of engineering {quantity}, with '{quantity}' in its name, but "
            f"has {len(engineering)} among {', '.join(table.cells)}. Rename the columns."
        )
    return engineering[0]


def read_ratios(table: Table, header: str) -> np.ndarray:
    """Strains or drifts, as fractions."""
    if not _MICROSTRAIN.search(header):
        return table.numbers(header, "")
    bare = Table(table.source, {"strain": table.cells[header]}, table.lines, table.delimiter, table.decimal)
    return 1e-6 * bare.numbers("strain", "")
