"""Keys whose values may be read from a table: a coupon's curve, and a history of displacements."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fe_driver.model import Curve
from postproc.errors import InputError
from postproc.tables import Table, read_table

OFFSET = 0.01  # of a record's range: a first reading beyond it was not zeroed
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
    lateral = [header for header in table.cells if not is_axial(header)]
    named = [header for header in lateral if re.search(_DISPLACEMENT, header, re.IGNORECASE)]
    if len(named := lateral if len(table.cells) == 1 else named) != 1:
        raise InputError(
            f"{table.source} needs one lateral column with 'displacement' in its name, but has {len(named)} "
            f"among {', '.join(table.cells)}. Rename the columns."
        )
    if re.search("drift|ratio|%", named[0], re.IGNORECASE):
        raise InputError(f"{table.source}: '{named[0]}' is no length. Multiply it by the height.")
    values = table.numbers(named[0], "mm")
    values = values[~np.isnan(values)]
    # A list of turns starts with a leap. A log creeps on from its transducer's first reading.
    if len(values) > 2 and abs(values[0]) > max(OFFSET * np.ptp(values), 5 * np.median(abs(np.diff(values)))):
        raise InputError(
            f"{table.source}: '{named[0]}' starts at {values[0]:.4g} mm, but the pier starts at 0. Subtract "
            "that from the column, or add a first row of 0 if the pier was really pushed so far."
        )
    return tuple(values.tolist())


def is_axial(header: str) -> bool:
    return bool(re.search("axial|vertical|longitudinal|shorten", header, re.IGNORECASE))


def is_lateral(header: str) -> bool:
    sideways = r"lateral|horizontal|transverse|hoop|circumf|radial|mid.?(height|span)"
    return bool(re.search(sideways, header, re.IGNORECASE)) and not is_axial(header)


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
