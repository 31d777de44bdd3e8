"""CalculiX's printed tables (.dat)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from postproc.readers.fortran import Block, headed, rows_of, stacked, unspaced, with_exponent_letters

_HEADING = re.compile(rb"\n( *[A-Za-z(*][^\n]*)")
_TITLE = re.compile(r"\s*(?P<what>.*?)\s*(?:and|for|at) time\s+(?P<time>[-+.\dE]+)\s*")
_PLACE = re.compile(r"(?P<quantity>.*?)\s*(?:for (?:surface set |set )?(?P<set>(?:(?! for ).)*))?")
_ID_NAMES = {"elem": "element", "integ.pnt.": "point", "slave node": "node"}
_MODE_COLUMNS = {
    "BUCKLING FACTOR OUTPUT": ("mode", "buckling_factor"),
    "EIGENVALUE OUTPUT": ("mode", "eigenvalue", "angular_frequency", "frequency", "imaginary_part"),
}
# The rows of a section or a contact pair, by the start of their headings. The last names may be absent.
_STATISTICS = {
    "total surface force": "fx fy fz mx my mz",
    "center of gravity and mean normal": "x y z nx ny nz",
    "moment about the center of gravity": "centroid_mx centroid_my centroid_mz",
    "area": "area normal_force shear_force torque bending_moment",
}


@dataclass
class _Table:
    """A title or a banner, with the numbers under it and under each further heading."""

    title: str
    pieces: dict[str, list[tuple[np.ndarray, np.ndarray | None]]] = field(default_factory=dict)
    ids: int = 0  # whole numbers at the start of its first row
    sound: bool = True

    def add(self, heading: str, body: str) -> None:
        if not body or body.isspace():
            return
        if not self.pieces:
            self.ids = len(re.findall(r"\d+", re.split(r"\S*[.\nN]", body.lstrip()[:200] + "\n")[0]))
        try:
            self.pieces.setdefault(heading, []).append(rows_of(body))
        except ValueError:
            self.sound = False


def _tables(path: Path) -> Iterator[_Table]:
    table, heading = _Table(""), ""
    for line, body in headed(path, _HEADING):
        if _TITLE.fullmatch(line) or unspaced(line) or re.fullmatch(r" *INCREMENT +\d+ *", line):
            # A long title runs over two lines.
            begun = heading if line.lstrip().startswith("for ") and heading not in table.pieces else ""
            yield table
            table, heading = _Table(unspaced(line) or f"{begun} {line.strip()}".strip()), ""
        elif line:
            heading = line.strip()
        table.add(heading, body)
    yield table


class _Frames:
    """Tells increments and modes apart. The file gives only times, and those repeat."""

    def __init__(self) -> None:
        self.number, self.time = 0, np.nan
        self.mode: dict[str, float] = {}
        self.modes: dict[int, dict[str, float]] = {}  # of the latest eigenvalue step
        self._seen: list[tuple[str, str]] = []
        self._of_a_mode: list[tuple[str, str]] = []

    def begin(self, mode: int = 0) -> None:
        self._of_a_mode = self._seen if mode and self.mode else []
        self.mode = self.modes.get(mode, {"mode": mode}) if mode else {}
        self.number, self._seen = self.number + 1, []

    def place(self, quantity: str, set_name: str, time: float) -> None:
        name = quantity, set_name
        past_the_modes = self._of_a_mode and name not in self._of_a_mode
        if self._seen and (time != self.time or name in self._seen or past_the_modes):
            self.begin()
        self.time = time
        self._seen.append(name)


def printed_blocks(path: Path, skipped: list[str] | None = None) -> Iterator[Block]:
    """The tables of a .dat file. In a file that was cut short, the last has only its whole rows."""
    frames, skipped = _Frames(), [] if skipped is None else skipped
    for table in _tables(path):
        title = _TITLE.fullmatch(table.title)
        if mode := re.fullmatch(r"EIGENVALUE NUMBER (\d+)", table.title):
            frames.begin(int(mode[1]))
        elif not title:
            frames.begin()
        if not table.pieces:
            continue
        try:
            if not table.sound:
                raise ValueError
            block = _timed(table, title, frames) if title else _modes(table, frames)
        except (ValueError, KeyError):
            skipped.append(
                f"the table '{title['what'] if title else table.title or next(iter(table.pieces))}'"
            )
            continue
        if title and block.table != "sections":
            skipped += (f"the table '{heading}'" for heading in table.pieces if heading)
        yield block


def _modes(table: _Table, frames: _Frames) -> Block:
    columns, rows = _MODE_COLUMNS[table.title], stacked(next(iter(table.pieces.values())))[0]
    if rows.shape[1] != len(columns) or len(table.pieces) > 1:
        raise ValueError
    shown = [name for name in columns if name in ("mode", "buckling_factor", "frequency")]
    frames.modes = {int(row[0]): {name: row[columns.index(name)] for name in shown} for row in rows}
    return Block("", "", np.nan, columns, rows, "modes", frames.number)


def _timed(table: _Table, title: re.Match[str], frames: _Frames) -> Block:
    brackets = re.findall(r"\(((?:[^()]|\([^()]*\))*)\)", title["what"])
    place = _PLACE.fullmatch(" ".join(re.sub(r"\((?:[^()]|\([^()]*\))*\)", " ", title["what"]).split()))
    assert place is not None
    quantity, set_name, time = (
        place["quantity"],
        place["set"] or "",
        float(with_exponent_letters(title["time"])),
    )
    frames.place(quantity, set_name, time)
    axes = None
    if quantity == "statistics":
        kind, (columns, rows) = "sections", _statistics(table)
    else:
        rows, axes = stacked(table.pieces[""])
        names = [name.strip() for bracket in brackets for name in bracket.split(",")]
        kind, columns = _layout(quantity, names, min(table.ids, rows.shape[1] - 1), rows.shape[1])
        if kind == "totals" and len(rows) > 1:
            raise ValueError
    shown = np.nan if frames.mode else time
    return Block(quantity, set_name, shown, columns, rows, kind, frames.number, None, frames.mode, axes)


def _statistics(table: _Table) -> tuple[tuple[str, ...], np.ndarray]:
    values: dict[str, float] = {}
    for heading, pieces in table.pieces.items():
        names = next((names.split() for start, names in _STATISTICS.items() if heading.startswith(start)), [])
        (row,) = stacked(pieces)[0]
        values |= zip(names[: len(row)], row, strict=True)
    return tuple(values), np.array([list(values.values())])


def _layout(quantity: str, names: list[str], ids: int, width: int) -> tuple[str, tuple[str, ...]]:
    """The table that a block belongs to, and its columns. Only ids are printed as whole numbers."""
    names = [_ID_NAMES.get(name, name) for name in names]
    keys: tuple[str, ...]
    if names[:1] == ["slave element+face"]:
        kind, keys, names = "contacts", ("element", "face"), names[1:]
    else:
        keys = tuple(name for name in names if name in ("node", "element", "point")) or ("node",) * ids
        names = [name for name in names if name not in keys]
        kind = "totals" if not keys else "contacts" if "contact" in quantity else f"{keys[0]}s"
    if len(keys) != ids or len(set(keys)) != ids:
        raise ValueError
    count, slug = width - ids, re.sub(r"\W+", "_", quantity)
    if len(names) != count or not all(name.isidentifier() for name in names):
        generalised = quantity == "displacements"  # with more than three degrees of freedom
        names = [
            f"v{i + 1}" if generalised else slug if count == 1 else f"{slug}_{i + 1}" for i in range(count)
        ]
    return kind, (*keys, *names)
