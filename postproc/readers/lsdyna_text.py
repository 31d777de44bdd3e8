"""LS-DYNA's text databases as tables with a row per time and id. Columns are named as in `binout`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from postproc.errors import InputError
from postproc.readers.fortran import whole_lines
from postproc.readers.registry import with_skipped

Row = dict[str, Any]

# Negative values touch the field before them, and a three-digit exponent loses its E.
_REAL = r"[-+]?\d*\.\d+(?:[ED][-+]\d{2,3}|[-+]\d{3})(?![.\d])|[-+]?\d*\.\d+|NaN|[-+]?Inf(?:inity)?|\*{6,}"
_REALS = re.compile(_REAL)
_LABELLED = re.compile(rf"([a-z+][\w-]*) *=? *({_REAL})")
_FORCES, _MOMENTS = ([f"{axis}_{kind}" for axis in "xyz"] for kind in ("force", "moment"))
_MOTIONS = [f"{axis}_{kind}" for kind in ("displacement", "velocity", "acceleration") for axis in "xyz"]
_NAMES = {
    "inten": "internal_energy",
    "kinen": "kinetic_energy",
    "hgeng": "hourglass_energy",
    "eroded_ie": "eroded_internal_energy",
    "eroded_ke": "eroded_kinetic_energy",
    "eroded_he": "eroded_hourglass_energy",
    "+mass": "mass",
} | {
    label.format(axis): f"{axis}_{name}"
    for axis in "xyz"
    for label, name in {
        "{}": "force",
        "m{}": "moment",
        "{}force": "force",
        "{}moment": "moment",
        "{}total": "total",
        "{}-mom": "momentum",
        "{}-rbv": "rbvelocity",
    }.items()
}
_GLSTAT_NAMES = {
    "total_energy_initial_energy": "energy_ratio",
    "energy_ratio_w_o_eroded_energy": "energy_ratio_wo_eroded",
}


class _Lines:
    """The lines that are not the user's titles, and the first with numbers that a parser has passed over."""

    def __init__(self, path: Path) -> None:
        self._lines = enumerate(whole_lines(path).split("\n")[:-1], start=1)
        self._in_legend = False
        self.position = 0
        self.unread: dict[str, int] = {}  # the line of each kind, by its words

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        for self.position, line in self._lines:  # noqa: B020
            if line.startswith(("{BEGIN LEGEND", "{END LEGEND")):
                self._in_legend = line.startswith("{BEGIN")
            elif self.position > 2 and not self._in_legend:
                return line
        raise StopIteration

    def pass_over(self, line: str) -> None:
        if _REALS.search(line):
            self.unread.setdefault(" ".join(re.findall(r"[A-Za-z]{2,}", line)[:4]), self.position)


def _real(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return float("nan") if "*" in word else float(re.sub(r"(?<=\d)D?([-+])", r"E\1", word))


def _reals(line: str) -> list[float]:
    return [_real(word) for word in _REALS.findall(line)]


def _named(names: list[str], values: list[float]) -> Row:
    if len(values) != len(names):
        raise ValueError(f"{len(values)} numbers stand where {len(names)} belong")
    return dict(zip(names, values, strict=True))


def _labelled(line: str) -> Row:
    return {_NAMES.get(label, label): _real(word) for label, word in _LABELLED.findall(line)}


def _secforc(lines: _Lines, rows: list[Row]) -> None:
    for line in lines:
        if start := re.match(r" *(\d+) +(?=\d\.\d)", line):
            forces = _named(["time", *_FORCES, "total_force"], _reals(line[start.end() :]))
            second = next(lines, None)
            if second is None:
                return
            moments = _named([*_MOMENTS, "total_moment"], _reals(second[27:]))
            third = next(lines, None)
            if third is None:
                return
            place = _named(["x_centroid", "y_centroid", "z_centroid", "area"], _reals(third))
            axes = " ".join(second[:27].split()).lstrip("=+-@")  # never a formula in a spreadsheet
            rows.append({"time": 0, "id": int(start[1]), **forces, **moments, **place, "axes": axes})
        else:
            lines.pass_over(line)


def _nodout(lines: _Lines, rows: list[Row]) -> None:
    translations = [*_MOTIONS, "x_coordinate", "y_coordinate", "z_coordinate"]
    time, names, by_node = 0.0, translations, dict[int, Row]()
    for line in lines:
        if "at time" in line:
            time = _reals(line)[-1]
        elif "x-disp" in line:
            names, by_node = translations, {}
        elif "x-rot" in line:
            names = [f"r{name}" for name in _MOTIONS]
        elif start := re.match(r" *(\d+)(?=[ -])", line):
            node, values = int(start[1]), _named(names, _reals(line[start.end() :]))
            if node not in by_node:
                by_node[node] = {"time": time, "id": node}
                rows.append(by_node[node])
            by_node[node].update(values)
        else:
            lines.pass_over(line)


def _glstat(lines: _Lines, rows: list[Row]) -> None:
    for line in lines:
        entry = re.fullmatch(rf" ([a-z].*?)\.+ +({_REAL}|\d+)(?: +\w*# *(\d+))? *", line)
        name = "_".join(re.findall(r"[a-z0-9]+", f"{entry[1]} {entry[3] or ''}")) if entry else ""
        if name == "time":
            rows.append({})
        name = _GLSTAT_NAMES.get(name, name)
        if entry and rows and name not in rows[-1]:
            rows[-1][name] = _real(entry[2])
        else:
            lines.pass_over(line)


def _bndout(lines: _Lines, rows: list[Row]) -> None:
    time, source, untotalled = 0.0, "", list[Row]()
    for line in lines:
        if "o u t p u t" in line:
            time, untotalled = _reals(line)[-1], []
        elif heading := re.match(r" *(discrete|pressure|velocity) ", line):
            source, untotalled = heading[1], []
        elif start := re.match(r" *(nd|ma?t)# *(\d+)", line):
            kind = "nodes" if start[1] == "nd" else "rigidbodies"
            rows.append({"time": time, "id": int(start[2]), "source": f"{source}/{kind}", **_labelled(line)})
            untotalled.append(rows[-1])
        elif "xtotal" in line:
            totals = _labelled(line)
            for row in untotalled:
                row.update(totals)
        elif "xmoment" in line and rows:
            rows[-1].update(_labelled(line))
        else:
            lines.pass_over(line)


def _spcforc(lines: _Lines, rows: list[Row]) -> None:
    time, first, forces = 0.0, 0, dict[int, Row]()
    for line in lines:
        if "output at time" in line:
            time, first, forces = _reals(line)[-1], len(rows), {}
        elif entry := re.match(r" *node= *(\d+) .*?(forces|moments) *=", line):
            node, is_force = int(entry[1]), entry[2] == "forces"
            values = _named(_FORCES if is_force else _MOMENTS, _reals(line[entry.end() :]))
            if is_force or node not in forces:
                rows.append({"time": time, "id": node})
                forces[node] = rows[-1]
            forces[node].update(values)
        elif "force resultants" in line:
            resultants = _named([f"{axis}_resultant" for axis in "xyz"], _reals(line))
            for row in rows[first:]:
                row.update(resultants)
        else:
            lines.pass_over(line)


def _rcforc(lines: _Lines, rows: list[Row]) -> None:
    for line in lines:
        if start := re.match(r" *(slave|master|SURFA|SURFB) *(\d+) +(?=time)", line):
            side = int(start[1] in ("master", "SURFB"))
            rows.append({"time": 0, "id": int(start[2]), "side": side, **_labelled(line[start.end() :])})
        else:
            lines.pass_over(line)


def _matsum(lines: _Lines, rows: list[Row]) -> None:
    time = 0.0
    for line in lines:
        if line.startswith(" time ="):
            time = _reals(line)[-1]
        elif start := re.match(r" *mat\.#= *(\d+)", line):
            rows.append({"time": time, "id": int(start[1]), **_labelled(line[start.end() :])})
        elif rows and re.match(r" *(x-mom|x-rbv|hgeng|\+mass)=", line):
            rows[-1].update(_labelled(line))
        else:
            lines.pass_over(line)


# Each database's parser, and words that only it holds.
DATABASES: dict[str, tuple[Callable[[_Lines, list[Row]], None], bytes]] = {
    "secforc": (_secforc, b"line#1  section#"),
    "nodout": (_nodout, b"n o d a l   p r i n t   o u t"),
    "glstat": (_glstat, b"\n time......"),
    "bndout": (_bndout, b"f o r c e/e n e r g y"),
    "spcforc": (_spcforc, b"\n single point constraint forces"),
    "rcforc": (_rcforc, b"  mx "),
    "matsum": (_matsum, b"\n mat.#="),
}


def read_text(path: Path, database: str) -> pd.DataFrame:
    """Every output time that was written whole. A missing or header-only file gives an empty table."""
    rows: list[Row] = []
    lines = _Lines(path)
    try:
        DATABASES[database][0](lines, rows)
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{path}, line {lines.position}: this is not a {database} record ({error}). Copy the file again."
        ) from None
    unread = (f"lines like line {number} ('{words}')" for words, number in lines.unread.items())
    return with_skipped(whole_times(rows), unread)


def whole_times(rows: list[Row]) -> pd.DataFrame:
    """The rows as a table, less a last time with fewer values than every earlier one: it was cut short."""
    counts: dict[float, int] = {}
    for row in rows:
        counts[row["time"]] = counts.get(row["time"], 0) + len(row)
    if len(counts) > 1 and counts.pop(last := rows[-1]["time"]) < min(counts.values()):
        whole = pd.DataFrame([row for row in rows if row["time"] != last])
        return with_skipped(whole, [f"its last time, {last:g}, which was cut short"])
    return pd.DataFrame(rows)
