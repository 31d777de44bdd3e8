"""A table's cells, and their meaning as numbers with units."""

import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from postproc.errors import InputError, suggestion
from postproc.tables import cells as cell_rules
from postproc.tables.cells import TRUTH, Cell, Percentage, Text, as_text, is_missing, is_number
from postproc.tables.headers import UNIT_COLUMN, loosely, split_header
from postproc.units import convert, fits, internal_unit, is_common_unit

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Table:
    """Cells are interpreted only when asked for, so a column nobody uses cannot be at fault."""

    source: str  # the file, if there is one
    cells: dict[str, list[Cell]]  # by header
    lines: list[int]  # where each row stands in the file
    delimiter: str = ""
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)  # what was assumed or left out: show them to the user
    _marks: dict[str | None, set[str]] = field(default_factory=dict, repr=False)
    _whole: "Table | None" = field(default=None, repr=False)  # rows left out may show the decimal mark

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: SupportsIndex) -> str:
        return f"{self.source}, line {self.lines[row]}" if self.source else f"Row {self.lines[row]}"

    def match(self, names: Iterable[str]) -> dict[str, str]:
        """The header of each name that has a column. Letter case counts only where it has to."""
        names = list(names)
        found: dict[str, str] = {}
        for spelling in (str, _stem, loosely, lambda text: loosely(_stem(text))):
            free = [header for header in self.cells if header not in found.values()]
            if spelling is not str:  # beside D_out, D_in is the inner diameter and not D in inches
                free = [
                    h
                    for h in free
                    if not (h.endswith("_in") and any(o.startswith(h[:-2] + "out") for o in free))
                ]
            for name in (name for name in names if name not in found):
                headers = [header for header in free if spelling(header) == spelling(name)]
                if len(headers) > 1:
                    raise self._error(f"'{headers[0]}' and '{headers[1]}' could both be {name}. Rename one.")
                if headers:
                    found[name] = headers[0]
        for name, header in found.items():
            # Engineers give n and N, or t and T, different meanings.
            note = f"{self.source or 'The table'}: the column '{header}' was read as {name}."
            if len(name) == 1 and _stem(header) != name and note not in self.notes:
                self.notes.append(note)
        return found

    def match_keys(self, keys: Iterable[str]) -> dict[str, str]:
        """As `match`, for a member's keys: E is more often a modulus than the eccentricity e."""
        keys = list(keys)
        capital = next((header for header in self.cells if _stem(header) == "E"), None)
        if not capital or "E" in keys or "e" not in keys or fits(self.unit_of(capital) or "", "mm"):
            return self.match(keys)
        found = self.match([*keys, "E"])
        if "e" not in found and not self.unit_of(capital):
            raise self._error(
                "'E' could be the eccentricity or a modulus. Rename it e or Es, or give its unit."
            )
        return {key: header for key, header in found.items() if key != "E"}

    def header(self, name: str) -> str:
        if found := self.match([name]):
            return found[name]
        raise self._error(f"there is no column '{name}'. {suggestion(name, self.cells)}")

    def renamed(self, columns: Mapping[str, str]) -> "Table":
        """With the headers that are the values of `columns` named by its keys. Units stay."""
        names = {}
        for name, old in columns.items():
            header = self.header(old)
            if header in names:
                raise self._error(f"the column '{header}' is given two names. Keep one.")
            unit = split_header(header)[1]
            keeps_unit = is_common_unit(unit) if split_header(name)[1] else bool(unit)
            names[header] = f"{_stem(name)} ({unit})" if keeps_unit else name
            if beside := self._unit_column(header):
                names[beside] = f"{_stem(name)}_units"
        taken = {_stem(name) for name in names.values()}
        names |= {h: f"original_{h}" for h in self.cells if h not in names and _stem(h) in taken}
        return replace(
            self, cells={names.get(h, h): cells for h, cells in self.cells.items()}, _marks={}, _whole=None
        )

    def select(self, keep: Iterable[Any]) -> "Table":
        """The rows where `keep` is true."""
        rows = [row for row, wanted in enumerate(keep) if wanted]
        cells = {header: [column[row] for row in rows] for header, column in self.cells.items()}
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows], _whole=self)

    def texts(self, name: str) -> list[str]:
        return [as_text(cell) for cell in self.cells[self.header(name)]]

    def is_numeric(self, name: str) -> bool:
        """Whether most of the column's values are numbers, or true and false."""
        given = [_word(cell) for cell in self.cells[self.header(name)] if not is_missing(cell)]
        return 2 * sum(isinstance(cell, bool) or is_number(cell) for cell in given) >= len(given)

    def numbers(self, name: str, unit: str | None = None) -> np.ndarray:
        """A column in `unit`, with NaN in its gaps. Numbers with no stated unit are taken to be in it.

        By default the unit is the one `name` carries (`V_kN`); a bare name gives N, mm and MPa.
        """
        return np.array(list(map(self.number_reader(name, unit), range(len(self)))), float)

    def number_reader(self, name: str, unit: str | None = None) -> Callable[[int], float]:
        """Gives one row of `numbers` at a time, so that a row that nobody reads cannot be at fault."""
        header = self.header(name)
        units, target = self._units(header), self.unit_of(name) if unit is None else unit
        return lambda row: self._number(header, row, units[row], target)

    def unit_of(self, name: str) -> str | None:
        """The unit in which `numbers` gives a column by default, or None if the table states none.

        Where rows state their own, the commonest kind is the column's, and the others are refused.
        """
        header = self.header(name)
        # A name that spells the whole header, as fcm does f_cm, asks for the column as it stands.
        whole = loosely(name) == loosely(header)
        if named := split_header(name)[1] or (split_header(header)[1] if whole else ""):
            return named
        kinds: Counter[str] = Counter()
        for (cell, stated), count in Counter(
            zip(self.cells[header], self._units(header), strict=True)
        ).items():
            own = cell_rules.readings(cell)[1] if isinstance(cell, str) else ""
            if (unit := own or stated) and not is_missing(cell):
                with suppress(InputError):  # its row says so, if it is read
                    kinds[internal_unit(unit)] += count
        return kinds.most_common(1)[0][0] if kinds else None

    def records(self, units: Mapping[str, str], text: Collection[str] = ()) -> list[dict[str, Any]]:
        """One dict per row, without its gaps.

        Columns that match a name in `units` come under that name, as numbers in that unit, or as text where
        a cell is no number. Those in `text` stay text. The rest keep their headers, and are not converted.
        """
        columns: dict[str, list[Any]] = {}
        names = {header: name for name, header in self.match([*units, *text]).items()}
        used_up = {self._unit_column(header) for header in names}
        for header, cells in self.cells.items():
            name = names.get(header)
            if name in text:
                columns[str(name)] = [as_text(cell) or None for cell in cells]
            elif name is not None:
                stated = self._units(header)
                columns[name] = [
                    self._number(header, row, stated[row], units[name]) if is_number(cell) else _word(cell)
                    for row, cell in enumerate(cells)
                ]
            elif header not in used_up:
                columns[header] = self._as_written(header)
        rows = zip(*columns.values(), strict=True)
        return [{k: v for k, v in zip(columns, row, strict=True) if v is not None and v == v} for row in rows]

    def frame(self, text: Collection[str] = ()) -> "pd.DataFrame":
        """Every column under its own header and in its own unit. Those in `text` stay text."""
        import pandas as pd

        return pd.DataFrame({h: self.texts(h) if h in text else self._as_written(h) for h in self.cells})

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source or 'The table'}: {problem}")

    def _as_written(self, header: str) -> list[Any]:
        cells = self.cells[header]
        given = {cell for cell in cells if not is_missing(cell)}
        if all(isinstance(_word(cell), bool) for cell in given):
            return [_word(cell) for cell in cells]
        if not all(map(_is_bare_number, given)):
            return [as_text(cell) or None for cell in cells]
        scale = 100 if split_header(header)[1] in ("%", "pct", "percent") else 1
        values: list[Any] = []
        for row, cell in enumerate(cells):
            value = self._reading(header, row)[0] * (scale if isinstance(cell, Percentage) else 1)
            whole = isinstance(cell, int) or (isinstance(cell, str) and cell.lstrip("-").isdecimal())
            values.append(int(cell) if whole else value)
        return values

    def _unit_column(self, header: str) -> str | None:
        stem = _stem(header)
        owners = {h: found[1] for h in self.cells if (found := UNIT_COLUMN.fullmatch(h)) and found[1]}
        exact = (h for h, owner in owners.items() if owner == stem)
        loose = (
            h for h, owner in owners.items() if loosely(owner) == loosely(stem) and owner not in self.cells
        )
        return next(chain(exact, loose), None)

    def _units(self, header: str) -> list[str | None]:
        """The unit of each row; None where a column of units has a gap among other units."""
        own, beside = split_header(header)[1], self._unit_column(header)
        if beside is None:
            return [own] * len(self)
        stated = [as_text(cell) for cell in self.cells[beside]]
        return [unit or own or (None if any(stated) else "") for unit in stated]

    def _number(self, header: str, row: int, stated: str | None, target: str | None) -> float:
        value, unit = self._reading(header, row)
        if math.isnan(value) or isinstance(self.cells[header][row], Percentage):
            return value * 100 if target in ("%", "pct", "percent") else value
        try:
            if not unit and stated is None:
                raise InputError(f"its unit is missing. Fill in '{self._unit_column(header)}'.")
            unit = unit or stated or ""
            if unit.lower() == "kg" and target != unit:
                note = f"{self.source or 'The table'}: in '{header}', kg was read as a force."
                self.notes += [] if note in self.notes else [note]
            return convert(value, unit, internal_unit(unit) if target is None else target) if unit else value
        except InputError as error:
            raise InputError(f"{self.place(row)}, column '{header}': {error}") from None

    def _reading(self, header: str, row: int) -> tuple[float, str]:
        cell = self.cells[header][row]
        if is_missing(cell):
            return math.nan, ""
        if not isinstance(cell := _word(cell), str):
            values, unit = {".": float(cell)}, ""
        else:
            values, unit = cell_rules.readings(cell)
            if self.decimal:
                values = {mark: value for mark, value in values.items() if mark == self.decimal}
        if len(values) > 1 and values["."] != values[","]:
            values = {mark: values[mark] for mark in self._likely_marks(header, str(cell))}
        distinct = set(values.values())
        if len(distinct) == 1 and math.isfinite(value := distinct.pop()):
            return value, unit
        problem = "is not a number. Correct it, or leave the cell empty"
        if len(distinct) > 1:
            problem = f"could be {min(distinct):g} or {max(distinct):g}. State the decimal mark, '.' or ','"
        elif str(cell).startswith("="):
            problem = "is a formula with no stored value. Open the file in a spreadsheet and save it"
        raise InputError(f"{self.place(row)}, column '{header}': '{cell}' {problem}.")

    def _likely_marks(self, header: str, cell: str) -> set[str]:
        """For 1,234 or 1.234: the mark that the column, or else the table, uses elsewhere."""
        if marks := self._decimal_marks(header):
            return marks
        marks = self._decimal_marks(None)
        cell = unicodedata.normalize("NFKC", cell)
        if "." in cell and self.delimiter == ",":
            return {".", ","} if marks == {","} else {"."}
        return marks or ({"."} if "." in cell and self.delimiter != ";" else {".", ","})

    def _decimal_marks(self, header: str | None) -> set[str]:
        if self._whole is not None:
            return self._whole._decimal_marks(header)
        if header not in self._marks:
            self._marks[header] = (
                cell_rules.decimal_marks(self.cells[header])
                if header is not None
                else set().union(*map(self._decimal_marks, self.cells))
            )
        return self._marks[header]


def _stem(header: str) -> str:
    return split_header(header)[0]


def _word(cell: Cell) -> Any:
    if is_missing(cell):
        return None
    return TRUTH.get(cell.lower(), cell) if type(cell) is str else cell


def _is_bare_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    values, unit = cell_rules.readings(cell)
    return bool(values) and not unit and not isinstance(cell, Text)
