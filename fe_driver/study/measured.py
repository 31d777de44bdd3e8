"""A study's [measured]: the test curve that each case names."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fe_driver.members import Member
from fe_driver.study.case import Case
from fe_driver.study.case_names import FIELD, NamePattern
from fe_driver.study.curve_files import OFFSET, is_axial, is_lateral, read_ratios
from fe_driver.study.source import Place
from fe_driver.study.spec import MeasuredSpec
from postproc.errors import InputError
from postproc.tables import Table, read_table, split_header
from postproc.units import fits

LEAST_POINTS = 3
# For each unit: what a column in it may be called, the likeliest first.
_NAMES = {
    "mm": (
        r"disp|defl|shorten|slip|^(delta|\u03b4|u|d)$",
        r"deform|stroke|travel|lvdt",
        r"strain|drift|^(eps|\u03b5)",
    ),
    "1/m": (r"curvature|^(kappa|phi|\u03ba|\u03c6)$",),
    "kN": (r"load|force|shear|^[pnvfh]$",),
    "kNm": (r"moment|^m$",),
}
_RATIO = re.compile(r"strain|drift|^(eps|\u03b5)", re.I)
# By member: which columns are in another direction than its curve.
_ACROSS = {"stub_column": is_lateral, "column": is_lateral, "pier": is_axial, "shear_beam": is_axial}
_UNLOADED = 0.02  # of the peak load


Curves = dict[str, list[list[float]]]  # by name: x and y, in the units of the member's curve


def error_columns(member: type[Member]) -> list[str]:
    return [
        f"measured_peak_{_units(member)[1]}",
        "peak_error",
        "stiffness_error",
        "curve_error",
        "curve_covered",
    ]


def _units(member: type[Member]) -> tuple[str, str]:
    """Of its curve."""
    bent = any("curvature" in name for name in member.columns)
    return "1/m" if bent else "mm", "kNm" if next(iter(member.columns)).endswith("kNm") else "kN"


def read_measured(spec: MeasuredSpec, cases: list[Case], place: Place, notes: list[str]) -> Curves:
    """Each case in the list is replaced by one that names its curve."""
    member, found = cases[0].member_class, Curves()
    abscissas: dict[str, str] = {}
    known = ["case", *member.units(), *cases[0].variables]
    given = {key: text for key in ("file", "sheet", "x", "y") if (text := getattr(spec, key))}
    patterns = {
        key: NamePattern(text, known, place.at(key))
        for key, text in given.items()
        if key == "file" or "{" in text
    }
    for index, case in enumerate(cases):
        values: dict[str, Any] = case.member.values() | dict(case.variables) | {"case": case.name}
        if any(
            values[key] in (None, "") for each in patterns.values() for key, _ in FIELD.findall(each.text)
        ):
            continue
        words = given | {key: pattern.name(values) for key, pattern in patterns.items()}
        length = values.get("L") if case.member_name in ("stub_column", "column", "pier") else None
        name = repr((*words.values(), length))
        if name not in found:
            with place.at("file").blamed():
                table = read_table(
                    place.file(words["file"]),
                    sheet=words.get("sheet"),
                    encoding=spec.encoding,
                    decimal=spec.decimal,
                )
                x, y = _headers(table, words, _units(member), case.member_name, notes)
                abscissas[name] = "deflection_mm" if _is_deflection(x, case.member_name) else ""
                found[name] = _curve(table, x, y, _units(member), length, notes).tolist()
        cases[index] = replace(case, measured=name, measured_along=abscissas[name])
    if not found:
        raise place.at("file").error(f"no case has a value for '{spec.file}'. Name a file for at least one.")
    if lacking := sum(not case.measured for case in cases):
        notes.append(f"{place}: cases without a measured curve: {lacking:,}.")
    return found


def _is_deflection(header: str, member: str) -> bool:
    """Tests of columns are mostly drawn against it, and not against their shortening."""
    sideways = is_lateral(header) or ("defl" in header.lower() and not is_axial(header))
    return member == "column" and sideways and not _RATIO.search(header)


def _headers(
    table: Table, words: dict[str, Any], units: tuple[str, str], member: str, notes: list[str]
) -> tuple[str, str]:
    is_across = _ACROSS.get(member, lambda header: False)
    likely = [header for header in table.cells if _is_deflection(header, member) or not is_across(header)]
    x, y = (
        table.header(words[key]) if key in words else _header(table, likely, key, unit)
        for key, unit in zip("xy", units, strict=True)
    )
    if _is_deflection(x, member):
        notes.append(f"{table.source}: '{x}' is compared with the column's largest lateral deflection.")
    if len(table.cells) > 2 and not {"x", "y"} <= words.keys():
        notes.append(f"{table.source}: the curve is '{y}' against '{x}'.")
    return x, y


def _curve(
    table: Table, x: str, y: str, units: tuple[str, str], length: float | None, notes: list[str]
) -> np.ndarray:
    stated = [split_header(header)[1] or table.unit_of(header) for header in (x, y)]
    if _RATIO.search(x) and not re.fullmatch("mm|cm|m|in", stated[0] or ""):
        if length is None:
            raise InputError(f"{table.source}: '{x}' is a ratio. Give the abscissa in {units[0]}.")
        travel = read_ratios(table, x) * length
        if np.nanmax(np.abs(travel), initial=0) > 0.5 * length:
            raise InputError(
                f"{table.source}: '{x}' goes beyond 0.5. If it is in per cent, add (%) to its header."
            )
        notes.append(f"{table.source}: '{x}' was multiplied by L.")
        stated[0] = "ratio"
    else:
        travel = table.numbers(x, units[0])
    points = np.array([travel, table.numbers(y, units[1])])
    points = points[:, ~np.isnan(points).any(axis=0)]
    if points.shape[1] < LEAST_POINTS or not np.ptp(points, axis=1).all():
        raise InputError(
            f"{table.source}: '{x}' and '{y}' make no curve. Give at least {LEAST_POINTS} points."
        )
    notes += table.notes
    notes += [
        f"{table.source}: '{header}' states no unit, and is taken as {unit}."
        for header, unit, own in zip((x, y), units, stated, strict=True)
        if not own
    ]
    start, load = points[:, 0]
    if abs(start) > OFFSET * np.ptp(points[0]) and abs(load) < _UNLOADED * np.abs(points[1]).max():
        points[0] -= start
        notes.append(
            f"{table.source}: '{x}' starts at {start:.4g} {units[0]} with no load, which is taken as 0."
        )
    for header, values in zip((x, y), points, strict=True):
        if values.max() < -0.2 * values.min():  # compression is often written as negative
            values *= -1
            notes.append(f"{table.source}: the sign of '{header}' was reversed.")
    return points + 0.0


def _header(table: Table, likely: list[str], key: str, unit: str) -> str:
    named: list[str] = []
    for pattern in _NAMES[unit]:
        named = named or [
            h for h in likely if re.search(pattern, split_header(h)[0].lower()) and table.is_numeric(h)
        ]
    named = named or [header for header in likely if fits(split_header(header)[1], unit)]
    if len(named) != 1:
        raise InputError(
            f"{table.source}: {len(named)} of its columns ({', '.join(table.cells)}) could be the curve's "
            f'{"abscissa" if key == "x" else "load"}. Name it under [measured], as {key} = "its header".'
        )
    return named[0]
