"""The table sweep: a row a case, with the user's other columns carried along."""

import difflib
import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

from fe_driver.study.source import Place
from fe_driver.study.spec import TableSweep
from fe_driver.study.sweeps import Factor, Point
from fe_driver.study.values import Vocabulary, is_number, parse_formula
from postproc.errors import InputError
from postproc.formula import CONSTANTS
from postproc.tables import Table, as_table, read_table, split_header
from postproc.tables.cells import is_missing
from postproc.tables.conditions import reasons_against

NAME_COLUMNS = ("case", "name", "specimen", "model", "id", "label")  # the first that is there names the cases
CLASH_SUFFIX = "_table"  # for a column named like a result

Row = tuple[dict[str, Any], Place, int]  # with its number among all the table's rows


def table_factor(sweep: TableSweep, vocabulary: Vocabulary, place: Place, notes: list[str]) -> Factor:
    if (sweep.file is None) == (sweep.rows is None):
        raise place.error('a table takes either file = "tests.csv" or rows = [{D = 300}, {D = 400}].')
    if sweep.file is None:
        rows = _inline_rows(sweep, vocabulary, place)
    else:
        rows = _file_rows(sweep, vocabulary, place, notes)
    columns = list(dict.fromkeys(key for row, *_ in rows for key in row))
    name_column = next((key for word in NAME_COLUMNS for key in columns if key.lower() == word), None)
    names = {key: _carried_name(key, vocabulary) for key in columns if key.lower() != "case"}
    points = []
    for row, origin, number in rows:
        values = {
            name: vocabulary.read(name, row[key], origin.at(name))
            if not sweep.file or vocabulary.names_a_file(name, row[key])
            else row[key]
            for key, name in names.items()
            if key in row
        }
        label = str(row.get(name_column or "", f"row{number}"))
        points.append(Point(values, origin, label, distinct="case" in map(str.lower, row)))
    if sweep.where and sweep.file is None:
        with place.at("where").blamed():
            table = as_table({name: [point.values.get(name) for point in points] for name in names.values()})
        points = list(compress(points, _chosen(table, sweep.where, {}, place, notes)))
    if not points:
        raise place.at("where" if sweep.where else "rows" if sweep.file is None else "file").error(
            "the sweep is empty: no row is left. Add rows, or widen the condition."
        )
    caveat = f"applies only where {sweep.file} leaves it empty." if sweep.file else ""
    unused = [name for name in names.values() if name not in (*vocabulary.units, *vocabulary.own)]
    return Factor(tuple(names.values()), len(points), lambda: points, place, caveat, True, tuple(unused))


def _chosen(table: Table, where: str, units: dict[str, Any], place: Place, notes: list[str]) -> list[bool]:
    condition = parse_formula(where, table.cells, place.at("where"), condition=True, headers=True)
    with place.at("where").blamed():
        reasons = reasons_against(table, condition, units)
    for gap, count in Counter(reason for reason in reasons if reason.startswith("no ")).items():
        notes.append(f"{place.at('where')}: rows left out for having {gap}: {count}.")
    for name in (name for name in condition.names if name not in units and not split_header(name)[1]):
        if table.is_numeric(name) and (unit := table.unit_of(name)):
            notes.append(f"{place.at('where')}: in the condition, {name} is in {unit}.")
    return [not reason for reason in reasons]


def _read(sweep: TableSweep, place: Place) -> Table:
    if sweep._table is not None:
        return sweep._table
    path = place.file(str(sweep.file))
    return read_table(path, sheet=sweep.sheet, encoding=sweep.encoding, decimal=sweep.decimal)


def mixes_shapes(sweep: TableSweep, place: Place) -> bool:
    """Whether one of its rows has a depth H and no diameter."""
    if sweep.file is None:
        return not sweep.where and any("H" in row and "D" not in row for row in sweep.rows or [])
    try:
        table = _read(sweep, place).renamed(sweep.columns)
        if sweep.where:
            table = table.select(_chosen(table, sweep.where, {}, place, []))
        pairs = zip(table.texts("D"), table.texts("H"), strict=True)
        return any(is_missing(D) and not is_missing(H) for D, H in pairs)
    except InputError:
        return False


def has_column(sweep: TableSweep, name: str, place: Place) -> bool:
    """True too if the table cannot be read: the sweep says why in its turn."""
    if sweep.file is None:
        return any(name in row for row in sweep.rows or [])
    try:
        return bool(_read(sweep, place).renamed(sweep.columns).match([name])) and name not in sweep.ignore
    except InputError:
        return True


def _carried_name(key: str, vocabulary: Vocabulary) -> str:
    clashes = key not in vocabulary.units and (key in vocabulary.results or key in CONSTANTS)
    return key + CLASH_SUFFIX if clashes else key


def _inline_rows(sweep: TableSweep, vocabulary: Vocabulary, place: Place) -> list[Row]:
    if strays := sorted(sweep.model_fields_set - {"kind", "rows", "where"}):
        raise place.at(strays[0]).error("it goes with a file, not with rows. Leave it out.")
    rows = [(row, place.at("rows", index), index + 1) for index, row in enumerate(sweep.rows or [])]
    for row, origin, _ in rows:
        for key in row:
            if _looks_misspelt(key, vocabulary.units, vocabulary, 0.75):
                vocabulary.check_known(key, origin.at(key))
    return rows


def _looks_misspelt(key: str, unset: Iterable[str], vocabulary: Vocabulary, likeness: float) -> str | None:
    if key in vocabulary.units or key in vocabulary.own or key in vocabulary.results:
        return None
    spellings = {name.lower(): name for name in unset if (name, _stem(key)) != ("e", "E")}
    nearest = difflib.get_close_matches(split_header(key)[0].lower(), spellings, 1, likeness)
    return spellings[nearest[0]] if nearest else None


def _file_rows(sweep: TableSweep, vocabulary: Vocabulary, place: Place, notes: list[str]) -> list[Row]:
    with place.at("file").blamed():
        whole = _read(sweep, place)
        ignored = {whole.header(name) for name in sweep.ignore}
        kept = {header: cells for header, cells in whole.cells.items() if header not in ignored}
        table = replace(whole, cells=kept).renamed(sweep.columns)
        own = {name for name in sweep.columns if _stem(name) not in vocabulary.units}
        own |= _own_names(table, vocabulary)
        # An exact name of the user's, such as d, is never taken for a parameter in another letter case.
        match = table.match if vocabulary.deck else table.match_keys
        matched = match([*vocabulary.units, *sorted(own)])
        units: dict[str, Any] = {
            name: _deck_unit(name, header, vocabulary) if vocabulary.deck else vocabulary.units.get(name)
            for name, header in matched.items()
        }
    numbers = list(range(1, len(table) + 1))
    if sweep.where:
        stems = set(map(_stem, table.cells))
        further = {header: whole.cells[header] for header in sorted(ignored) if _stem(header) not in stems}
        further |= {_carried_name(header, vocabulary): cells for header, cells in table.cells.items()}
        keep = _chosen(replace(table, cells=table.cells | further), sweep.where, units, place, notes)
        table, numbers = table.select(keep), list(compress(numbers, keep))
    path = Path(table.source or "cases")
    with place.at("file").blamed():
        records = _records(path, table, sweep, vocabulary, matched, own, units, notes)
    # A DataFrame has no folder: the files that it names lie beside the study.
    origin = path if table.source else place.path.with_name("cases")
    places = [Place(origin, line=line) for line in table.lines]
    return list(zip(records, places, numbers, strict=True))


def _own_names(table: Table, vocabulary: Vocabulary) -> set[str]:
    """The columns that formulas name: by their stems, or in another unit, as N_kN for `N (kip)`."""
    stems = set(map(_stem, table.cells))
    wanted = set(vocabulary.own) - set(vocabulary.units)
    respelt = wanted - set(vocabulary.variables) - set(table.cells)
    return (wanted & stems) | {
        name for name in respelt if _stem(name) in stems - set(vocabulary.units) - wanted
    }


def _records(
    path: Path,
    table: Table,
    sweep: TableSweep,
    vocabulary: Vocabulary,
    matched: dict[str, str],
    own: set[str],
    units: dict[str, Any],
    notes: list[str],
) -> list[dict[str, Any]]:
    parameters = {name: header for name, header in matched.items() if name in vocabulary.units}
    records = table.records({name: units[name] for name in parameters})
    for name, header in parameters.items():
        if name in vocabulary.numeric and (not vocabulary.deck or table.is_numeric(header)):
            _require_numbers(table, records, name, header)
    _convert_own_columns(table, records, {name: h for name, h in matched.items() if name in own}, units)
    _keep_names_as_text(table, records)
    carried = [key for key in dict.fromkeys(k for record in records for k in record) if key not in parameters]
    if records and not parameters and not any(key in own or key in vocabulary.own for key in carried):
        raise InputError(
            f"no column of {path} ({', '.join(table.cells)}) is a parameter or is used by a formula. "
            'Name them, as in columns = {D = "diameter"}.'
        )
    unset = [name for name in vocabulary.units if name not in parameters]
    for key in carried:
        if key not in own and (meant := _looks_misspelt(key, unset, vocabulary, 0.85)):
            raise InputError(
                f"the column '{key}' of {path} is no parameter. Did you mean '{meant}'? "
                f'Write columns = {{{meant} = "{key}"}}, or ignore = ["{key}"].'
            )
    written = {name: sweep.columns.get(name, header) for name, header in parameters.items()}
    notes += [*table.notes, _summary(path, written, carried, vocabulary)]
    for name in parameters:
        if gaps := [str(line) for line, row in zip(table.lines, records, strict=True) if name not in row]:
            lines = ", ".join(gaps[:5]) + (" ..." if len(gaps) > 5 else "")
            notes.append(f"{path}: {name} is empty in line {lines}; [parameters] or its default applies.")
    return records


def _stem(header: str) -> str:
    return split_header(header)[0]


def _deck_unit(name: str, header: str, vocabulary: Vocabulary) -> str | None:
    """What a column is converted to. None is N, mm and MPa, and "" takes only bare numbers."""
    assert vocabulary.deck is not None
    if unit := split_header(header)[1]:
        return vocabulary.unit_for(name, unit)
    return None if vocabulary.deck.request.units is None else ""


def _require_numbers(table: Table, records: list[dict[str, Any]], name: str, header: str) -> None:
    """Taken for a formula, 3/8 would lose its column's unit; taken for a gap, NaN would become a default."""
    for row, (record, text) in enumerate(zip(records, table.texts(header), strict=True)):
        if text and not is_number(record.get(name)):
            cure = "Correct it, or leave the cell empty."
            raise InputError(f"{table.place(row)}: {name}: '{text}' is not a number. {cure}")


def _convert_own_columns(
    table: Table, records: list[dict[str, Any]], headers: dict[str, str], units: dict[str, Any]
) -> None:
    """A formula that says H, of a column `H (in)`, gets mm like everything else."""
    for name, header in headers.items():
        if table.is_numeric(header) and (name != header or f"{name}_units" in table.cells):
            for record, value in zip(records, table.numbers(name, units[name]).tolist(), strict=True):
                record.pop(header, None)
                record.pop(f"{name}_units", None)
                if not math.isnan(value):
                    record[name] = value


def _keep_names_as_text(table: Table, records: list[dict[str, Any]]) -> None:
    """The specimens 007 and 1.10 are not 7 and 1.1."""
    for header in (header for header in table.cells if header.lower() in NAME_COLUMNS):
        pairs = [(row, text) for row, text in zip(records, table.texts(header), strict=True) if header in row]
        if any(str(row[header]) != text for row, text in pairs):
            for row, text in pairs:
                row[header] = text


def _summary(path: Path, parameters: dict[str, str], carried: Collection[str], vocabulary: Vocabulary) -> str:
    """Which column became what, so that a column taken for the wrong thing is seen."""
    read = ", ".join(
        name if name == header else f"{name} from '{header}'" for name, header in parameters.items()
    )
    others = ", ".join(_carried_name(key, vocabulary) for key in carried if key.lower() != "case")
    return f"{path} sets {read or 'no parameter'}" + (f", and carries along {others}." if others else ".")
